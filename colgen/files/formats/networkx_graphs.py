"""NetworkX graphs: those that `to_networkx` made, without loss, and any other as a list of nodes."""

from collections.abc import Mapping
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.files.formats.contents import Contents, link_record, to_cell, to_grid, to_plain
from colgen.files.formats.flattening import flatten
from colgen.files.instance_json import FORMAT, from_document, to_bytes
from colgen.files.syntax.text import Notify
from colgen.files.tables.columns import LINKS
from colgen.files.tables.table import listed
from colgen.files.tables.unused import node_key_like
from colgen.network.instance import Instance, Sensor, Sink
from colgen.network.records import Link
from colgen.network.values import FRACTION, shown, suggestion

_GROUPS = {"sensor": ("sensors", Sensor), "sink": ("sinks", Sink)}


def is_graph(source: object) -> bool:
    return hasattr(source, "is_multigraph")


def to_networkx(instance: Instance) -> Any:
    import networkx

    document = msgspec.json.decode(to_bytes(instance))
    graph = networkx.DiGraph()
    for kind, (group, _) in _GROUPS.items():
        for node in document.pop(group, ()):
            position = {"pos": place} if (place := _position(node)) else {}
            graph.add_node(node.pop("id"), type=kind, **position, **node)
    for sender, receiver, *delivery in _radio_links(instance):
        graph.add_edge(sender, receiver, **({"delivery": delivery[0]} if delivery else {}))
    graph.graph.update(document)
    if instance.links is not None:  # for their order; their rates are on the edges alone
        graph.graph["links"] = [link[:2] for link in document["links"]]
    return graph


def read_graph(graph: Any, notify: Notify) -> Instance | Contents:
    if graph.graph.get("format") == FORMAT:
        return _own_instance(graph, notify)
    names = {node: _id_of(node) for node in graph}
    settings = {key: value for key, value in to_plain(graph.graph).items() if key != "name"}
    # Where NetworkX leaves the defaults of GraphML.
    of_nodes, of_edges = settings.pop("node_default", {}), settings.pop("edge_default", {})
    records, links = [], []
    for node, own in graph.nodes(data=True):
        values = {str(key): to_plain(value) for key, value in own.items()}
        own_id = {"id": names[node]}  # edges name the graph's own keys, so those must stay the ids
        records.append((f"node {shown(names[node])}", own_id | of_nodes | values | own_id))
    for a, b, own in graph.edges(data=True):
        attributes = to_plain(own) | {"directed": graph.is_directed()}
        place, link = link_record(f"edge {names[a]} to {names[b]}", (names[a], names[b]), attributes)
        links.append((place, of_edges | link))
    return Contents([(to_grid(flatten(records)), None)], links, settings, str(graph.name), is_graph=True)


def _own_instance(graph: Any, notify: Notify) -> Instance:
    """The graph may have been edited since. Its nodes and edges then count, not the radio ranges."""
    ignored: dict[str, None] = {}

    def known(attributes: Mapping[Any, Any], keys: tuple[str, ...]) -> dict[str, Any]:
        for key in (key for key in attributes if key not in keys):
            ignored[shown(str(key))] = None
            if node_key_like(str(key), [to_cell(to_plain(attributes[key]))]) not in (None, "sink"):
                cause = f"{shown(str(key))} looks as if it matters, but is no key of an instance"
                raise InputError(f"{cause}{suggestion(str(key), keys) or '; rename it, or delete it'}")
        return {key: to_plain(value) for key, value in attributes.items() if key in keys}

    document = known(graph.graph, ("format", *Instance.__struct_fields__))
    document.update(sensors=[], sinks=[])
    for node, own in graph.nodes(data=True):
        place, kind = f"node {shown(_id_of(node))}", own.get("type", "sensor")
        if kind not in _GROUPS:
            raise InputError(f"the type is 'sensor' or 'sink', not {shown(str(kind))}", place)
        group, record = _GROUPS[kind]
        values = known(own, ("type", "pos", *record.__struct_fields__)) | {"id": _id_of(node)}
        values.pop("type", None)
        if (position := values.pop("pos", None)) is not None:
            if not _position(values):
                values |= dict(zip("xyz", position, strict=False))
            elif list(_position(values)) != position:
                raise InputError("'pos' differs from the node's coordinates; change both, or delete one", place)
        document[group].append(values)
    edges = {
        (ends := (_id_of(a), _id_of(b))): [*ends, *_delivery(ends, own)]
        for a, b, own in graph.to_directed(as_view=True).edges(data=True)
    }
    if ignored:
        notify(f"Ignored {listed(list(ignored))}.")
    if document.get("links") is not None:
        kept = [ends for link in document["links"] if (ends := tuple(link[:2])) in edges]  # in their order
        return from_document(document | {"links": [edges[ends] for ends in (*kept, *sorted(edges.keys() - kept))]})
    instance = from_document(document)
    if set(_radio_links(instance)) == set(map(tuple, edges.values())):
        return instance
    notify("The edges are not those of the radio ranges, so they became the instance's links.")
    return instance.replace(links=tuple(edges.values()))


def _delivery(ends: tuple[str, str], attributes: Mapping[Any, Any]) -> list[float]:
    """An edge's delivery rate, if it has one, under any title that a table of links may give it."""
    place, rates = f"edge {ends[0]} to {ends[1]}", {}
    for key, value in attributes.items():
        if (meaning := LINKS.key_of(str(key))) == "rate" and value is not None:
            FRACTION.check(rate := to_plain(value), f"{place}, {key}")
            rates[rate] = shown(str(key))
        elif meaning in ("back_rate", "loss", "etx", "received", "lost"):
            raise InputError(f"{shown(str(key))} is not read here; give the share that arrives as 'delivery'", place)
    if len(rates) > 1:
        raise InputError(f"{' and '.join(rates.values())} give different delivery rates; delete one", place)
    return list(rates)


def _radio_links(instance: Instance) -> list[Link]:
    from colgen.network.radio import links_to_sensors, links_to_sinks

    if instance.rated_links is not None:
        return list(instance.rated_links)
    senders, links = instance.arrays.sensor_ids, list[Link]()
    for lists, ids in ((links_to_sensors(instance), senders), (links_to_sinks(instance), instance.arrays.sink_ids)):
        links += [(sender, ids[k]) for i, sender in enumerate(senders) for k in lists.of(i) if ids[k] != sender]
    return links


def _position(node: Mapping[str, Any]) -> tuple[float, ...]:
    """Where NetworkX draws the node."""
    return tuple(node[axis] for axis in (("lon", "lat") if "lat" in node else ("x", "y")) if axis in node)


def _id_of(node: Any) -> str:
    """A grid graph's nodes are tuples."""
    return "-".join(map(_id_of, node)) if isinstance(node, tuple) else str(node).strip()
