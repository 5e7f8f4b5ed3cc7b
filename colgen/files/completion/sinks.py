"""The sinks that the options add to a network, or make of its nodes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace

from colgen.errors import InputError
from colgen.files import crs
from colgen.files.completion.further_nodes import as_type, read_further
from colgen.files.nodes.node_layout import NODE_TYPES
from colgen.files.notes import WARNING, Default
from colgen.files.options import Draft, ReadOptions
from colgen.files.sources import name_of
from colgen.files.tables.table import listed
from colgen.network import values
from colgen.network.from_arrays import position_rows
from colgen.network.geometry.globe import earth_centred
from colgen.network.instance import Node, Sink
from colgen.network.values import shown, suggestion

_SAME_PLACE = {False: 1e-6, True: 1e-5}  # by whether positions are degrees, where that is about a metre


def add_sinks(draft: Draft, options: ReadOptions, has_links: bool) -> list[str]:
    """Gives the ids of the sinks that are new to the network."""
    given = [options.sink_ids] if isinstance(options.sink_ids, str) else map(str, options.sink_ids)
    for name in dict.fromkeys([*draft.sink_ids, *given]):
        _make_sink(name, draft)
    own = len(draft.sinks)
    if options.sink_file is not None:
        _add_from_file(draft, options)
    if options.sinks is not None:
        points: Any = options.sinks
        ragged = isinstance(points, list | tuple) and all(isinstance(point, list | tuple) for point in points)
        for point in (row for part in (points if ragged else [points]) for row in position_rows(part, "--sink")):
            draft.sinks.append(_sink_at(next(_free_ids(draft)), point, draft, options))
    added = [sink.id for sink in draft.sinks[own:]]
    if own and added:
        options.notify(f"Added {len(added):,} sink(s) to the {own:,} already in the file.")
    _settle_unplaced(draft, options, has_links)
    if not draft.sinks:
        if not options.is_site:  # or a sink may yet be bought
            options.notify(Default.of("--sink", "connectivity is not required", "no sink, so no need to connect"))
        if named := next(
            (s.id for s in draft.sensors if NODE_TYPES.get(s.id.lower().rstrip("0123456789-_ ") or "-") == "sink"), None
        ):
            options.notify(f"{WARNING}The node {named!r} is a sensor unless --sink-id names it.")
    return added


def _make_sink(name: str, draft: Draft) -> None:
    ids = [sensor.id for sensor in draft.sensors]
    if name in ids:
        draft.sinks.append(as_type(Sink, draft.sensors.pop(ids.index(name))))
    elif name in draft.unplaced:
        draft.unplaced[name] = "sink"
    elif all(sink.id != name for sink in draft.sinks):
        raise InputError(f"no node has the id {shown(name)}{suggestion(name, ids)}", "--sink-id")


def _free_ids(draft: Draft) -> Iterator[str]:
    taken = {node.id for node in (*draft.sensors, *draft.sinks)}
    return (name for i in itertools.count(1) if (name := f"b{i}") not in taken)


def _add_from_file(draft: Draft, options: ReadOptions) -> None:
    """A sink that the network lists too, at the same place, is that node."""
    assert options.sink_file is not None
    nodes, source = read_further(options.sink_file, "sink", draft, options)
    known = {node.id: node for node in (*draft.sensors, *draft.sinks)}
    for node in nodes:
        if node.id not in known:
            draft.sinks.append(as_type(Sink, node))
            draft.unplaced.pop(node.id, None)
        elif _same_place(node, known[node.id]):
            _make_sink(node.id, draft)
        elif isinstance(source, Draft) and "id" not in source.remedies:  # the row has no id of its own
            draft.sinks.append(replace(as_type(Sink, node), id=next(n for n in _free_ids(draft) if n not in known)))
        else:
            cause = f"the network has a node {shown(node.id)} at another place"
            advice = "rename one, or number the sinks with --sink-columns id=-"
            raise InputError(f"{cause}; {advice}", file=name_of(options.sink_file, "sinks"))
    for name in source.unplaced if isinstance(source, Draft) else ():
        if name in known:
            _make_sink(name, draft)
        else:
            draft.unplaced[name] = "sink"


def _same_place(one: Node, other: Node) -> bool:
    axes = ("lat", "lon") if one.lat is not None else ("x", "y")
    pairs = [(getattr(one, axis), getattr(other, axis)) for axis in axes]
    return all(b is None or abs(a - b) <= _SAME_PLACE[one.lat is not None] for a, b in pairs)


def _settle_unplaced(draft: Draft, options: ReadOptions, has_links: bool) -> None:
    """Links reach a sink wherever it is. Without any sink, the network would not need to be connected at all."""
    names = [name for name, kind in draft.unplaced.items() if kind == "sink"]
    shown_names = listed(map(shown, names))
    if names and has_links and options.amplifier is None:
        draft.sinks += [Sink(name) for name in names]
        options.notify(f"Kept the sink(s) {shown_names} without a position, since links say who reaches them.")
        draft.unplaced = {name: kind for name, kind in draft.unplaced.items() if kind != "sink"}
    elif names and not draft.sinks:
        cause = f"no sink is left without {shown_names}, which has no position"
        raise InputError(f"{cause}; give it one, or add a sink with --sink, or say who reaches it with --links")
    elif names:
        options.notify(f"{WARNING}Skipped the sink(s) {shown_names} for want of a position.")


def _sink_at(name: str, point: list[float], draft: Draft, options: ReadOptions) -> Sink:
    for number in point:
        values.COORDINATE.check(number, "--sink")
    height = point[2] if len(point) > 2 else None
    if not draft.geographic:
        return Sink(name, point[0], point[1], height)
    nodes = (*draft.sensors, *draft.sinks, *draft.targets)
    sites = earth_centred(np.array([(node.lon, node.lat) for node in nodes if node.lat is not None]))
    lat, lon = point[:2]
    as_given, swapped = _metres_to(sites, lat, lon), _metres_to(sites, lon, lat)
    if as_given == swapped == math.inf:
        if not (draft.frame and draft.frame.crs):
            raise InputError(f"the file is in degrees, so a sink is LAT,LON, which {lat:g},{lon:g} is not", "--sink")
        lon, lat = crs.transformed(np.array([point[:2]]), draft.frame.crs, crs.WGS84)[0].tolist()
    elif as_given > 10 * swapped and as_given > (draft.keys.get("radio_range") or 0):
        lat, lon = lon, lat
        options.notify(
            f"{WARNING}--sink takes LAT,LON, but only the other order is near the network, so that was used."
        )
    nearest = _metres_to(sites, lat, lon)
    options.notify(f"Sink {name} is at latitude {lat}, longitude {lon}, {nearest:,.0f} m from the nearest node.")
    return Sink(name, lat=lat, lon=lon, z=height)


def _metres_to(sites: np.ndarray, lat: float, lon: float) -> float:
    if values.LATITUDE.fault(lat) or values.LONGITUDE.fault(lon):
        return math.inf
    return float(np.linalg.norm(sites - earth_centred(np.array([[lon, lat]])), axis=1).min())
