"""A table of nodes as sensors, sinks and targets."""

import re

import numpy as np

from colgen.errors import InputError
from colgen.files.nodes import energy, role_columns
from colgen.files.nodes.ids import node_ids
from colgen.files.nodes.lengths import check_heights, name_system, unify_lengths
from colgen.files.nodes.node_layout import NODE_TYPES, SPECIAL_TYPE, complete_columns, extent_of, look_like_degrees
from colgen.files.nodes.positions import drop_unplaced, split_points
from colgen.files.notes import WARNING
from colgen.files.options import Draft, ReadOptions, flag
from colgen.files.syntax.text import normalised
from colgen.files.tables.numerals import NO, YES, Numbers, Numerals, looks_measured
from colgen.files.tables.table import Table, listed
from colgen.files.tables.unused import check_node_columns
from colgen.network import limits, values
from colgen.network.from_arrays import disc_roles
from colgen.network.instance import Sensor, Sink, Target
from colgen.network.units import PERCENT, Unit
from colgen.network.validation import NODE_NUMBERS
from colgen.network.values import shown, suggestion

_ALLOWED = {**NODE_NUMBERS["sensors"], **NODE_NUMBERS["targets"], "range": values.RANGE, "power": values.POWER}
_ALLOWED |= {"percent": values.Allowed(0, energy.FULLEST), **role_columns.ALLOWED}
_OF_SENSORS = ("battery", "capacity", "percent", "radio_range", "range", "power", *energy.RATES, *role_columns.ALLOWED)
_OF_TARGETS = ("degree", "min_share")
_MAINS = frozenset({"mains", "grid", "ac", "usb", "poe", "wired", "powered", "inf", "infinite", "unlimited", "∞"})
_OFF_MAINS = frozenset({"battery", "batteries", "batt", "solar"})


def read_nodes(table: Table, options: ReadOptions, unmarked: str = "sensor") -> Draft:
    """`unmarked` is the type of the rows that the table does not mark otherwise."""
    name_system(table, options)
    split_points(table, _longest_range(options), options)
    complete_columns(table, needs_positions=not options.watch_neighbours)
    types = _types(table, options, unmarked)
    unplaced = drop_unplaced(table, types, options) if table.columns.keys() & {"x", "lat"} else {}
    limits.check_limit(types.count("sensor"), limits.MAX_SENSORS, "sensors")
    limits.check_limit(types.count("target"), limits.MAX_TARGETS, "targets")
    if "sensor" in types:
        energy.find_capacity(table)
    _drop_needless_columns(table, types, unmarked, options)
    mains = on_mains(table, options)
    energy.tell_shares_from_amounts(table, options)
    numbers, in_cells = _numbers(table, types, mains, options)
    units = _units(table, numbers, in_cells, options)
    _check_unnamed_heights(table, numbers)
    _recognise_degrees(table, numbers, options)
    _check_angles(table, numbers)
    check_heights(table, numbers, options)
    ids = node_ids(table, types, options.notify)
    _check_unused(table, types, options)
    frame = unify_lengths(table, numbers, in_cells, options)
    units |= {"length": frame.length} if frame.length else {}
    role_columns.into_degrees(table, numbers)
    _describe(table, options)
    _check_values(table, numbers, types, mains, options)
    sensors = [i for i, kind in enumerate(types) if kind == "sensor"]
    scale = energy.power_scale(table, units, options)
    options = energy.in_column_units(options, units)
    draft = Draft(unplaced=unplaced, units=energy.draft_units(numbers, units, options), frame=frame)
    draft.remedies = {key: table.remedy(key) for key in table.columns}
    draft.role_keys = role_columns.by_sensor(table, numbers, {i: ids[i] for i in sensors})
    sizes = energy.apply_percentages(table, numbers, [i for i in sensors if not mains[i]], options)
    draft.full_batteries = {ids[i]: size for i, size in sizes.items()}
    roles = energy.own_roles(table, numbers, sensors, scale, options)

    blank = [None] * len(types)
    x, y, z, lat, lon, battery, radio, degree, share, sleep, harvest = (
        numbers.get(key, blank)
        for key in ("x", "y", "z", "lat", "lon", "battery", "radio_range", "degree", "min_share", *energy.RATES)
    )
    for i, kind in enumerate(types):
        node = ids[i], x[i], y[i], z[i], lat[i], lon[i], None
        if kind == "sensor":
            charge, size = (None, None) if mains[i] else (battery[i], numbers.get("capacity", blank)[i])
            draft.sensors.append(Sensor(*node, charge, radio[i], roles.get(i), mains[i], sleep[i], harvest[i], size))
        elif kind == "sink":
            draft.sinks.append(Sink(*node))
        else:
            draft.targets.append(Target(*node, degree[i], min_share=share[i]))
    return draft


