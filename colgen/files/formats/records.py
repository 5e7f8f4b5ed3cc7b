"""Find the lists of nodes in a document of plain values, as JSON, YAML and MATLAB scripts give."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from colgen.errors import InputError
from colgen.files.formats.contents import Contents, to_cell, to_grid, to_row
from colgen.files.formats.flattening import as_record, flatten, has_coordinates, is_placed, is_point
from colgen.files.formats.record_links import LINK_LIST, listed_links, number_if_linked_by_index, take_neighbours
from colgen.files.formats.record_tables import from_columns
from colgen.files.nodes.node_layout import NODE_TYPES, extent_of
from colgen.files.options import ReadOptions
from colgen.files.syntax.json_input import list_at
from colgen.files.syntax.text import Exact, normalised
from colgen.files.tables.columns import NODES
from colgen.files.tables.rows import SAMPLE, Grid, is_data
from colgen.files.tables.table import listed
from colgen.files.tables.unused import node_key_like
from colgen.network import limits
from colgen.network.values import shown

_SENSORS = re.compile(r"(?:end)?devices?|stations?")
_SUFFIX = re.compile(r"(?:positions?|pos|locations?|coordinates|coords|list|xy)$")
_TITLES = ("columns", "fields", "header", "headers", "column_names")

IsHeader = Callable[[Sequence[str]], bool]


class _Found(NamedTuple):
    """Items are records or rows, each with its place. `owner` is the object that holds the list."""

    name: str
    items: list[tuple[str, Any]]
    owner: dict[str, Any]


def type_named(name: str) -> str | None:
    """The type of node that a list, a sheet or a folder is named for."""
    word = _SUFFIX.sub("", normalised(name))
    if not word:
        return None
    return "sensor" if _SENSORS.fullmatch(word) else NODE_TYPES.get(word) or NODE_TYPES.get(word.removesuffix("s"))


def read_records(document: Any, is_header: IsHeader, options: ReadOptions, kind: str = "sensor") -> Contents:
    """`kind` is the type of node that is wanted from the document."""
    lists = _lists(document, is_header, options)
    if not lists:
        raise InputError("found no list of nodes with x and y, or lat and lon; --columns names other keys")
    own = [name for name in lists if type_named(name) == kind != "sensor"]
    chosen = _choose(list(lists), options.sheet or next(iter(own), None))
    if others := [shown(name) for name in lists if name not in chosen]:
        options.notify(f"Read {listed(map(shown, chosen))}, not {listed(others)}; --sheet changes that.")
    _, nodes, owner = lists[next(iter(chosen))]
    contents = Contents([])
    for key, value in (_around(document, owner) or owner).items():
        if LINK_LIST.fullmatch(normalised(key)) and not options.ignore.covers(key) and options.links is None:
            contents.links += (links := listed_links(key, value))
            if links:
                continue
        if key not in lists and key not in _TITLES and not any(_search(value, key, "", {}, is_header)):
            contents.settings[key] = value
    _refuse_ids_as_point(lists, nodes)
    number_if_linked_by_index(nodes, contents.links)
    keys = [key for key in ("neighbors", "neighbours") if not options.ignore.covers(key)]
    contents.links += [link for name in chosen for link in take_neighbours(lists[name].items, keys)]
    contents.grids = [(_grid(lists[name].items, options.columns is None), kind) for name, kind in chosen.items()]
    return contents


def _lists(document: Any, is_header: IsHeader, options: ReadOptions) -> dict[str, _Found]:
    """By name. Those of one name are joined, as when each site lists its "nodes"."""
    lists: dict[str, _Found] = {}
    for found in _search(document, "", "", {}, is_header):
        if options.ignore.covers(found.name) or (first := lists.setdefault(found.name, found)) is found:
            continue
        first.items.extend(found.items)
        for key in sorted(first.owner.keys() | found.owner.keys()):
            one, other = first.owner.get(key), found.owner.get(key)
            matters = LINK_LIST.fullmatch(normalised(key)) or NODES.key_of(key) in ("radio_range", "crs")
            matters = matters or node_key_like(key, [to_cell(one or other)]) not in (None, "z", "sink")
            if matters and one != other and not options.ignore.covers(key):
                cause = f"several lists of {shown(found.name)} differ in the {shown(key)} beside them"
                raise InputError(
                    f"{cause}; put it in each node, or leave it out with --ignore {key}", found.items[0][0]
                )
    return lists


def _around(value: Any, owner: dict[str, Any]) -> dict[str, Any]:
    """The keys of `owner` and of the objects that hold it, if `value` does. The innermost of a name counts."""
    if value is owner or not owner:
        return owner
    beside = value if isinstance(value, dict) else {}
    for inner in value if isinstance(value, list) else beside.values():
        if isinstance(inner, dict | list) and (within := _around(inner, owner)):
            return {key: item for key, item in beside.items() if item is not inner} | within
    return {}


def _refuse_ids_as_point(lists: dict[str, _Found], nodes: list[tuple[str, Any]]) -> None:
    ids = {to_cell(node.get("id")) for _, node in nodes if isinstance(node, dict)}
    for name, found in lists.items():
        place, first = found.items[0]
        names_several = type_named(name) == "sink" and name.endswith("s") and name.lower() != "bs"
        is_one_node = isinstance(first, dict) and len(found.items) == 1 and place.endswith(name)
        if names_several and is_one_node and is_point(at := first.get("position")) and ids >= set(map(to_cell, at)):
            cause = "these may be the ids of sinks, or the position of one"
            raise InputError(f"{cause}; give them with --sink-id or --sink, and --ignore {name}", place)


def _choose(names: list[str], wanted: str | None) -> dict[str, str | None]:
    """One list of sensors first, and then any that are named for sinks or targets."""
    kinds = {name: type_named(name) for name in names}
    extra = {name: kind for name, kind in kinds.items() if kind in ("sink", "target")}
    main = [name for name in names if kinds[name] == "sensor"] or [name for name in names if name not in extra]
    if wanted is not None:
        main = [name for name in names if name.lower() == wanted.lower()][:1]
        if not main:
            raise InputError(f"there is no list {shown(wanted)}; those of nodes are {listed(map(shown, names))}")
        extra = {} if main[0] in extra else extra
    elif len(names) == 1:
        return {names[0]: None}
    if len(main) > 1:
        raise InputError(f"several lists hold nodes: {listed(map(shown, main))}; choose one with --sheet")
    return {**dict.fromkeys(main, "sensor" if extra else None), **extra}


def _search(value: Any, name: str, place: str, owner: dict[str, Any], is_header: IsHeader) -> Iterator[_Found]:
    if not isinstance(value, dict | list) or not value or LINK_LIST.fullmatch(normalised(name)):
        return
    if name == "seasons" and all(is_point(pair) for pair in value):  # lengths and factors, and no positions
        return
    if type_named(name) in ("sink", "target") and is_placed(value):
        yield _Found(name, [(place, as_record(value))], owner)
    elif isinstance(value, dict):
        yield from _search_object(value, name, place, owner, is_header)
    else:
        yield from _search_list(value, name, place, owner, is_header)


def _search_list(value: list[Any], name: str, place: str, owner: Any, is_header: IsHeader) -> Iterator[_Found]:
    limits.check_limit(len(value), limits.MAX_ROWS, "rows")
    items = [(f"{place}[{i}]", item) for i, item in enumerate(value)]
    if all(isinstance(item, list) and not any(isinstance(cell, dict | list) for cell in item) for item in value):
        if any(is_data([str(cell) for cell in item], 2) for item in value[:SAMPLE]):
            titles = _titles(owner, len(value[0])) if type_named(name) not in ("sink", "target") else []
            yield _Found(name, [("the titles", titles), *items] if titles else items, owner)
        return
    if all(isinstance(item, dict) and len(item) == 1 for item in value):  # YAML's "- a: [0, 0]"
        entries = [(at, *next(iter(item.items()))) for at, item in items]
        if len({key for _, key, _ in entries}) == len(entries) > 1 and all(is_placed(own) for _, _, own in entries):
            yield _Found(name, [(at, {"id": key} | as_record(own)) for at, key, own in entries], owner)
            return
    records = [(at, item) for at, item in items if isinstance(item, dict)]
    holds_nodes = any(
        type_named(key) == "sensor" and isinstance(inner, dict | list) and any(_search(inner, key, "", {}, is_header))
        for _, record in records[:SAMPLE]
        for key, inner in record.items()
        if key.endswith("s")
    )
    if not holds_nodes and _have_positions(records, is_header):
        yield _Found(name, items, owner)
        return
    for at, item in items:
        yield from _search(item, name, at, owner, is_header)


def _titles(owner: dict[str, Any], width: int) -> list[str]:
    """Those that stand beside rows, as in pandas' "split" layout. Each is a text, or an object with a name."""
    for key in _TITLES:
        titles: list[Any] = [title.get("name") if isinstance(title, dict) else title for title in list_at(owner, key)]
        if len(titles) == width and all(isinstance(title, str) for title in titles):
            return titles
    return []


