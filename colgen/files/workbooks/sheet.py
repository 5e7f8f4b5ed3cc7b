"""What all kinds of workbook share: cells as text, merged cells, and formulas that have no value."""

import io
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any

from colgen.errors import InputError
from colgen.files.tables.margins import holds_units
from colgen.files.tables.numerals import Exact
from colgen.files.tables.rows import Grid, Row, trimmed
from colgen.files.tables.table import Table, listed
from colgen.network import limits

Cells = dict[int, list[str]]  # by row, from 0
Merge = tuple[int, int, int]  # the first row, the last row and the first column, from 0


class Uncalculated(str):
    """Stands for a formula without a value. It is no number, so it stops the reading only if its column is used."""

    reference: str

    @staticmethod
    def at(row: int, column: int) -> "Uncalculated":
        from openpyxl.utils import get_column_letter

        cell = Uncalculated("a formula that was never calculated")
        cell.reference = f"{get_column_letter(column + 1)}{row + 1}"
        return cell


def refuse_uncalculated(table: Table) -> None:
    found = [
        (row.place, key, cell.reference)
        for row in table.rows
        for key, index in table.columns.items()
        if index < len(row.cells) and isinstance(cell := row.cells[index], Uncalculated)
    ]
    if found:
        place, key, _ = found[0]
        cells = listed(list(dict.fromkeys(reference for _, _, reference in found)), 12)
        advice = "recalculate the workbook in a spreadsheet program, and save it"
        raise InputError(f"{key} is a formula that was never calculated (see {cells}); {advice}", place)


def cell_text(value: Any, digits: int = 1) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else trimmed(str(value))
    return Exact(f"{int(value):0{digits}d}" if float(value).is_integer() else repr(value))


def calamine_sheets(file: io.BytesIO) -> Iterable[tuple[str, Cells, list[Merge]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(file)
    for name in (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(name)
        check_extent(*(index + 1 for index in sheet.end or (0, 0)))
        rows = enumerate(sheet.to_python(skip_empty_area=False))
        cells = {i: [cell_text(value) for value in row] for i, row in rows if row.count("") < len(row)}
        yield name, cells, [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]


def check_extent(rows: int, columns: int) -> None:
    limits.check_limit(rows, limits.MAX_ROWS, "rows")
    limits.check_limit(rows * columns, limits.MAX_CELLS, "cells")


def put(cells: Cells, row: int, column: int, text: str) -> None:
    texts = cells.setdefault(row, [])
    texts += [""] * (column + 1 - len(texts))
    texts[column] = text


def sheet_grid(name: str, cells: Cells, merges: Iterable[Merge]) -> Grid:
    """A merged cell counts for each of its rows that holds anything else, bar a row of units below a header."""
    filled = sorted(i for i, texts in cells.items() if any(texts))
    copies = 0
    for top, bottom, column in sorted(merges):
        text = next(iter(cells.get(top, [])[column:]), "")
        below = filled[bisect_right(filled, top) : bisect_right(filled, bottom)] if text else []
        copies += len(below)
        limits.check_limit(copies, limits.MAX_CELLS, "cells")
        for i in below:
            if isinstance(text, Exact) or not holds_units(Row("", cells[i]), None):
                put(cells, i, column, text)
    for i in filled:
        while not cells[i][-1]:
            cells[i].pop()
    return Grid([Row(f"sheet {name!r}, row {i + 1}", cells[i]) for i in filled], "")
