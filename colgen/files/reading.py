"""Read a network from any supported file."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from colgen.argument_types import checked
from colgen.errors import InputError
from colgen.files.amounts import split_units
from colgen.files.changes import with_changes
from colgen.files.completion.defaults import check_needs, check_options, complete, placeholders
from colgen.files.completion.neighbours import check_graph, with_one_role
from colgen.files.completion.roles import only_relays
from colgen.files.formats.frames import is_frame
from colgen.files.formats.networkx_graphs import is_graph
from colgen.files.notes import WARNING
from colgen.files.options import KEYWORDS, DataFrame, Draft, ReadOptions, Source, flag
from colgen.files.presets import with_presets
from colgen.files.sources import name_of, read_source
from colgen.files.syntax.text import FilePath, naming
from colgen.files.tables.columns import NODES
from colgen.network.instance import Instance
from colgen.network.offers.records import Site
from colgen.network.records import InstanceKeys
from colgen.network.validation.energy import without_effect
from colgen.network.validation.rules import rules_without_effect
from colgen.network.values import shown, suggestion

_HOW_TO_READ = {"notify", "encoding", "decimal", "columns", "sheet", "ignore", "change", "bought"}

_TYPES: list[tuple[set[str], Any, str]] = [
    (
        {"targets", "links", "sink_file", "batteries"},
        str | os.PathLike | DataFrame,
        "the path of a file, or a data frame",
    ),
    ({"seasons"}, os.PathLike | Iterable | DataFrame, "the path of a file, a data frame or a list"),
    ({"start_date"}, str | date, "a date"),
    ({"bought"}, str | os.PathLike, "the path of a saved purchase"),
    ({"sheet", "encoding", "decimal"}, str, "text"),
    ({"sink_ids", "area", "preset", "ignore"}, Iterable, "a list"),
    ({"change"}, Mapping, "a dict of keys and their values"),
    ({"notify"}, Callable, "a function, such as print"),
]


@checked
def read(path: Source, **options: Any) -> Instance:
    """Read an instance, a zone list, or nodes from a table, a workbook, JSON, YAML, a map or a simulator's file.

    The content tells the format. Bad input raises `InputError`. `docs/files.md` has the details.
    A pandas or polars table may stand for `path`, `sinks`, `targets` or `links`.

    Parameters
    ----------
    ranges, powers
        A role for each sensing range. Power defaults to `(range / largest range) ** 2`.
    radio_range, battery, degree, coverage, sleep_power, harvest, always_on
        The instance's keys of the same names. Amounts may be texts with a unit, as in `battery="2400mAh"`.
    capacity, seasons, start_date
        The most that a cell holds, or "full"; a file of monthly figures or irradiance, or twelve numbers, or pairs of
        a length and a factor; the day on which the network starts. `docs/seasons.md` has the details.
    max_awake, conflict_range, min_share, active_sinks, confidence
        A rule that limits how many sensors are awake, and the keys of the same names. `docs/rules.md` has the details.
    units, voltage, preset
        What bare numbers are in, as in "mAh,mA,m"; volts, which join mAh to mW; a mote or a radio, as in "micaz".
    rates, send, receive, amplifier, aggregate, head_power
        The bits that each role produces, and the keys of `traffic`. `docs/energy.md` has the details.
    sinks, sink_file, sink_ids
        Further sinks, as (x, y[, z]), as (latitude, longitude[, z]) or in a file; ids of nodes that are sinks.
    targets, area, spacing
        A file of targets; a rectangle to cover; the distance between its points, or between targets along a map's
        lines. Without any, the sensors' positions are the targets.
    links, min_delivery, two_way
        A file of links, the least delivery rate that counts, and whether a link listed one way works both ways.
    both_ways, retries
        Keep a link only if its way back is kept too; charge for lost packets, "one-way" or "acknowledged".
    watch_neighbours, batteries
        Read a graph, in which each node senses itself and its neighbours; a table of its nodes' batteries.
    change
        New values for any keys of the instance, each given by its path, as in `{"roles.0.power": 2}`.
    bought
        A saved purchase, whose items are added to the network.
    columns, target_columns, sink_columns, link_columns, battery_columns, season_columns, sheet, encoding, decimal
        How to read a table where guessing fails, such as `columns={"x": "Ost", "y": "Nord"}`.
    ignore
        Columns, keys or sheets to leave out. One that looks as if it matters is otherwise used or refused.
    notify
        Called with a sentence for each default and each guess, such as `print`. A warning starts with "Warning: ".
    """
    return _read(path, options, partly=False)[0]


@checked
def read_site(path: Source | None, **options: Any) -> Instance | Site:
    """Read a network for `upgrade`, with the options of `read`. It may have no sensors yet, and is then a `Site`.

    Without a `path`, the options alone give the targets and the sinks.
    """
    given, settings = _settings(options)
    network = _drafted(path, given, dataclasses.replace(settings, is_site=True), partly=False)[0]
    assert isinstance(network, Instance | Site)
    return network if settings.bought is None else _finished(network, settings)


def from_networkx(graph: Any, **options: Any) -> Instance:
    if not is_graph(graph):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}", "graph")
    return _read(graph, options, partly=False)[0]


def read_partly(path: FilePath, **options: Any) -> tuple[Instance, list[str]]:
    """Read a file that may lack its ranges, in order to describe it. Also gives the flags that were lacking."""
    return _read(path, options, partly=True)


def amend(instance: Instance, **options: Any) -> Instance:
    """What `read` would make of a file that held this instance."""
    given, settings = _settings(options)
    check_graph(instance, settings)
    return _finished(_changed(_amended(instance, given, settings), settings), settings)


def _read(path: Source, options: dict[str, Any], partly: bool) -> tuple[Instance, list[str]]:
    if not (isinstance(path, str | os.PathLike) or is_frame(path) or is_graph(path)):
        raise InputError(f"expected the path of a file, or a data frame, not {type(path).__name__}")
    given, settings = _settings(options)
    network, lacking = _drafted(path, given, settings, partly)
    return _finished(network, settings), lacking


def _drafted(
    path: Source | None, given: dict[str, Any], settings: ReadOptions, partly: bool
) -> tuple[InstanceKeys, list[str]]:
    unmarked = "sensor"
    if settings.is_site and settings.targets is not None and (path is None or _is_same(path, settings.targets)):
        path, unmarked = settings.targets, "target"
        settings = dataclasses.replace(settings, targets=None, columns=settings.target_columns)
    lone_powers = "powers" in given and "ranges" not in given  # which only an instance can use
    name = "" if path is None else name_of(path, "the graph" if is_graph(path) else "the table")
    with naming(name):
        unused_powers = lone_powers and not settings.always_on
        own = dataclasses.replace(settings, powers=None) if unused_powers else settings
        source = Draft() if path is None else read_source(path, own, unmarked)
        check_graph(source, settings)
        filled: dict[str, Any] = {}
        if isinstance(source, InstanceKeys):
            instance = _amended(source, given, settings)
        elif lone_powers and (
            "range" in source.remedies
            or not only_relays(source, settings)
            or not (source.remedies or source.lacks("roles"))
        ):
            raise InputError("--powers needs --ranges")
        else:
            source.keys.setdefault(
                "name", os.fsencode(Path("" if path is None else name_of(path, "")).stem).decode(errors="replace")
            )
            filled = placeholders(source, settings) if partly else {}
            instance = complete(source, dataclasses.replace(settings, **filled))
        instance = _changed(instance, settings)
    return instance, [flag(key) for key in ("ranges", "radio_range") if key in filled]


def _is_same(path: Source, other: Source) -> bool:
    are_paths = isinstance(path, str | os.PathLike) and isinstance(other, str | os.PathLike)
    return are_paths and os.path.realpath(name_of(path, "")) == os.path.realpath(name_of(other, ""))


def _settings(options: dict[str, Any]) -> tuple[dict[str, Any], ReadOptions]:
    """The options that were given, and the same checked and with their presets."""
    for key in options.keys() - KEYWORDS:
        raise InputError(f"read has no option {key!r}{suggestion(key, KEYWORDS)}")
    given = {key: value for key, value in options.items() if value is not None}
    if _is_table(given.get("sinks")):
        if "sink_file" in given:
            raise InputError("give a file of sinks once", "sink_file")
        given["sink_file"] = given.pop("sinks")
    _check_types(given)
    check_needs(given)
    given = with_one_role(given) if given.get("watch_neighbours") else given
    settings = split_units(with_presets(given))
    check_options(settings)
    return given, dataclasses.replace(settings, is_site=True) if "bought" in given else settings


def _is_table(sinks: Any) -> bool:
    """A frame without titles is an array of positions."""
    return isinstance(sinks, str | os.PathLike) or (
        is_frame(sinks) and any(NODES.key_of(str(c)) for c in sinks.columns)
    )


def _amended(instance: InstanceKeys, given: dict[str, Any], settings: ReadOptions) -> InstanceKeys:
    if given.keys() <= _HOW_TO_READ:
        return instance
    if settings.powers is not None and settings.ranges is None:
        shares_roles = any(sensor.roles is None for sensor in instance.sensors)
        if "powers" in given and not shares_roles:
            raise InputError("--powers would change nothing: every sensor has roles of its own")
        # A preset's powers give way to the file's only where those have a unit.
        has_unit = "power" in settings.bare_units or (instance.units and instance.units.power)
        settings = dataclasses.replace(settings, replaces_powers=shares_roles and ("powers" in given or not has_unit))
    keys = instance.file_keys()
    sensors, sinks, targets = (list(keys.pop(group)) for group in ("sensors", "sinks", "targets"))
    return complete(Draft(sensors, sinks, targets, keys), settings)


def _changed(network: InstanceKeys, settings: ReadOptions) -> InstanceKeys:
    network = with_changes(network, settings.change) if settings.change else network
    for name in sorted(settings.ignore.unmet):
        settings.notify(f"{WARNING}--ignore names {shown(name)}, which the network's files do not have.")
    return network


def _finished(network: InstanceKeys, settings: ReadOptions) -> Instance:
    if settings.bought is not None:
        from colgen.files.offers.price_list import with_bought

        network = with_bought(network, settings.bought)
    assert isinstance(network, Instance)
    for remark in (*without_effect(network), *rules_without_effect(network)):
        settings.notify(WARNING + remark)
    return network


def _check_types(options: dict[str, Any]) -> None:
    """Numbers and columns are checked where they are used."""
    for keys, kind, wanted in _TYPES:
        for key in options.keys() & keys:
            if not isinstance(options[key], kind):
                raise InputError(f"expected {wanted}, not {type(options[key]).__name__}", key)
