"""Experiment files: TOML tables in which every list is a set of alternatives."""

import inspect
import itertools
import math
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from colgen.batch.sources import PROBLEM_KEYS, Origin
from colgen.documents.energy import PRESETS
from colgen.documents.read_with import PATH_OPTIONS
from colgen.errors import InputError
from colgen.files.syntax.text import decode, naming, read_bytes
from colgen.network.generators import generate
from colgen.network.limits import check_limit
from colgen.network.values import Allowed, shown, suggestion

MAX_RUNS = 5_000_000
# The options and settings that may name another file.
FILE_KEYS = (*PATH_OPTIONS, "sinks", "energy", "warm_start", "schedule")
VARY_ADVICE = "to give {0} several values, list them under [vary], or as in --vary {0}=1,2"

Keywords = dict[str, Any]
Alternatives = dict[str, Sequence[Any]]

RECIPE = {name: entry.default for name, entry in inspect.signature(generate).parameters.items() if name != "name"}


class Experiment(NamedTuple):
    files: list[Path]
    read: Keywords
    generate: list[Alternatives]
    settings: list[Keywords]  # as written; a table with `periods` asks for period runs
    path: Path | None = None
    vary: Mapping[str, Any] = {}


def read_experiment(path: Path) -> Experiment:
    """Paths in the file are relative to its folder."""
    with naming(path):
        try:
            document = tomllib.loads(decode(read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"broken TOML: {error}") from None
        check_keys(document, ("files", "read", "generate", "vary", "solve", "periods"), None)
        files = document.get("files", [])
        files = files if isinstance(files, list) else [files]
        if not all(isinstance(name, str) for name in files):
            raise InputError("must list files and folders as text", "files")
        if not all("periods" in table for table in _tables(document, "periods")):
            raise InputError("the key 'periods' is missing", "periods")
        read, vary = (_located(_one_table(document, name), path.parent) for name in ("read", "vary"))
        settings = [_located(table, path.parent) for name in ("solve", "periods") for table in _tables(document, name)]
        recipes = [_recipe_alternatives(table) for table in _tables(document, "generate")]
        return Experiment([path.parent / name for name in files], read, recipes, settings, path, vary)


def check_keys(table: Keywords, known: Collection[str], place: str | None) -> None:
    for key in table:
        if key not in known:
            advice = suggestion(key, known) or f"; the keys here are {', '.join(known)}"
            advice = f"; {VARY_ADVICE.format(key)}" if place and key in PROBLEM_KEYS else advice
            raise InputError(f"unknown key {shown(key)}{advice}", place)


def to_alternatives(table: Keywords, compound: bool = False) -> Alternatives:
    """Each key's alternatives: those in a list, the whole numbers `{from = 1, to = 5}`, or the one value.

    If `compound`, an alternative may itself be a list or a table.
    """
    choices = {key: _alternatives(value, key, compound) for key, value in table.items()}
    check_limit(size(choices), MAX_RUNS, "runs")
    return choices


def size(choices: Alternatives) -> int:
    return math.prod(map(len, choices.values()))


def combinations(choices: Alternatives) -> Iterator[Keywords]:
    return (dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values()))


def generated(recipes: list[Alternatives]) -> Iterator[Origin]:
    """Named by size and seed, and by whichever other settings vary."""
    others = [key for key in RECIPE if key not in ("sensors", "targets", "ranges", "seed")]
    varying = [key for key in others if len({x for choices in recipes for x in choices.get(key, [RECIPE[key]])}) > 1]
    for recipe in itertools.chain.from_iterable(map(combinations, recipes)):
        sensors = recipe.get("sensors", RECIPE["sensors"])
        implied_by = {}
        if "targets_per_sensor" in recipe:
            implied_by["targets_per_sensor"] = share = recipe.pop("targets_per_sensor")
            recipe["targets"] = max(1, round(sensors * share))
        full = RECIPE | recipe
        targets = f"-t{full['targets']}" if full["targets"] else ""
        group = f"s{sensors}{targets}-r{full['ranges']}" + "".join(f"-{key}={full[key]}" for key in varying)
        yield Origin(f"{group}-seed{full['seed']}", recipe, group=group, implied_by=implied_by)


def _tables(document: Keywords, name: str) -> list[Keywords]:
    tables = document.get(name, [])
    tables = tables if isinstance(tables, list) else [tables]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError(f"must be a table, written [{name}]", name)
    return tables


def _one_table(document: Keywords, name: str) -> Keywords:
    if len(tables := _tables(document, name)) > 1:
        raise InputError("there can be only one such table", name)
    return tables[0] if tables else {}


def _recipe_alternatives(table: Keywords) -> Alternatives:
    check_keys(table, [*RECIPE, "targets_per_sensor"], "generate")
    if {"targets", "targets_per_sensor"} <= table.keys():
        raise InputError("give targets or targets_per_sensor, not both", "generate")
    choices = to_alternatives(table)
    for key in ("sensors", "targets_per_sensor"):
        for value in choices.get(key, ()):
            Allowed(0, 1e9).check(value, f"generate.{key}")
    return choices


def _alternatives(value: Any, key: str, compound: bool) -> Sequence[Any]:
    if isinstance(value, dict) and value.keys() == {"from", "to"} and all(type(end) is int for end in value.values()):
        check_limit(value["to"] - value["from"], MAX_RUNS, "runs", key)
        value = range(value["from"], value["to"] + 1)
    values = value if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError("there are no values", key)
    if isinstance(values, range):
        return values
    for item in values:
        if not isinstance(item, str | int | float | None) and not (compound and isinstance(item, list | dict)):
            raise InputError(f"expected numbers, text or {{from = 1, to = 5}}, not {shown(item)}", key)
    return list({repr(item) if isinstance(item, list | dict) else item: item for item in values}.values())


def is_file(key: str, value: object) -> bool:
    return key in FILE_KEYS and isinstance(value, str) and not (key == "energy" and value.lower() in PRESETS)


def _located(table: Keywords, folder: Path) -> Keywords:
    def locate(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [locate(key, item) for item in value]
        if isinstance(value, date):  # TOML has a type for them
            return value.isoformat()
        return (
            str(folder / value) if is_file(key, value) or (key == "dump_pricing" and isinstance(value, str)) else value
        )

    return {key: locate(key, value) for key, value in table.items()}
