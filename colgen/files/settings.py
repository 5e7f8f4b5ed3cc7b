"""The values that a file gives for the whole network, beside its nodes. They are read as a table of one row."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.files.formats.contents import to_cell
from colgen.files.formats.records import type_named
from colgen.files.nodes.energy import stated_units
from colgen.files.nodes.lengths import stated_length
from colgen.files.options import Draft, ReadOptions, flag
from colgen.files.syntax.text import normalised
from colgen.files.tables.cell_units import with_cell_units
from colgen.files.tables.columns import NODES
from colgen.files.tables.numerals import BLANKS, NO, YES, Numerals
from colgen.files.tables.rows import Grid, Row
from colgen.files.tables.table import Table, TableFinder, listed
from colgen.files.tables.unused import node_key_like, refuse_unused, words_of
from colgen.network import units
from colgen.network.records import Rule, Traffic, Units
from colgen.network.units import Unit
from colgen.network.values import shown

_AMOUNTS = ("battery", "radio_range", "sleep_power", "harvest", "degree")
_RECORDS = {"units": Units, "traffic": Traffic, "rules": tuple[Rule, ...], "seasons": tuple[tuple[float, float], ...]}
_RULE_NUMBERS = {"conflict_range": float, "min_share": float, "active_sinks": int}
_DIRECTED = {"directed": True, "isdirected": True, "undirected": False, "bidirectional": False, "symmetric": False}
_FLAG_FOR = {"battery": "battery", "percent": "battery", "power": "powers", "sleep_power": "sleep_power"}
_FLAG_FOR |= {"harvest": "harvest"}


@dataclass
class Settings:
    keys: dict[str, Any] = field(default_factory=dict)  # the instance's
    units: dict[str, Unit] = field(default_factory=dict)  # of those keys
    bare_units: dict[str, Unit] = field(default_factory=dict)  # by what they measure
    crs: str = ""
    directed: bool = True
    sink_ids: dict[str, str] = field(default_factory=dict)  # the key that names each


def read_settings(given: Mapping[str, Any], options: ReadOptions, whole_network: bool) -> Settings:
    """Of a file that is not the `whole_network`, only what bears on positions counts."""
    settings = Settings()
    ignored = options.ignore.among(list(given))
    values = {name: value for i, (name, value) in enumerate(given.items()) if i not in ignored}
    for key, kind in _RECORDS.items():
        try:
            settings.keys[key] = msgspec.convert(values.get(key), kind, strict=False)
            del values[key]
        except msgspec.ValidationError:
            pass  # another program's key of the same name
    # Alone, a capacity is the battery.
    numbers = _RULE_NUMBERS | ({"capacity": float} if isinstance(values.get("battery"), int | float) else {})
    for key in numbers.keys() & values.keys() if whole_network else ():
        try:
            settings.keys[key] = msgspec.convert(to_cell(values[key]), numbers[key], strict=False)
        except msgspec.ValidationError:
            cause = f"must be a bare number, not {shown(values[key])}"
            raise InputError(f"{cause}; correct it, or give {flag(key)} with --ignore {key}", key) from None
        del values[key]
    leaves = dict(_leaves(values, ""))
    ignored = options.ignore.among(list(leaves))
    cells = {name: value for i, (name, value) in enumerate(leaves.items()) if i not in ignored}
    cells = {name: to_cell(value) for name, value in cells.items() if not _take(name, value, settings, options)}
    counted = {name: cell for name, cell in cells.items() if whole_network or NODES.key_of(name) == "crs"}
    used = _take_amounts(
        {name: cell for name, cell in counted.items() if cell.lower() not in BLANKS}, settings, options
    )
    if rest := [shown(name) for name in dict.fromkeys(name.partition(".")[0] for name in cells if name not in used)]:
        options.notify(f"Ignored {listed(rest, 12)}, beside the nodes.")
    return settings


def declared_units(declared: Units, options: ReadOptions) -> dict[str, Unit]:
    own = {of: units.known_unit(text, of) for of in ("battery", "power", "length") if (text := getattr(declared, of))}
    for of in own.keys() & options.bare_units.keys():
        if own[of] != options.bare_units[of]:
            cause = f"the file says that a {of} is in {own[of].symbol}, not in {options.bare_units[of].symbol}"
            raise InputError(cause, "--units")
    return own


def for_tables(settings: Settings, options: ReadOptions) -> ReadOptions:
    """The options as the tables of nodes need them: a percentage may be of the network's battery."""
    if options.battery is None and "battery" in settings.keys:
        stated = {"battery": settings.units["battery"]} if "battery" in settings.units else {}
        options = replace(options, battery=settings.keys["battery"], stated=options.stated | stated)
    length = {of: unit for of, unit in settings.bare_units.items() if of == "length"}
    return replace(
        options, bare_units=length | options.bare_units, always_on=settings.keys.get("always_on", options.always_on)
    )