def _types(table: Table, options: ReadOptions, unmarked: str) -> list[str]:
    types = [unmarked] * len(table.rows)
    if "type" in table.columns:
        cells = table.cells("type")
        meaning = {cell: NODE_TYPES.get(normalised(cell)) if cell else unmarked for cell in dict.fromkeys(cells)}
        unknown = [cell for cell, kind in meaning.items() if kind is None]
        for cell in unknown:
            near = suggestion(normalised(cell), ["sink", "target", "gateway", "basestation"])
            if near or "type" in table.named or re.search(f"{SPECIAL_TYPE.pattern}|relay|router", normalised(cell)):
                cause = f"the type {shown(cell)} is not sensor, sink or target"
                raise InputError(f"{cause}; change it, or give --columns type=-", table.rows[cells.index(cell)].place)
        if unknown:
            options.notify(f"Took the types {listed([shown(cell) for cell in unknown])} to be {unmarked}s.")
        types = [meaning[cell] or unmarked for cell in cells]
    for key in ("sink", "target"):
        for i, ticked in enumerate(_ticks(table, key) if key in table.columns else ()):
            if ticked and types[i] not in (unmarked, key):
                raise InputError(f"the node is marked as both a {types[i]} and a {key}", table.rows[i].place)
            types[i] = key if ticked else types[i]
    return types


def _ticks(table: Table, key: str) -> list[bool]:
    """A column of yes and no. One that is merely called "sink" or "target" may hold something else."""
    cells = [cell.lower() for cell in table.cells(key)]
    odd = [i for i, cell in enumerate(cells) if cell not in YES and cell not in NO and cell != key]
    if not odd:
        return [cell not in NO for cell in cells]
    if key in table.named or 2 * len(odd) < len(cells):
        cause = f"{key} must be yes or no, not {shown(cells[odd[0]])}; change it, or give --columns {key}=-"
        raise InputError(cause, table.rows[odd[0]].place)
    del table.columns[key]
    return []


def on_mains(table: Table, options: ReadOptions) -> list[bool]:
    """From a column of yes and no, or one that names each node's supply."""
    if "mains" not in table.columns:
        return [False] * len(table.rows)
    supplies = [cell.lower() for cell in table.cells("mains")]
    if all(cell in YES or cell in NO for cell in supplies):
        return [cell in YES for cell in supplies]
    for cell, row in zip(supplies, table.rows, strict=True):
        if not any(cell in words for words in (_MAINS, _OFF_MAINS, YES, NO)) and not re.search("batter|solar", cell):
            cause = f"mains must be yes or no, or a supply such as battery, not {shown(cell)}"
            raise InputError(f"{cause}; change it, or {table.remedy('mains')}", row.place)
    if any("solar" in cell for cell in supplies) and "harvest" not in table.columns and options.harvest is None:
        options.notify(f"{WARNING}Some nodes are solar, but harvest nothing without a column of harvests or --harvest.")
    return [cell in _MAINS or cell in YES for cell in supplies]


def _check_unused(table: Table, types: list[str], options: ReadOptions) -> None:
    keys = {"z"} | ({*_OF_SENSORS, "sink"} if "sensor" in types else set())
    keys |= {"crs"} if "x" in table.columns and not table.crs and not options.ignore.covers("crs") else set()
    check_node_columns(table, keys, "sink" in types or options.gives_sinks, options.notify)


