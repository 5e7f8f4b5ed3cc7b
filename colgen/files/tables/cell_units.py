"""Units that stand in a table's cells, or in a column of their own, rather than in its titles."""

import re

from colgen.errors import InputError
from colgen.files.syntax.text import normalised
from colgen.files.tables.columns import Vocabulary
from colgen.files.tables.header_units import bracketed, in_volts, split_title
from colgen.files.tables.numerals import BLANKS, unit_in
from colgen.files.tables.rows import SAMPLE, Row
from colgen.network.units import Unit, measured_by
from colgen.network.values import shown

_UNIT_TITLE = re.compile(r"(.*?)(?:units?|uom)")
_KEYS = {"length": ("x", "y"), "battery": ("battery", "percent", "charge"), "power": ("power",)}
_LIKE_A_LABEL = ("A", "C", "W")  # as in the room 12A


def with_cell_units(titles: list[str], rows: list[Row]) -> list[str]:
    """The titles as if they stated the unit of their cells, since a unit helps to tell what a column holds."""
    found = list(titles)
    for i, title in enumerate(titles):
        cells = (row.cells[i] for row in rows[:SAMPLE] if i < len(row.cells))
        unit = next((unit for cell in cells if (unit := unit_in(cell)) and _is_plain(cell, unit)), "")
        if title and unit and not split_title(title)[1] and not bracketed(title):
            found[i] = f"{title} ({unit})"
    return found


def _is_plain(cell: str, unit: str) -> bool:
    return unit not in _LIKE_A_LABEL or " " in cell or "." in cell


def agreed_unit(
    above: Unit | None, in_cells: str | None, within: Unit | None, of: str, place: str | None = None
) -> Unit | None:
    """A column's unit. `above` is its title's. Its cells say `in_cells`, which names the unit `within`, or none."""
    if in_cells and (within is None or above not in (None, within)):
        expected = f"the title says {above.symbol}" if above else f"that is no unit of {of}"
        raise InputError(f"the cells are in {in_cells}, but {expected}", place)
    return above or within


def with_unit_columns(titles: list[str], rows: list[Row], vocabulary: Vocabulary) -> list[str]:
    """The titles as if they stated the unit that a column such as `battery_unit` or `unit` gives them."""
    titles = list(titles)
    for index, title in enumerate(titles):
        named = _UNIT_TITLE.fullmatch(normalised(title))
        cells = {row.cells[index] for row in rows if index < len(row.cells)} if named else set()
        found = sorted(cell for cell in cells if cell.lower() not in BLANKS)
        if not named or not found or not all(_measure(unit) for unit in found):
            continue  # a unit may be a flat, or a device
        owners = [
            i for i, other in enumerate(titles) if i != index and named[1] and normalised(other).startswith(named[1])
        ]
        if not owners and (not named[1] or re.fullmatch("length|pos.*|coord.*|xy|distance|loc.*", named[1])):
            keys = {key for unit in found for key in _KEYS.get(_measure(unit) or "", ())}
            owners = [i for i, other in enumerate(titles) if vocabulary.key_of(other) in keys]
        owners = [i for i in owners if vocabulary.key_of(f"{titles[i]} ({found[0]})") or vocabulary.key_of(titles[i])]
        if owners and len(found) > 1:
            raise InputError(f"a column has one unit, but {shown(title)} has {shown(found[0])} and {shown(found[1])}")
        for i in owners:
            if not split_title(titles[i])[1] and not bracketed(titles[i]):
                titles[i] = f"{titles[i]} ({found[0]})"
    return titles


def _measure(unit: str) -> str | None:
    if unit == "%" or unit.lower() == "percent" or in_volts(f"({unit})"):
        return "battery"
    return measured_by(unit) or ("power" if measured_by(unit.partition("/")[0]) == "battery" else None)