def _search_object(value: dict[str, Any], name: str, place: str, owner: Any, is_header: IsHeader) -> Iterator[_Found]:
    nested = {key: item for key, item in value.items() if isinstance(item, dict | list)}
    at = {key: f"{place}.{key}" if place else key for key in nested}
    if columns := _columns(nested, place, is_header):
        yield _Found(name, from_columns(columns, place), owner or _without(value, columns))
        nested = _without(nested, columns)
    placed = {key for key, item in nested.items() if _is_node(item, is_header)}
    below = {key: list(_search(nested[key], key, at[key], value, is_header)) for key in nested if key not in placed}
    if not columns and not any(below.values()) and len(placed) >= (1 if type_named(name) else 2):
        yield _Found(name, [(at[key], {"id": key} | as_record(item)) for key, item in nested.items()], owner)
        return
    for key, item in nested.items():
        yield from below[key] if key in below else _search(item, key, at[key], value, is_header)


def _is_node(item: Any, is_header: IsHeader) -> bool:
    if is_placed(item):
        return True
    return isinstance(item, dict) and is_header([key for key in item if not isinstance(item[key], dict | list)])


def _have_positions(records: list[tuple[str, Any]], is_header: IsHeader) -> bool:
    """Judged by the records' keys, and by one record's cells where a single key may hold the whole point."""
    shapes = {(*record, is_placed(record)): (at, record) for at, record in records}
    names = list(dict.fromkeys(key for _, record in flatten(list(shapes.values())[:SAMPLE]) for key in record))
    return has_coordinates(names) or is_header(names)


