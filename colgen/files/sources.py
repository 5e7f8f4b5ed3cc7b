"""Tell the formats apart by content, and hand each to its reader."""

import os
import re
from collections.abc import Callable, Set
from dataclasses import replace
from typing import Any, NamedTuple

from colgen.errors import InputError
from colgen.files.drafting import NO_POSITIONS, to_draft
from colgen.files.formats.contents import Contents, Record, to_grid
from colgen.files.formats.frames import frame_grid, is_frame
from colgen.files.formats.matlab import parse_matrices, parse_scalars, without_closing_semicolons
from colgen.files.formats.neo import is_neo, read_neo
from colgen.files.formats.networkx_graphs import is_graph, read_graph
from colgen.files.formats.ns2 import is_ns2, read_ns2
from colgen.files.formats.record_links import links_in, listed_links
from colgen.files.formats.record_tables import tables_in
from colgen.files.formats.records import read_records
from colgen.files.formats.sheets import Sheets, has_header, one_table, read_workbook
from colgen.files.formats.tsplib import is_tsplib, read_tsplib
from colgen.files.formats.zone_list import is_zone_list, read_zone_list
from colgen.files.graphs.dimacs import is_dimacs, read_dimacs
from colgen.files.graphs.matrix_market import is_matrix_market, read_matrix_market
from colgen.files.instance_json import from_document, is_instance, site_from_document
from colgen.files.maps.geojson import is_geojson, read_geojson
from colgen.files.options import Draft, ReadOptions, Source
from colgen.files.syntax.archive import ZIP_SIGNATURE, Parts, unpack
from colgen.files.syntax.json_input import parse_json, refuse_non_finite
from colgen.files.syntax.text import FilePath, decode, read_bytes
from colgen.files.syntax.yaml_input import is_yaml, parse_yaml, with_numbers
from colgen.files.tables.columns import LINKS, NODES
from colgen.files.tables.link_table import ListedLinks, from_matrix, read_links
from colgen.files.tables.rows import Grid
from colgen.files.tables.table import Table, TableFinder
from colgen.network.records import InstanceKeys

_JSON = re.compile(r"\s*(?://[^\n]*\n\s*)*(?:\{(?![0-9A-Fa-f]{8}-)|\[\s*[\[{\]\d\"])")
_JSON_TITLE = re.compile(r"\A\{[^\n]*\}[ \t]*(?=\n\w[^\n{}]*[,;\t])")  # as above the table of a k7 trace
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_UNREAD = {
    b"MATLAB 5.0": "this is a binary MAT-file; save the matrix with writematrix",
    b"\x1f\x8b": "this file is compressed; unpack it first",
}


class Kmz(NamedTuple):
    layers: Parts


def name_of(source: Source, in_memory: str) -> FilePath:
    """What messages call it."""
    return source if isinstance(source, str | os.PathLike) else in_memory


def read_source(source: Source, options: ReadOptions, unmarked: str = "sensor") -> InstanceKeys | Draft:
    """A file of nodes. `unmarked` is the type of those that it does not mark otherwise."""
    # Beside --area, the spacing is the area's, and a line counts only in the file of targets.
    holds_fences = unmarked == "target" or (unmarked == "sensor" and options.area is None)
    options = replace(options, takes_lines=holds_fences and options.spacing is not None)
    finder = TableFinder(NODES, options.columns, options)
    found: InstanceKeys | Draft | Contents
    if is_graph(source):
        _refuse_sheet(options)
        found = read_graph(source, options.notify)
    else:
        found = _parse(_read_content(source, options), finder, options, unmarked)
    return to_draft(found, finder, options, unmarked) if isinstance(found, Contents) else found


def read_table(source: Source, finder: TableFinder, options: ReadOptions) -> Table:
    """The one table of another kind, such as charges, that a text, a workbook, a frame, JSON or YAML holds."""
    return finder.find(_grid(_read_content(source, options), finder, options))


def read_unparsed(source: Source, options: ReadOptions) -> tuple[str | Sheets, Any]:
    """A file's text or sheets, and its plain values if it is JSON, for a reader that finds its own table."""
    content = _read_content(source, options)
    if isinstance(content, Kmz):
        raise InputError("this is a map, not a table")
    return content, parse_json(content, True, True) if isinstance(content, str) and _JSON.match(content) else None


