"""The rows around a table's data: titles, comments, units and footers. A row in doubt counts as data."""

import re
from collections.abc import Set

from colgen.errors import InputError
from colgen.files.syntax.text import normalised
from colgen.files.tables.columns import LENGTH_UNITS
from colgen.files.tables.header_units import amount_per_time, split_title
from colgen.files.tables.numerals import BLANKS, looks_measured
from colgen.files.tables.rows import SAMPLE, Row, is_data
from colgen.network.units import unit_named

_RULE = re.compile(r"[-=_+:| ]*(?:---|===)[-=_+:| ]*")
_UNIT = re.compile(
    rf"[(\[][^\d]*[)\]]|{LENGTH_UNITS}|°[cfne]?|deg|degrees|m?v|volts?|dbm?|[$£¥€]|eur|usd", re.IGNORECASE
)
_NO_UNIT = re.compile(r"[(\[]?(?:-?|text|units?:?)[)\]]?", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|average|mean|count)\b:?", re.IGNORECASE)
_REMARK = re.compile(r"(?:total|source|notes?|generated|exported|created|end of|page)[: ].*|\(?\d+ rows.*", re.I | re.S)


def is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(cell[:500]) for cell in row.cells if cell)


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("#", "//", "% ")) or first == "%"


def holds_units(row: Row, id_column: int | None) -> bool:
    """A node called "A" or "m" that lacks its coordinates must not pass for a row of units."""
    unnamed = id_column is not None and "".join(row.cells[id_column : id_column + 1]) in ("", "-")
    beside_id = [cell for i, cell in enumerate(row.cells) if i != id_column and cell not in ("", "-")]
    return bool(unnamed or beside_id) and all(map(_is_unit, row.cells))


def as_units(row: Row, id_column: int | None, used: Set[int]) -> Row | None:
    """The row without its comment mark, if it holds units. Columns that are not `used` may have any."""
    cells = [re.sub(r"^(?:#+|//) *", "", row.cells[0]), *row.cells[1:]]
    known = [cell if i in used or looks_measured(cell) else "" for i, cell in enumerate(cells)]
    units = Row(row.place, cells)
    if holds_units(units, id_column) or (any(known) and holds_units(Row(row.place, known), id_column)):
        return units
    return None


def _is_unit(cell: str) -> bool:
    if _NO_UNIT.fullmatch(cell) or _UNIT.fullmatch(cell):
        return True
    is_blank = cell.lower() in BLANKS and cell != "nA"
    return not is_blank and bool(unit_named(cell) or amount_per_time(cell))


def with_units(header: list[str], units: Row) -> list[str]:
    """The header as if each title had its unit in brackets."""
    titles = list(header)
    for i, (title, cell) in enumerate(zip(header, units.cells, strict=False)):
        if not title or _NO_UNIT.fullmatch(cell):
            continue
        text = cell.strip("()[]")
        above, below = split_title(title)[1], unit_named(text)
        if above and below and above != below:
            raise InputError(f"column {i + 1} is in {below.symbol}, but its title says {above.symbol}", units.place)
        if not above:
            titles[i] = f"{title} ({text})"
    return titles


def is_footer(row: Row, first: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    if _shape(filled[0]) == _shape(first.cells[0]):
        return False
    numbers_in_place = sum(
        looks_measured(a) and looks_measured(b) for a, b in zip(row.cells, first.cells, strict=False)
    )
    return bool(_TOTAL.fullmatch(filled[0]) or (_REMARK.fullmatch(" ".join(filled)) and numbers_in_place < 2))


def data_start(rows: list[Row], width: int, numbers_in_a_row: int, by_spaces: bool) -> int:
    """Where the data begins in a table without a known header. Damaged rows at the top are part of it."""
    whole = [
        i for i, row in enumerate(rows[:SAMPLE]) if len(row.cells) == width and is_data(row.cells, numbers_in_a_row)
    ]
    numeric = [j for j in range(width) if 2 * sum(looks_measured(rows[i].cells[j]) for i in whole) > len(whole)]
    start = next((i for i in whole if all(looks_measured(rows[i].cells[j]) for j in numeric[-2:])), whole[0])
    ids = [row.cells[0] for row in rows[start:]]
    if numbers_in_a_row > 1 and start and rows[start - 1].cells == [str(len(ids) - 1)]:
        cause = f"this counts {len(ids) - 1:,} nodes, but {len(ids):,} rows follow, so one may be a base station"
        raise InputError(f"{cause}; delete the count, and name that node as in --sink-id s1", rows[start - 1].place)
    for i, row in enumerate(rows[:start]):
        is_count = (
            numbers_in_a_row
            and row.cells == [str(len(ids))]
            and (row.cells[0] in ids or not all(map(str.isdecimal, ids)))
        )
        if not is_count and _is_damaged(row, ids[:SAMPLE], width, numeric, by_spaces):
            return i
    return start


def _is_damaged(row: Row, ids: list[str], width: int, numeric: list[int], by_spaces: bool) -> bool:
    first, shapes = row.cells[0], set(map(_shape, ids))
    if _shape(first) in shapes - {""} or all(looks_measured(cell) for cell in row.cells if cell):
        return True
    if len(row.cells) > width or first.endswith(":"):
        return False
    if not any(row.cells[1:]):  # a title, or a name without coordinates
        free_names = len(shapes) > 1 and not all(map(looks_measured, ids))
        return free_names and (" " not in first or any(" " in name for name in ids))
    places = range(1, width) if by_spaces else numeric
    return any(looks_measured(row.cells[j]) for j in places if j < len(row.cells))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", normalised(cell))