def _drop_needless_columns(table: Table, types: list[str], unmarked: str, options: ReadOptions) -> None:
    """A column that the user named is refused instead."""
    needless = {key: f"no row is a target; {flag(key)} sets it for all" for key in _OF_TARGETS if "target" not in types}
    if options.ranges is not None:
        needless["range"] = "--ranges replaces it; give one or the other"
    if table.named.get("battery", "") is None and "percent" not in table.named:
        needless["percent"] = ""  # battery=- means every column about the battery
    if "sensor" not in types:
        needless |= dict.fromkeys(_OF_SENSORS, "no row is a sensor")
    if "fov" not in table.columns and "bearing" not in needless:
        needless["bearing"] = "there is no column fov, without which sensors see all around"
        if "bearing" in table.columns and "bearing" not in table.named:
            options.notify(f"{WARNING}{table.title('bearing')} is not used: {needless['bearing']}.")
    for key in table.columns.keys() & {"range", "power", "percent", "rate", *energy.RATES} - table.named.keys():
        if not any(looks_measured(cell) or (key == "range" and re.search(r"\d", cell)) for cell in table.cells(key)):
            needless[key] = ""
            if key == "power" and not _MAINS.union(_OFF_MAINS).isdisjoint(map(str.lower, table.cells(key))):
                table.columns.setdefault("mains", table.columns[key])
    for key in energy.RATES:
        if key in table.columns and key not in needless and not energy.is_rate(table, key):
            del table.columns[key]
    for key in sorted(needless.keys() & table.columns.keys()):
        # One --columns serves a workbook's sheets of sinks and targets too.
        if key in table.named and unmarked == "sensor":
            raise InputError(f"{key} is named, but {needless[key]}", "--columns")
        del table.columns[key]
    if "power" in table.columns and table.header and "dbm" in table.header[table.columns["power"]].lower():
        raise InputError("dBm is the strength of a signal, not what a sensor draws", table.title("power"))


def _numbers(table: Table, types: list[str], mains: list[bool], options: ReadOptions) -> tuple[Numbers, dict[str, str]]:
    """By key, the numbers and any unit that the cells state."""
    cells = {key: table.cells(key) for key in _ALLOWED if key in table.columns}
    cells |= {key: role_columns.plain_angles(cells[key]) for key in ("fov", "bearing") if key in cells}
    if "capacity" in cells:  # a cell without a limit, which says nothing of mains
        cells["capacity"] = ["" if cell.lower() in _MAINS else cell for cell in cells["capacity"]]
    for key in ("battery", "percent"):
        for i, cell in enumerate(cells.get(key, ())):
            if cell.lower() in _MAINS:
                mains[i], cells[key][i] = True, ""
    for key in cells.keys() - NODE_NUMBERS["sinks"].keys():
        owner = "target" if key in _OF_TARGETS else "sensor"
        cells[key] = [cell if kind == owner else "" for cell, kind in zip(cells[key], types, strict=True)]
    numerals = Numerals(cells, [row.place for row in table.rows], table.separator, options.decimal, options.notify)
    numbers: Numbers = {key: numerals.read(key) for key in cells}
    if "degree" in numbers:
        numbers["degree"] = [int(n) if n is not None and n.is_integer() else n for n in numbers["degree"]]
    if "min_share" in numbers and "%" in (numerals.units.get("min_share", "") + table.heading("min_share")):
        numbers["min_share"] = [share and share / 100 for share in numbers["min_share"]]
    return numbers, numerals.units


def _units(table: Table, numbers: Numbers, in_cells: dict[str, str], options: ReadOptions) -> dict[str, Unit]:
    units = energy.stated_units(table, in_cells, options) | role_columns.rate_unit(table, in_cells)
    if units.get("battery") == PERCENT:
        if "percent" in table.named and "percent" in numbers:
            raise InputError("two columns hold percentages of the battery; ignore one with --columns battery=-")
        numbers["percent"], table.columns["percent"] = numbers.pop("battery"), table.columns.pop("battery")
        del units["battery"]
    if "percent" in numbers and "capacity" in numbers and "battery" not in numbers:  # the percentages are of it
        numbers["battery"], table.columns["battery"] = numbers["capacity"], table.columns["capacity"]
        units |= {"battery": units["capacity"]} if "capacity" in units else {}
    return units