def document_or_table(source: Source, is_own: Callable[[Any], bool], finder: TableFinder, options: ReadOptions) -> Any:
    """The plain values of JSON or YAML in a format of ours, and else the one table that the file holds."""
    content = _read_content(source, options)
    if isinstance(content, str) and not _is_xml(content) and is_own(document := _document(content, as_typed=False)):
        return document if _JSON.match(content) else with_numbers(document)
    return finder.find(_grid(content, finder, options))


def read_link_file(source: Source, ids: Set[str], options: ReadOptions) -> ListedLinks:
    """A table or a matrix of links, or the links of a file that lists nodes too."""
    finder = TableFinder(LINKS, options.link_columns, options)
    content = _read_content(source, options)
    if isinstance(content, str) and (records := _link_records(content, finder, options)):
        return read_links(finder.titled(to_grid(records)), ids, options)
    return read_links(finder.find(from_matrix(_grid(content, finder, options), ids)), ids, options)


def _link_records(text: str, finder: TableFinder, options: ReadOptions) -> list[Record]:
    if _is_xml(text):
        if records := _from_xml(text, options).links:
            return records
        raise InputError("this file lists no links")
    document = _document(text)
    if (records := links_in(document)) or not isinstance(document, dict):
        return records
    is_table = any(has_header(grid, finder) for _, grid in tables_in(document, finder.is_header))
    return [] if is_table else listed_links("links", document)


def _grid(content: str | Sheets | Kmz, finder: TableFinder, options: ReadOptions) -> Grid:
    if isinstance(content, Kmz) or (isinstance(content, str) and _is_xml(content)):
        return _from_xml(content, options).grids[0][0]
    if not isinstance(content, str):
        return one_table(content, finder, options)
    document = _document(content, flat=True)
    if not isinstance(document, dict | list):
        return finder.split(_JSON_TITLE.sub("", content))
    if is_geojson(document):
        return read_geojson(document).grids[0][0]
    return one_table(dict(tables_in(document, finder.is_header)), finder, options)


def _parse(
    content: str | Sheets | Kmz, finder: TableFinder, options: ReadOptions, kind: str
) -> InstanceKeys | Draft | Contents:
    if graph := _graph_without_positions(content, finder, options):
        return graph
    if isinstance(content, dict):
        return read_workbook(content, finder, options, kind)
    if isinstance(content, Kmz) or _is_xml(content):
        _refuse_sheet(options)
        return _from_xml(content, options)
    if (document := _document(content, as_typed=False)) is not None:
        return _from_document(document, content, finder, options, kind)
    _refuse_sheet(options)
    if is_tsplib(content):
        return read_tsplib(content, options.notify)
    if is_ns2(content):
        return read_ns2(content, options.notify)
    if is_zone_list(content):
        _refuse_columns(options)
        return read_zone_list(content, options)
    grid = finder.split(without_closing_semicolons(_JSON_TITLE.sub("", content)))
    if not has_header(grid, finder) and has_header(grid, TableFinder(LINKS, None, options)):
        raise InputError(
            "this is a link table; give it with --links, beside a table of the nodes, or give --watch-neighbours"
        )
    title = _JSON_TITLE.match(content)
    return Contents([(grid, None)], settings=parse_json(title[0], True, True) if title else {})


def _graph_without_positions(content: str | Sheets | Kmz, finder: TableFinder, options: ReadOptions) -> Contents | None:
    """A bare list of edges looks like one of points, so only `watch_neighbours` tells them apart."""
    if isinstance(content, str) and (is_dimacs(content) or is_matrix_market(content)):
        if not options.watch_neighbours:
            raise InputError(NO_POSITIONS)
        _refuse_sheet(options)
        return (read_dimacs if is_dimacs(content) else read_matrix_market)(content, options.notify)
    if not options.watch_neighbours or options.links is not None or isinstance(content, Kmz):
        return None
    if isinstance(content, str):
        is_other = _is_xml(content) or _JSON.match(content) or has_header(finder.split(content[:200_000]), finder)
    else:
        is_other = any(has_header(grid, finder) for grid in content.values())
    if is_other:
        return None
    from colgen.files.graphs.edge_list import read_edge_list

    return read_edge_list(content, options)


