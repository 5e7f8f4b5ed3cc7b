"""Tell the formats apart by content, and hand each to its reader."""

import re
from collections.abc import Iterator
from typing import Any

from colgen.errors import InputError
from colgen.files import geojson
from colgen.files.columns import LINKS, NODES, squash
from colgen.files.instance_json import from_document
from colgen.files.json_input import parse_json
from colgen.files.link_table import read_links
from colgen.files.node_layout import NODE_TYPES
from colgen.files.node_table import read_nodes
from colgen.files.options import Draft, ReadOptions
from colgen.files.rows import SAMPLE, Grid, is_data
from colgen.files.table import TableFinder, listed
from colgen.files.text import FilePath, decode, naming, read_bytes
from colgen.files.zone_list import is_zone_list, read_zone_list
from colgen.network.instance import Instance
from colgen.network.values import shown

_JSON = re.compile(r"\s*(?://[^\n]*\n\s*)*(?:\{(?![0-9A-Fa-f]{8}-)|\[\s*[\[{\]\d\"])")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "this file is compressed; unpack it first",
}

Sheets = dict[str, Grid]


def read_source(path: FilePath, options: ReadOptions, unmarked: str = "sensor") -> Instance | Draft:
    content = _content(path, options)
    finder = TableFinder(NODES, options.columns, options.notify)
    if isinstance(content, dict):
        return _from_workbook(content, finder, options, unmarked)
    if _JSON.match(content):
        document = parse_json(content)
        if geojson.is_geojson(document):
            return read_nodes(finder.find(geojson.to_grid(document, options.notify)), options, unmarked)
        _refuse_columns(options)
        return _instance(document, options)
    if (re.match(r"\s*<[?!a-zA-Z]", content) and content.rstrip().endswith(">")) or content.startswith("<?xml"):
        from colgen.files.cooja import read_cooja

        _refuse_columns(options)
        return read_cooja(content)
    if is_zone_list(content):
        _refuse_columns(options)
        return read_zone_list(content, options)
    grid = finder.split(content)
    if not _has_header(grid, finder) and _has_header(grid, TableFinder(LINKS, None, options.notify)):
        raise InputError("this is a link table; give it with --links, beside a table of the nodes")
    return read_nodes(finder.find(grid), options, unmarked)


def read_link_file(path: FilePath, ids: set[str], options: ReadOptions) -> tuple[tuple[str, str], ...]:
    finder = TableFinder(LINKS, options.link_columns, options.notify)
    with naming(path):
        content = _content(path, options)
        if isinstance(content, str):
            return read_links(finder.find(finder.split(content)), ids, options)
        sheets = _tables(content, finder, None)
        if len(sheets) > 1:
            raise InputError(f"several sheets could hold the links: {listed(list(map(shown, sheets)))}")
        return read_links(finder.find(*sheets.values()), ids, options)


def _content(path: FilePath, options: ReadOptions) -> str | Sheets:
    data = read_bytes(path)
    for signature, cause in _UNREAD.items():
        if data.startswith(signature):
            raise InputError(cause)
    if data.startswith(b"PK\x03\x04"):
        from colgen.files.workbook import read_sheets

        return read_sheets(data)
    if options.sheet is not None:
        raise InputError("--sheet is for xlsx workbooks")
    return decode(data, options.encoding, options.notify)


def _instance(document: Any, options: ReadOptions) -> Instance:
    instance = from_document(document)
    if instance.links is not None and instance.radio_range is not None:
        options.notify("'links' says who can send to whom; 'radio_range' adds none.")
    return instance


def _refuse_columns(options: ReadOptions) -> None:
    if options.columns is not None:
        raise InputError("--columns is for tables and GeoJSON")


def _has_header(grid: Grid, finder: TableFinder) -> bool:
    return any(finder.is_header(row.cells) for row in grid.rows[:SAMPLE])


def _tables(sheets: Sheets, finder: TableFinder, chosen: str | None) -> Sheets:
    """The sheets that could be meant."""
    if chosen is not None:
        names = [name for name in sheets if name.lower() == chosen.lower()]
        if not names:
            raise InputError(
                f"there is no sheet {shown(chosen)}; those with data are {listed(list(map(shown, sheets)))}"
            )
        sheets = {names[0]: sheets[names[0]]}
    sheets = {name: _unpasted(grid, finder) for name, grid in sheets.items()}
    headed = {name: grid for name, grid in sheets.items() if _has_header(grid, finder)}
    numeric = {name: grid for name, grid in sheets.items() if any(is_data(r.cells, 2) for r in grid.rows[:SAMPLE])}
    return headed or numeric or dict([next(iter(sheets.items()))])


def _unpasted(grid: Grid, finder: TableFinder) -> Grid:
    """Text that was pasted into one column is split like text."""
    if any(len(row.cells) > 1 for row in grid.rows):
        return grid
    return finder.split("\n".join(row.cells[0] for row in grid.rows))


def _from_workbook(sheets: Sheets, finder: TableFinder, options: ReadOptions, unmarked: str) -> Draft:
    draft, tables = Draft(), _tables(sheets, finder, options.sheet)
    if others := [shown(name) for name in sheets if name not in tables]:
        options.notify(f"Read {listed(list(map(shown, tables)))}, not {listed(others)}; --sheet changes that.")
    for grid, kind in _typed(tables, unmarked):
        part = read_nodes(finder.find(grid), options, kind)
        draft.sensors += part.sensors
        draft.sinks += part.sinks
        draft.targets += part.targets
    return draft


def _typed(tables: Sheets, unmarked: str) -> Iterator[tuple[Grid, str]]:
    """Several sheets are read together if they are named for the sensors, the sinks and the targets."""
    kinds = [NODE_TYPES.get(word) or NODE_TYPES.get(word.removesuffix("s")) for word in map(squash, tables)]
    if len(tables) > 1 and (None in kinds or len(set(kinds)) < len(kinds)):
        raise InputError(f"several sheets hold nodes: {listed(list(map(shown, tables)))}; choose one with --sheet")
    for grid, kind in zip(tables.values(), kinds, strict=True):
        yield grid, kind if kind and len(tables) > 1 else unmarked