def _check_unnamed_heights(table: Table, numbers: Numbers) -> None:
    if table.header is None and "z" in numbers and not table.named.keys() & {"x", "lat", "z"}:
        tallest = max(abs(height or 0) for height in numbers["z"])
        if tallest > extent_of(numbers["x"], numbers["y"]):
            cause = f"{table.title('z')} has no name, and is too large to be taken for a height"
            raise InputError(f"{cause}; name the columns in order with --columns, as in id,x,y,battery or id,lat,lon,z")


def _longest_range(options: ReadOptions) -> float:
    roles = () if options.ranges is None else disc_roles(options.ranges, np.ones(np.size(options.ranges)))
    return max((role.longest_range for role in roles), default=0)


def _recognise_degrees(table: Table, numbers: Numbers, options: ReadOptions) -> None:
    if "x" not in numbers or table.named.keys() & {"x", "y"} or table.crs:
        return
    if options.frame and not options.frame.geographic:
        return
    if not look_like_degrees(numbers["x"], numbers["y"], _longest_range(options), named=table.header is not None):
        return
    beyond_poles = [key for key in "xy" if max(map(abs, numbers[key])) > 90]
    if table.header is not None or not beyond_poles:
        i, j = table.columns["x"] + 1, table.columns["y"] + 1
        choices = f"--columns lat={i},lon={j} or lon={i},lat={j} if they are, and x={i},y={j} if not"
        raise InputError(f"the coordinates look like degrees; give {choices}", table.rows[0].place)
    for key in "xy":
        angle = "lon" if key in beyond_poles else "lat"
        numbers[angle], table.columns[angle] = numbers.pop(key), table.columns.pop(key)


def _check_angles(table: Table, numbers: Numbers) -> None:
    if "lat" not in numbers:
        return
    for key, negative in (("lat", "s|south"), ("lon", "w|west")):
        title = table.header[table.columns[key]] if table.header else ""
        if re.search(rf"\b(?:{negative})\W*$", title, re.IGNORECASE) and max(numbers[key]) > 0:
            raise InputError(f"the column {shown(title)} names a hemisphere; write its degrees as negative numbers")


def _describe(table: Table, options: ReadOptions) -> None:
    key_at = {index: key for key, index in table.columns.items()}
    if table.header is None:
        order = ",".join(key_at.get(i, "-") for i in range(table.width))
        options.notify(
            f"No header: read the columns as {order}" + ("." if table.named else "; --columns changes that.")
        )
        return
    used = [
        key if table.header[i].lower() == key else f"{key} from {table.title(i)}" for i, key in sorted(key_at.items())
    ]
    ignored = [table.title(i) for i, name in enumerate(table.header) if name and i not in key_at]
    options.notify(f"Columns: {', '.join(used)}" + (f"; ignored {listed(ignored, 12)}." if ignored else "."))


def _check_values(table: Table, numbers: Numbers, types: list[str], mains: list[bool], options: ReadOptions) -> None:
    for key, column in numbers.items():
        for row, value in zip(table.rows, column, strict=True):
            if value is not None and (fault := _ALLOWED[key].fault(value)):
                swapped = "; are lat and lon swapped?" if key == "lat" and abs(value) <= 180 else ""
                optional = key in ("power", "percent", *energy.RATES, *role_columns.ALLOWED)
                unwanted = f"; correct it, or {table.remedy(key)}" if optional else ""
                fault = fault.replace(f"and {energy.FULLEST},", "and 100,")
                raise InputError(f"{key} {fault}{swapped}{unwanted}", row.place)
        filled = {kind for kind, value in zip(types, column, strict=True) if value is not None}
        gaps = [i for i, value in enumerate(column) if value is None and types[i] in filled]
        places = [table.rows[i].place for i in gaps if not (key in ("battery", "capacity", "percent") and mains[i])]
        if places and key in ("z", "range"):
            raise InputError(f"{key} is missing; fill it in, or {table.remedy(key)}", places[0])
        if places and key != "bearing" and (key != "power" or options.powers is not None):
            defaults = {"percent": "the battery is full", "fov": "the sensor sees all around"}
            default = defaults.get(key, "the network's applies")
            if key in energy.RATES and getattr(options, key) is None:
                default += f", which is 0 unless {flag(key)} or the file sets it"
            unfilled = key == "percent" or (key == "battery" and options.battery is None)
            options.notify(f"{WARNING if unfilled else ''}No {key} in {listed(places)}: {default}.")