def _is_xml(text: str) -> bool:
    return text.startswith("<?xml") or bool(re.match(r"\s*<[?!a-zA-Z]", text) and text.rstrip().endswith(">"))


def _document(text: str, as_typed: bool = True, flat: bool = False) -> Any:
    """The plain values of JSON, YAML or MATLAB text, and None for any other. `flat` YAML need not nest anything."""
    if _JSON_TITLE.match(text):
        return None
    if _JSON.match(text) and not re.match(r"\s*\[\s*\d", text):
        return parse_json(text, True, as_typed)
    if is_yaml(text, flat):
        return parse_yaml(text)
    matrices = parse_matrices(text)
    if len(matrices) > 1 or any(value and isinstance(value[0], list) for value in matrices.values()):
        return parse_scalars(text) | matrices
    return parse_json(text, True, as_typed) if _JSON.match(text) else None


def _from_document(
    document: Any, text: str, finder: TableFinder, options: ReadOptions, kind: str
) -> InstanceKeys | Draft | Contents:
    """An instance's JSON is parsed once, to numbers. Any other is parsed again, to keep its decimals as typed."""
    is_json = bool(_JSON.match(text))
    if isinstance(document, list) and any(map(is_instance, document)):
        raise InputError("this is a list of instances; give each a file of its own")
    if not is_instance(document):
        _refuse_barriers(document, options)
    if is_geojson(document):
        _refuse_sheet(options)
        return read_geojson(_document(text) if is_json else document, options.takes_lines)
    if not is_neo(document) and not is_instance(document):
        return read_records(_document(text) if is_json else document, finder.is_header, options, kind)
    _refuse_sheet(options)
    _refuse_columns(options)
    document = document if is_json else with_numbers(document)
    if is_neo(document):
        return read_neo(document, options.notify)
    refuse_non_finite(document)
    if options.confidence is not None:  # without which a file with `detection` is no instance yet
        document["confidence"] = float(options.confidence)
    instance = site_from_document(document) if options.is_site else from_document(document)
    if instance.links is not None and instance.radio_range is not None:
        options.notify("'links' says who can send to whom; 'radio_range' adds none.")
    return instance


def _from_xml(content: str | Kmz, options: ReadOptions) -> Contents:
    from colgen.files.formats.cooja import read_cooja
    from colgen.files.formats.graphml import read_graphml
    from colgen.files.maps.gpx import read_gpx
    from colgen.files.maps.kml import read_kml, read_kmz
    from colgen.files.syntax.xml_input import parse_xml

    if isinstance(content, Kmz):
        return read_kmz(content.layers, options)
    root = parse_xml(content)
    if root.tag == "graphml":
        return read_graphml(root)
    if root.tag in ("kml", "Document", "Folder"):
        return read_kml(root, options)
    return read_gpx(root, options.notify) if root.tag == "gpx" else read_cooja(root)


def _read_content(source: Any, options: ReadOptions) -> str | Sheets | Kmz:
    """A file's text, or its sheets if it is a workbook of any kind. A data frame is one sheet."""
    if is_frame(source):
        _refuse_sheet(options)
        return {"": frame_grid(source)}
    data = read_bytes(source)
    for signature, cause in _UNREAD.items():
        if data.startswith(signature):
            raise InputError(cause)
    parts = unpack(data) if data.startswith(ZIP_SIGNATURE) else None
    layers = {name: part for name, part in (parts or {}).items() if re.fullmatch(r"(?!__MACOSX).*\.(?i:kml)", name)}
    if layers:
        return Kmz(layers)
    if parts is not None or data.startswith(_XLS_SIGNATURE):
        from colgen.files.workbooks.workbook import read_sheets

        return read_sheets(data, parts)
    return decode(data, options.encoding, options.notify)


def _refuse_barriers(document: Any, options: ReadOptions) -> None:
    listed = document.get("barriers") if isinstance(document, dict) else None
    is_ours = isinstance(listed, list) and any(isinstance(each, dict) and "area" in each for each in listed)
    if is_ours and not options.ignore.covers("barriers"):
        raise InputError("only an instance holds them; convert with --ignore barriers, then add them", "barriers")


def _refuse_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise InputError("--sheet is for workbooks, and for lists of nodes in JSON or YAML")


def _refuse_columns(options: ReadOptions) -> None:
    if options.columns is not None:
        raise InputError("--columns is for tables and other lists of nodes")
