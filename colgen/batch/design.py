"""From a batch's inputs and settings to its runs: every instance with every combination of settings."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from colgen.batch.experiment import (
    FILE_KEYS,
    MAX_RUNS,
    RECIPE,
    VARY_ADVICE,
    Alternatives,
    Experiment,
    Keywords,
    check_keys,
    combinations,
    generated,
    read_experiment,
    size,
    to_alternatives,
)
from colgen.batch.factors import INSTANCE_SEED, check_variations, factor_name, split_factors, value_text, varying
from colgen.batch.settings import check_names, check_values, flattened, setting_word
from colgen.batch.sources import GroupedFile, Origin, decoded, files_in, name_files
from colgen.batch.user_code import (
    PICKLED,
    BoundMethod,
    checked_fingerprints,
    code_in,
    parameters_in,
    refuse_code,
    unfolded,
    with_code_named,
    without_idle_parameters,
    without_idle_pricer,
)
from colgen.errors import InputError
from colgen.files.instance_json import to_bytes
from colgen.files.options import KEYWORDS
from colgen.files.syntax.text import naming
from colgen.network.instance import Instance
from colgen.network.limits import check_limit
from colgen.network.validation.rules import RULE_NUMBERS

Input = str | os.PathLike[str] | Instance

_ONE_VALUE = (
    "coverage",
    "degree",
    "battery",
    "radio_range",
    "sleep_power",
    "harvest",
    "capacity",
    "start_date",
    *RULE_NUMBERS,
)  # for `read`


class PlannedRun(NamedTuple):
    name: str  # unique in the batch, even where case is ignored
    source: Origin
    settings: Keywords
    code: dict[str, str]  # the fingerprints of the user's method, pricer or separator, by name
    pickled: bytes | None = None  # a method that is an object


class _Part(NamedTuple):
    """The instances of one experiment, the factors that vary each, and the settings that each is run with."""

    given: list[Origin]
    recipes: list[Alternatives]
    variations: Alternatives
    variants: list[Keywords]

    def sources(self) -> Iterator[Origin]:
        return chain(self.given, generated(self.recipes))

    @property
    def runs(self) -> int:
        return (len(self.given) + sum(map(size, self.recipes))) * size(self.variations) * len(self.variants)


class Design:
    """The runs, made anew each time that they are listed, so that a large batch does not hold them all.

    `tables` of settings replace those of the experiment files.
    """

    def __init__(
        self,
        inputs: Iterable[Input],
        out: Path,
        read: Keywords,
        settings: Keywords,
        notify: Callable[[str], None],
        allow_code: bool = False,
        vary: Mapping[str, Any] | None = None,
        tables: list[Keywords] | None = None,
    ) -> None:
        inputs = list(inputs)
        groups = {item.path: item.group for item in inputs if isinstance(item, GroupedFile)}
        experiments, objects = _experiments(inputs)
        variations, varied_settings = split_factors(_plain(dict(vary or {})))
        settings, bound = with_code_named(settings | varied_settings)
        options = [_checked_options(experiment, read) for experiment in experiments]
        found = [
            [file for path in experiment.files for file in files_in(path, out.resolve(), bool(given), notify)]
            for experiment, given in zip(experiments, options, strict=True)
        ]
        names = name_files(file for files in found for file in files)
        if any(out.resolve() in (file.parent.resolve(), file.resolve().parent) for file in names):
            raise InputError("results would overwrite inputs that lie in this folder: choose another", file=out)
        by_place = {os.path.abspath(file): name for file, name in names.items()}
        self._parts = []
        for experiment, given, files in zip(experiments, options, found, strict=True):
            sources = [
                Origin(by_place[os.path.abspath(file)], given, str(file), group=groups.get(file, ""))
                for file in name_files(files)
            ]
            if experiment is experiments[0]:
                sources += objects
            if not sources and not experiment.generate:
                continue
            if given and not files:
                notify("Options for reading apply to files alone. --vary changes any network, as in --vary degree=2.")
            with naming(experiment.path or ""):
                own, own_settings = split_factors(experiment.vary)
                own = {name: values for name, values in own.items() if read.get(name) is None}
                listed = tables or [table | own_settings for table in experiment.settings or [{}]]
                variants = _variants(listed, settings, bound, allow_code)
                self._parts.append(part := _Part(sources, experiment.generate, {**own, **variations}, variants))
                check_limit(part.runs, MAX_RUNS, "runs")
                check_variations(part.variations, part.sources(), notify)
        self.count = sum(part.runs for part in self._parts)
        check_limit(self.count, MAX_RUNS, "runs")
        if not self.count:
            raise InputError("the inputs hold no instances")
        self._code = checked_fingerprints([variant for part in self._parts for variant in part.variants])
        self.threads = max(variant["threads"] for part in self._parts for variant in part.variants)

    def __iter__(self) -> Iterator[PlannedRun]:
        taken: set[int] = set()
        for part in self._parts:
            variations, variants = list(combinations(part.variations)), [_settings_of(each) for each in part.variants]
            suffixes = ["".join(pair) for pair in product(_suffixes(variations), _suffixes(variants))]
            ways = list(zip(product(variations, part.variants), suffixes, strict=True))
            for source in part.sources():
                for (varied, variant), suffix in ways:
                    name, copy = source.name + suffix, 1
                    while hash(name.casefold()) in taken:
                        copy += 1
                        name = f"{source.name}~{copy}{suffix}"
                    taken.add(hash(name.casefold()))
                    code = {reference: self._code[reference] for reference in code_in(variant)}
                    origin = source._replace(name=name.removesuffix(suffix), varied=varied)
                    yield PlannedRun(name, origin, _settings_of(variant), code, variant.get(PICKLED))

    @property
    def factors(self) -> list[str]:
        """Those of the problem, the generator's arguments and the settings that vary, and the methods' parameters."""
        recipes = [recipe for part in self._parts for recipe in part.recipes]
        drawn = [key for recipe in recipes for key, values in recipe.items() if len(values) > 1]
        drawn += varying(RECIPE | {key: values[0] for key, values in recipe.items()} for recipe in recipes)
        variants = [_settings_of(variant) for part in self._parts for variant in part.variants]
        settings = varying(variants) + [f"method_params.{name}" for each in variants for name in parameters_in(each)]
        names = [name for part in self._parts for name in part.variations]
        names += [INSTANCE_SEED if key == "seed" else key for key in drawn]
        return list(dict.fromkeys([*names, *map(factor_name, settings)]))


def _experiments(inputs: Iterable[Input]) -> tuple[list[Experiment], list[Origin]]:
    """The first experiment holds the files and folders that were named directly."""
    experiments, objects = [Experiment([], {}, [], [])], []
    for item in inputs:
        if isinstance(item, Instance):
            objects.append(Origin(item.name or "instance", {}, "instance.json", to_bytes(item)))
        elif Path(item).suffix.lower() == ".toml":
            experiments.append(read_experiment(Path(item)))
        else:
            experiments[0].files.append(Path(item))
    paths = [path for experiment in experiments for path in experiment.files]
    if paths and not any(map(os.path.lexists, paths)):
        raise InputError("there is no such file or folder", file=paths[0])
    return experiments, objects


def _checked_options(experiment: Experiment, overrides: Keywords) -> Keywords:
    known = [key for key in KEYWORDS if key != "notify"]
    with naming(experiment.path or ""):
        check_keys(options := _plain(experiment.read | overrides), known, "read")
        for key in (key for key in _ONE_VALUE if isinstance(options.get(key), list)):
            raise InputError(VARY_ADVICE.format(key), "read")
    return options


def _plain(table: Keywords) -> Keywords:
    def plain(value: object) -> object:
        if isinstance(value, list | tuple) and not callable(value):
            return [plain(item) for item in value]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, date):
            return value.isoformat()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return {key: plain(value) for key, value in table.items() if value is not None}


def _variants(
    tables: list[Keywords], overrides: Keywords, bound: dict[str, BoundMethod], allow_code: bool
) -> list[Keywords]:
    variants: list[Keywords] = []
    asked: Keywords = {}
    for table in tables:
        merged = {"threads": 1, "seed": 0} | flattened(table) | _plain(flattened(_plain(overrides)))
        check_names(merged)
        asked |= parameters_in(merged)
        variants += [
            without_idle_pricer(unfolded(_plain(each), bound)) for each in combinations(to_alternatives(merged))
        ]
    for variant in variants:
        check_values(variant)
        variant |= {key: float(variant[key]) for key in ("time_limit", "gap") if key in variant}
    if not allow_code:
        refuse_code(variants, overrides)
    return list({str(sorted(each.items())): each for each in without_idle_parameters(variants, asked)}.values())


def _settings_of(variant: Keywords) -> Keywords:
    return {key: value for key, value in variant.items() if key != PICKLED}


def _suffixes(variants: list[Keywords]) -> list[str]:
    """The settings, or the factors, that tell each variant from the others."""
    listed = [[(k, value_text(v) if isinstance(v, list | dict) else v) for k, v in each.items()] for each in variants]
    counts = Counter(item for items in listed for item in items)

    def label(key: str, value: object) -> str:
        is_path = key in FILE_KEYS and isinstance(value, str)
        return "." + setting_word(key, decoded(Path(str(value)).name) if is_path else value).replace("/", "-")

    return ["".join(label(*item) for item in items if counts[item] < len(variants)) for items in listed]
