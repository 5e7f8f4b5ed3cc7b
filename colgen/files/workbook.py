"""The sheets of an xlsx workbook as grids."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from colgen.errors import InputError
from colgen.files.numerals import Exact
from colgen.files.rows import Grid, Row, trimmed
from colgen.files.text import check_size
from colgen.network import limits

_UNCALCULATED = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_sheets(data: bytes) -> dict[str, Grid]:
    """The sheets that hold anything, by name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            grids = dict(_sheets(data))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise InputError(
            f"this is not a readable xlsx workbook ({type(error).__name__}); save it as xlsx or CSV"
        ) from None
    if not any(grid.rows for grid in grids.values()):
        raise InputError("the workbook is empty")
    return {name: grid for name, grid in grids.items() if grid.rows}


def _sheets(data: bytes) -> Iterator[tuple[str, Grid]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()))
        parts = [name for name in archive.namelist() if "worksheets/" in name]
        uncalculated = any(_UNCALCULATED.search(archive.read(name)) for name in parts)
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if uncalculated else None
    for sheet in book.worksheets:
        yield sheet.title, Grid(list(_rows(sheet, formulas[sheet.title] if formulas else None)), "")


def _rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs store a wrong size, which would cut rows off
    sources = formulas.iter_rows() if formulas else None
    cells_seen = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        cells_seen += len(cells) + 1
        limits.check_limit(cells_seen, limits.MAX_CELLS, "cells")
        texts = [_text(cell) for cell in cells]
        for i, source in enumerate(next(sources) if sources else ()):
            if source.data_type == "f" and cells[i].value is None and cells[i].data_type == "n":
                texts[i] = "a formula that was never calculated"
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(f"sheet {sheet.title!r}, row {number}", texts)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else trimmed(str(value))
    if not float(value).is_integer():
        return Exact(repr(value))
    padded = re.fullmatch("0+", cell.number_format or "")  # the id 007, stored as 7 with the format 000
    return Exact(f"{int(value):0{len(padded[0]) if padded else 1}d}")
