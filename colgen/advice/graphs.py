"""The network for graph tools and maps."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from colgen.advice.consistency import checked_view
from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.lifetime.seasons.charges import mean_charges
from colgen.lifetime.usage.spending import charge_left
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance, Node
from colgen.network.radio import links_to_sensors, links_to_sinks
from pricing.support.sparse import from_pairs

Facts = dict[str, Any]

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def graphml(instance: Instance, result: Result | None = None) -> bytes:
    """A directed graph of sensors, sinks and targets, with "radio" and "senses" edges.

    Nodes are keyed "sensor:ID" and so on, since a target may share a sensor's id.
    """
    import networkx

    view = _view_of(instance, result)
    arrays, graph, used = instance.arrays, networkx.DiGraph(), _link_use(view)
    unused = {"time": 0.0} | ({"mean_rate": 0.0} if view.costs else {})
    graph.graph.update(_units(instance))
    keys: dict[str, list[str]] = {"sensor": [], "sink": [], "target": []}
    for facts in _nodes(view, result):
        texts = {key: _xml_text(value) for key, value in facts.items() if isinstance(value, str)}
        keys[facts["type"]].append(f"{facts['type']}:{texts['id']}")
        attributes = facts | texts
        graph.add_node(keys[facts["type"]][-1], label=attributes.pop("id"), **attributes)
    radio = (
        instance.sinks
        or instance.links is not None
        or not np.isnan([arrays.radio_range, arrays.sensor_xyz[:, 0]]).any()
    )
    delivery = _delivery(instance)
    ends = (("sensor", arrays.sensor_ids, links_to_sensors), ("sink", arrays.sink_ids, links_to_sinks))
    for group, ids, find_links in ends if radio else ():
        links = find_links(instance)
        for a, b in zip(links.owners().tolist(), links.items.tolist(), strict=True):
            if (group, a) != ("sensor", b):
                usage = {} if result is None else used.get((arrays.sensor_ids[a], ids[b]), unused)
                rate = delivery.get((arrays.sensor_ids[a], ids[b]), {})
                graph.add_edge(keys["sensor"][a], keys[group][b], type="radio", **rate, **usage)
    options = view.network.options
    sensed = from_pairs(options.sensor[options.senses.owners()], options.senses.items, len(arrays.sensor_ids))
    for a, b in zip(sensed.owners().tolist(), sensed.items.tolist(), strict=True):
        graph.add_edge(keys["sensor"][a], keys["target"][b], type="senses")
    file = io.BytesIO()
    networkx.write_graphml(graph, file, named_key_ids=False)
    return file.getvalue()


def geojson(instance: Instance, result: Result | None = None) -> bytes:
    """A point for each sensor, sink and target and, with a result, a line for each link that its routes use."""
    if instance.arrays.frame is None:
        raise InputError("GeoJSON needs latitude and longitude, which this network lacks; GraphML takes any network")
    view = _view_of(instance, result)
    features, stations = [], {}
    for facts in _nodes(view, result):
        point = None
        if "lat" in facts:
            point = [math.remainder(facts.pop("lon"), 360), *(facts.pop(key) for key in ("lat", "z") if key in facts)]
            if facts["type"] != "target":
                stations[facts["id"]] = point[:2]
        features.append(_feature(point and {"type": "Point", "coordinates": point}, facts))
    delivery = _delivery(instance)
    for (a, b), usage in _link_use(view).items():
        if a in stations and b in stations:
            facts = {"type": "route", "from": a, "to": b} | delivery.get((a, b), {}) | usage
            features.append(_feature(_line(stations[a], stations[b]), facts))
    return msgspec.json.encode({"type": "FeatureCollection", **_units(instance), "features": features}) + b"\n"


def _view_of(instance: Instance, result: Result | None) -> ScheduleView:
    return ScheduleView(compile_network(instance), []) if result is None else checked_view(instance, result)


def _units(instance: Instance) -> Facts:
    named = {"time_unit": instance.rates.time_unit, "battery_unit": instance.units and instance.units.battery}
    return {key: unit for key, unit in named.items() if unit}


def _delivery(instance: Instance) -> dict[tuple[str, str], Facts]:
    return {(sender, receiver): {"delivery": rate} for sender, receiver, rate in instance.delivery}


def _xml_text(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: repr(found[0])[1:-1], text)


def _feature(geometry: Any, facts: Facts) -> Facts:
    return {"type": "Feature", "geometry": geometry, "properties": facts}


def _line(a: list[float], b: list[float]) -> Facts:
    """A line across the date line is cut there, or maps would draw it around the world."""
    if abs(a[0] - b[0]) <= 180:
        return {"type": "LineString", "coordinates": [a, b]}
    edge = math.copysign(180, a[0])
    latitude = a[1] + (b[1] - a[1]) * (edge - a[0]) / (b[0] + 2 * edge - a[0] or 1)
    return {"type": "MultiLineString", "coordinates": [[a, [edge, latitude]], [[-edge, latitude], b]]}


def _nodes(view: ScheduleView, result: Result | None) -> Iterator[Facts]:
    instance, arrays = view.network.instance, view.network.instance.arrays
    left, head_time = _charges_left(view, result), view.time_in(view.heads)
    for number, sensor in enumerate(instance.sensors):
        facts = _facts("sensor", sensor) | (
            {"mains": True} if sensor.mains else {"battery": float(arrays.battery[number])}
        )
        if (capacity := float(instance.capacities[number])) < math.inf:
            facts["capacity"] = capacity
        if result is not None and not sensor.mains:
            facts["charge_left"] = float(left[number])
            if not instance.is_seasonal:
                facts["price"] = float(result.prices.get(sensor.id, 0.0))
            if sensor.id in result.lowest_charges:
                facts["lowest_charge"] = result.lowest_charges[sensor.id]
        if result is not None and view.has_heads:
            facts["head_time"] = float(head_time[number])
        yield facts
    yield from (_facts("sink", sink) for sink in instance.sinks)
    listed = len(instance.targets)
    grid = arrays.target_xyz[listed:, :2]
    axes, grid = (("x", "y"), grid) if arrays.frame is None else (("lon", "lat"), arrays.frame.to_degrees(grid))
    points = [
        Node(name, **dict(zip(axes, row, strict=True)))
        for name, row in zip(arrays.target_ids[listed:], grid.tolist(), strict=True)
    ]
    for target, degree, kind, share in zip(
        (*instance.targets, *points), arrays.degree.tolist(), arrays.target_kind, arrays.min_share.tolist(), strict=True
    ):
        optional = {"kind": arrays.kinds[kind], "min_share": share}
        yield _facts("target", target) | {"degree": degree} | {key: value for key, value in optional.items() if value}


def _charges_left(view: ScheduleView, result: Result | None) -> np.ndarray:
    if result is None or not 0 < (time := view.durations.sum()) < math.inf:
        return view.network.battery
    if not view.network.instance.is_seasonal:
        return charge_left(view.network, view.spent(), time)
    return mean_charges(view.network, result, view.schedule).last.clip(0)


def _facts(group: str, node: Node) -> Facts:
    place = {key: float(value) for key in ("x", "y", "z", "lat", "lon") if (value := getattr(node, key)) is not None}
    return {"id": node.id, "type": group, **place}


def _link_use(view: ScheduleView) -> dict[tuple[str, str], Facts]:
    """For how long each link is used, in the order of first use, and with traffic its bits over the schedule's time."""
    if not view.slots:
        return {}
    nodes, durations, hops = view.node_ids, view.durations, [view.hops(slot) for slot in range(len(view.slots))]
    used = [each.sender * len(nodes) + each.receiver for each in hops]
    links, first, link = np.unique(np.concatenate(used), return_index=True, return_inverse=True)
    figures = {"time": np.bincount(link, durations.repeat([len(each) for each in used]))}
    if view.costs:
        shares = durations / durations.sum() if durations.sum() < math.inf else np.isinf(durations)
        figures["mean_rate"] = np.bincount(link, shares.repeat(view.flows.links.sizes()) * view.flows.bits)
    return {
        (nodes[links[i] // len(nodes)], nodes[links[i] % len(nodes)]): {key: float(v[i]) for key, v in figures.items()}
        for i in np.argsort(first)
    }