def _without(record: dict[str, Any], keys: Any) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}


def _columns(nested: dict[str, Any], place: str, is_header: IsHeader) -> dict[str, dict[Any, Any]]:
    """A table that is stored column by column, as in {"x": [...], "y": [...]}."""
    flat = {
        key: cells
        for key, item in nested.items()
        if (cells := item if isinstance(item, dict) else dict(enumerate(item)))
        and not any(isinstance(cell, dict | list) for cell in cells.values())
        and not (isinstance(item, dict) and is_placed(item))
        and not (type_named(key) in ("sink", "target") and is_point(item))
    }
    if not has_coordinates(list(flat)) and not is_header(list(flat)):
        return {}
    known = [key for key in flat if NODES.key_of(key)] or list(flat)
    for key in known:
        if len(flat[key]) != len(flat[known[0]]):
            raise InputError(f"{shown(key)} and {shown(known[0])} differ in length", place)
    return {key: cells for key, cells in flat.items() if len(cells) == len(flat[known[0]])}


def _are_points_in_space(rows: list[Any]) -> bool:
    """Rows of three numbers whose first cannot be an id, and whose last can be a height."""
    if not all(
        isinstance(row, list) and len(row) == 3 and all(type(n) in (int, float, Exact) for n in row) for row in rows
    ):
        return False
    x, y, z = ([float(str(n)) for n in column] for column in zip(*rows, strict=True))
    return max(map(abs, (*x, *y))) < 1e300 and len(set(x)) < 0.8 * len(x) and max(map(abs, z)) <= extent_of(x, y)


def _grid(items: list[tuple[str, Any]], may_guess: bool) -> Grid:
    values = [item for _, item in items]
    if all(isinstance(item, list) for item in values) and not (may_guess and _are_points_in_space(values)):
        for place, item in items:
            if len(item) != len(items[0][1]):
                raise InputError(f"{len(item)} values where the first row has {len(items[0][1])}", place)
        return Grid([to_row(place, item) for place, item in items], "")
    for place, item in items:
        if not isinstance(item, dict) and not is_point(item):
            raise InputError(f"expected a node, not {shown(item)}", place)
    return to_grid(flatten([(place, as_record(item)) for place, item in items]))
