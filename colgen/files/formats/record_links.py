"""The links that a document lists beside its records of nodes, or inside them, as records of their own."""

import re
from collections.abc import Iterator
from typing import Any

from colgen.errors import InputError
from colgen.files.formats.contents import Record, link_record, to_cell
from colgen.files.formats.flattening import as_record, flatten
from colgen.files.formats.record_tables import from_columns
from colgen.files.syntax.text import normalised
from colgen.files.tables.columns import LINKS, NODES
from colgen.files.tables.link_table import UNNAMED
from colgen.files.tables.numerals import looks_numeric, rough
from colgen.network.values import shown

LINK_LIST = re.compile(r"(?:radio)?links|edges|edgelist|connections|arcs|adjacency")


def links_in(document: Any, name: str = "") -> list[Record]:
    """Those under a key such as "links", at any depth. A list on its own is one of links too."""
    if LINK_LIST.fullmatch(normalised(name)) or (not name and isinstance(document, list)):
        return listed_links(name, document)
    inner = document.items() if isinstance(document, dict) else ()
    return [link for key, value in inner for link in links_in(value, key or "-")]


def listed_links(name: str, edges: Any) -> list[Record]:
    """Nothing where the key means something else, as in a web service's links to further pages."""
    if isinstance(edges, dict):
        if not edges or not all(
            isinstance(others, dict | list) and not _is_web_link(others) for others in edges.values()
        ):
            return []
        if {"sender", "receiver"} <= set(map(LINKS.key_of, edges)):  # stored column by column
            return from_columns(edges, name)
        return _rates_if_shares([link for own, others in edges.items() for link in _to(f"{name}.{own}", own, others)])
    if not isinstance(edges, list) or any(map(_is_web_link, edges)):
        return []
    if edges and isinstance(edges[0], list) and {"sender", "receiver"} <= {LINKS.key_of(str(c)) for c in edges[0]}:
        is_titled = not any(re.search(r"\d", str(cell)) for cell in edges[0][:2])  # nodes may be called node1
        rows = (dict(zip(map(str, edges[0]), row, strict=False)) if isinstance(row, list) else row for row in edges[1:])
        edges = list(rows) if is_titled else edges
    links: list[Record] = []
    for i, edge in enumerate(edges):
        if isinstance(edge, dict):
            links.append((f"{name}[{i}]", edge))
        elif isinstance(edge, list) and len(edge) in (2, 3):
            links.append(link_record(f"{name}[{i}]", edge[:2], _attributes(edge[2] if edge[2:] else {})))
        else:
            cause = f"expected a sender and a receiver, not {shown(edge)}"
            raise InputError(f"{cause}; correct it, or leave the links out with --ignore {name}", f"{name}[{i}]")
    is_nested = any(isinstance(value, dict) for _, link in links for value in link.values())
    return _rates_if_shares(flatten(links) if is_nested else links)


def number_if_linked_by_index(nodes: list[tuple[str, Any]], links: list[Record]) -> None:
    """D3's layout: links count the nodes from 0, where the nodes have no numbers of their own."""
    ends = {to_cell(end) for _, link in links for key, end in link.items() if LINKS.key_of(key) in LINKS.pairs[0]}
    if "0" not in ends or not all(map(str.isdecimal, ends)):
        return
    if any(isinstance(node, list) and len(node) != 2 for _, node in nodes):
        return
    own_ids = (entry for _, node in nodes for entry in _ids(as_record(node)))
    if not any(normalised(key) == "id" or str(value) in ends for key, value in own_ids):
        nodes[:] = [(place, {"id": i} | as_record(node)) for i, (place, node) in enumerate(nodes)]


def take_neighbours(nodes: list[tuple[str, Any]], keys: list[str]) -> list[Record]:
    """A link from each node to each of its neighbours, which are removed. `keys` are those that may list them."""
    links: list[Record] = []
    for i, (place, node) in enumerate(nodes):
        for key in keys:
            others = node.get(key) if isinstance(node, dict) else None
            if isinstance(others, dict | list) and _ids(node):
                links += _to(place, node.get("id", _ids(node)[0][1]), others)
                nodes[i] = place, {name: value for name, value in node.items() if name != key}
    return _rates_if_shares(links)


def _to(place: str, sender: Any, others: dict[str, Any] | list[Any]) -> Iterator[Record]:
    """`others` are ids, records with an id, or attributes by id."""
    entries: Any = others.items() if isinstance(others, dict) else ((other, {}) for other in others)
    for other, own in entries:
        if isinstance(other, dict):
            named = [value for key, value in other.items() if LINKS.key_of(key) == "receiver"]
            other, own = next(iter(named or [value for _, value in _ids(other)]), None), other
        yield link_record(place, (sender, other), _attributes(own))


def _attributes(third: Any) -> dict[str, Any]:
    return third if isinstance(third, dict) else {"": third}


def _rates_if_shares(links: list[Record]) -> list[Record]:
    """A link's third value has no name. It is a delivery rate if all are between 0 and 1."""
    thirds = [to_cell(link[""]) for _, link in links if "" in link]
    are_shares = all(
        cell.endswith("%") or (looks_numeric(cell) and 0 <= (rough(cell) or 0) <= 1) for cell in thirds if cell
    )
    title = "rate" if are_shares else UNNAMED
    return [(place, {key or title: value for key, value in link.items()}) for place, link in links] if thirds else links


def _is_web_link(edge: Any) -> bool:
    if isinstance(edge, str):
        return "://" in edge
    return isinstance(edge, dict) and bool(edge.keys() & {"href", "url", "rel"})


def _ids(record: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(key, value) for key, value in record.items() if NODES.key_of(key) == "id"]
