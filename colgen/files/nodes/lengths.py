"""A table's coordinates, heights and ranges, brought into one frame and one unit."""

import re

import numpy as np

from colgen.errors import InputError
from colgen.files import crs
from colgen.files.notes import WARNING
from colgen.files.options import ReadOptions
from colgen.files.tables.cell_units import agreed_unit
from colgen.files.tables.header_units import length_unit
from colgen.files.tables.numerals import BLANKS, Numbers
from colgen.files.tables.table import Table
from colgen.network.units import LENGTHS, METRE, Unit, convert
from colgen.network.values import shown

_KEYS = ("x", "y", "z", "radio_range", "range")


def name_system(table: Table, options: ReadOptions) -> None:
    """Set `table.crs` from a column that names it, or clear it if the user says so."""
    names = {cell for cell in table.cells("crs") if cell.lower() not in BLANKS} if "crs" in table.columns else set()
    if options.ignore.covers("crs") or table.named.get("crs", "") is None:
        table.crs = ""
    elif len(names) > 1:
        cause = f"the points are in several systems, such as {' and '.join(map(shown, sorted(names)[:2]))}"
        raise InputError(f"{cause}; export the layer in one", table.title("crs"))
    elif names:
        table.crs = str(names.pop())


def unify_lengths(table: Table, numbers: Numbers, in_cells: dict[str, str], options: ReadOptions) -> crs.Frame:
    """Convert `numbers` in place. Lengths that state no unit are in that of the table's coordinates."""
    stated = {key: unit for key in _KEYS if key in numbers and (unit := stated_length(table, key, in_cells))}
    network, system = options.frame, _system_of(table, numbers, options)
    written = _coordinate_unit(stated, system) or (METRE if "lat" in numbers else None)
    frame = crs.Frame("lat" in numbers, written)
    if system:
        frame = _reproject(table, numbers, system, options)
        written = written or crs.unit_of(frame.crs or crs.PLANE) or frame.length
    told = (network and network.length) or options.bare_units.get("length")
    wanted = frame.length if frame.geographic or frame.crs else (network and told) or written or told
    if stated and (wanted is None or (network and not told and not frame.geographic and not frame.crs)):
        wanted = _assumed_unit(stated, options)
    for key in (key for key in _KEYS if key in numbers and wanted and not (key in ("x", "y") and frame.crs)):
        # A bare range beside degrees is in metres, whatever the system that the degrees came from.
        given = stated.get(key) or (wanted if frame.geographic and key != "z" else written)
        if given and wanted and given != wanted:
            numbers[key] = [number and convert(number, given, wanted) for number in numbers[key]]
            options.notify(f"Converted {key} from {given.symbol} to {wanted.symbol}.")
    return frame._replace(length=wanted)


def stated_length(table: Table, key: str, in_cells: dict[str, str]) -> Unit | None:
    above, within = length_unit(table.heading(key)), LENGTHS.get(in_cells.get(key, ""))
    return agreed_unit(above, in_cells.get(key), within, "length", table.title(key))


def _system_of(table: Table, numbers: Numbers, options: ReadOptions) -> str:
    """Columns of x and y that name no system are in the network's."""
    of_network = options.frame.crs if options.frame else ""
    if "lat" in numbers:
        return crs.WGS84 if of_network else ""
    return table.crs or (of_network if options.frame and options.frame.geographic else "")


def _coordinate_unit(stated: dict[str, Unit], system: str) -> Unit | None:
    found = {f"{key} is": stated[key] for key in "xy" if key in stated}
    if system and (unit := crs.unit_of(system)):
        found["the reference system counts"] = unit
    if len(set(found.values())) > 1:
        raise InputError(f"the units differ: {', '.join(f'{what} in {unit.symbol}' for what, unit in found.items())}")
    return next(iter(found.values()), None)


def _reproject(table: Table, numbers: Numbers, system: str, options: ReadOptions) -> crs.Frame:
    before = ("lon", "lat") if "lat" in numbers else ("x", "y")
    points = np.column_stack([numbers.pop(key) for key in before])
    frame, points = crs.into_frame(system, points, options.frame, options.notify)
    after = ("lon", "lat") if frame.geographic else ("x", "y")
    numbers |= dict(zip(after, points.T.tolist(), strict=True))
    table.columns |= dict(zip(after, [table.columns.pop(key) for key in before], strict=True))
    return frame


def _assumed_unit(stated: dict[str, Unit], options: ReadOptions) -> Unit:
    """Where the network's coordinates state no unit, but other lengths do."""
    key, unit = next(iter(stated.items()))
    if len(set(stated.values())) > 1:
        units = ", ".join(f"{key} is in {unit.symbol}" for key, unit in stated.items())
        raise InputError(f"the units differ: {units}; give that of the coordinates, as in --units m")
    if unit != METRE:
        cause = f"{key} is in {unit.symbol}, but the network's coordinates have no unit"
        raise InputError(f"{cause}; give it in their titles, or as in --units m or --units {unit.symbol}")
    return unit


def check_heights(table: Table, numbers: Numbers, options: ReadOptions) -> None:
    heights = [z for z in numbers.get("z", ()) if z is not None]
    real = [z for z in heights if not is_no_data(z)]
    for row, z in zip(table.rows, numbers["z"], strict=True) if len(real) < len(heights) else ():
        if z is not None and is_no_data(z) and real and (z < 2 * min(*real, 0) or z > 2 * max(*real, 0)):
            raise InputError(f"a height of {z:g} marks an unknown one; fill it in, or {table.remedy('z')}", row.place)
    above = [z for z in heights if z]
    if "lat" in numbers and 1 < len(above) < len(heights) and min(above) > max(100, 2 * (max(above) - min(above))):
        place = table.rows[numbers["z"].index(0)].place
        options.notify(f"{WARNING}{place} is at height 0, but other nodes are above {min(above):g}. Is it unknown?")


def is_no_data(number: float) -> bool:
    """Whether this is one of the numbers that loggers and elevation models write for "unknown"."""
    if abs(number) < 999:
        return False
    return number in (-32768, -32767, 32767, 65535) or bool(re.fullmatch(r"(?:-|9)999+\.(?:0|9+)", repr(float(number))))