def apply_settings(settings: Settings, draft: Draft, options: ReadOptions) -> None:
    """Add them to the draft, in the units that its nodes' own numbers have."""
    draft.keys |= settings.keys
    for of, unit in settings.bare_units.items():
        draft.units.setdefault("powers" if of == "power" else of, unit)
    for key, unit in settings.units.items():
        measure = "length" if key == "radio_range" else "battery" if key == "battery" else "power"
        declared = getattr(settings.keys.get("units"), measure, None)
        if key == "radio_range":
            wanted = draft.units.get("length") or options.bare_units.get("length") or units.METRE
            if unit != wanted and "length" not in draft.units | options.bare_units:
                cause = f"this is in {unit.symbol}, but the coordinates have no unit"
                raise InputError(f"{cause}; give it in their titles, or as in --units m", key)
        else:
            wanted = units.known_unit(declared, measure) if declared else draft.units.setdefault(key, unit)
        draft.keys[key] = units.convert(draft.keys[key], unit, wanted, options.voltage, key)
    if not options.gives_sinks:
        ids = {node.id for node in (*draft.sensors, *draft.sinks)} | draft.unplaced.keys()
        for name, key in settings.sink_ids.items():
            if name in ids:
                draft.sink_ids.append(name)
            elif not draft.sinks and normalised(key) not in ("root", "base"):
                cause = f"no node has the id {shown(name)}; name the sinks with --sink-id, or give --ignore {key}"
                raise InputError(cause, key)


def _leaves(values: Mapping[str, Any], path: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{key}.")
        else:
            yield f"{path}{key}", value


def _take(name: str, value: Any, settings: Settings, options: ReadOptions) -> bool:
    """Use a value that no column of nodes could hold, and say whether it was one."""
    word, cell = normalised(name.rpartition(".")[2]), to_cell(value)
    if word in _DIRECTED or name == "always_on":
        if cell.lower() not in YES | NO:
            raise InputError(f"must be yes or no, not {shown(cell)}; correct it, or give --ignore {name}", name)
        if name == "always_on":
            settings.keys[name] = cell.lower() in YES
        elif cell.lower() not in BLANKS:
            settings.directed = (cell.lower() in YES) == _DIRECTED[word]
    elif {"unit", "units"} & set(words_of(name).split()) and (of := units.measured_by(cell)):
        if word in ("unit", "units") and "." in name and not name.startswith("unit"):
            return False  # of its neighbour, as in {"value": 2400, "unit": "mAh"}
        measured = NODES.key_of(word.replace("units", "").replace("unit", ""))
        if of == "length" and measured in ("z", "range", "radio_range"):
            raise InputError(f"put this unit in its column's title, as in height_ft, and give --ignore {name}", name)
        settings.bare_units[of] = units.known_unit(cell, of)
    elif _names_sinks(name) and not isinstance(value, bool) and cell:
        if word.endswith("s") and word != "bs" and not isinstance(value, list) and cell.isdecimal():
            return False  # how many there are
        settings.sink_ids |= {str(to_cell(each)): name for each in (value if isinstance(value, list) else [value])}
        return not options.gives_sinks
    else:
        return False
    return True


def _names_sinks(name: str) -> bool:
    """As `gateway`, `sink_ids` and `gateway.id` do."""
    last = re.sub(r"(?i)[._ ]?ids?$", "", name).rpartition(".")[2]
    return type_named(last) == "sink"


def _take_amounts(cells: dict[str, str], settings: Settings, options: ReadOptions) -> set[str]:
    """Gives the names that were used. A flag replaces a value, which then need not be understood."""
    keys = {name: "coverage" if name == "coverage" else NODES.key_of(name) for name in cells}
    wanted = {key for key in (*_AMOUNTS, "coverage") if getattr(options, key) is None} | {"crs"}
    titles = [name for name in cells if keys[name] in wanted or normalised(name).endswith(("unit", "units"))]
    grid = Grid([Row("", titles), Row("beside the nodes", [cells[name] for name in titles])], "")
    table = TableFinder(NODES, None, options).titled(grid)
    if "coverage" in titles:
        table.columns["coverage"] = titles.index("coverage")
    table.columns = {key: index for key, index in table.columns.items() if key in wanted}
    used = {titles[index] for index in table.columns.values()}
    for name, cell in cells.items():
        if name not in used and keys[name] != "crs":
            _refuse_if_it_matters(name, cell, "crs" in table.columns, options)
    if "crs" in table.columns:
        settings.crs = table.rows[0].cells[table.columns.pop("crs")]
    _read_amounts(table, settings, options)
    return used


def _read_amounts(table: Table, settings: Settings, options: ReadOptions) -> None:
    numerals = Numerals({key: table.cells(key) for key in table.columns}, [""], "", options.decimal, options.notify)
    for key, index in table.columns.items():
        try:
            (number,) = numerals.read(key)
        except InputError as error:
            raise InputError(f"{error.cause}; correct it, or {table.remedy(key)}", table.title(index)) from None
        settings.keys[key] = int(number) if key == "degree" and number and number.is_integer() else number
    if "coverage" in table.columns and numerals.units.get("coverage") == "%":
        settings.keys["coverage"] /= 100
    settings.units = stated_units(table, numerals.units, options)
    if "radio_range" in table.columns and (length := stated_length(table, "radio_range", numerals.units)):
        settings.units["radio_range"] = length


def _refuse_if_it_matters(name: str, cell: str, has_crs: bool, options: ReadOptions) -> None:
    key = node_key_like(with_cell_units([name], [Row("", [cell])])[0], [cell])
    table = Table([name], [], {}, {}, "", NODES)
    if key in _FLAG_FOR and getattr(options, _FLAG_FOR[key]) is None and not options.preset:
        refuse_unused(table, 0, key, f"give it with {flag(_FLAG_FOR[key])}")
    if key == "sink" and not options.gives_sinks and words_of(name).endswith((" x", " lat", " latitude")):
        refuse_unused(table, 0, key, "give it with --sink")
    if key == "crs" and not has_crs:
        refuse_unused(table, 0, key, "call it crs")
