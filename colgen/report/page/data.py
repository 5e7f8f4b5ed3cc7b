"""What the page's scripts draw, as plain numbers. Positions are in units of the map's longer side, with y down.

A place is a node or, numbered after the nodes, a target.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from colgen.report.content.charges import season_bands
from colgen.report.content.loads import Loads, widest_load
from colgen.report.content.names import short_names
from colgen.report.content.playback import Playback

DIGITS = 7  # of times and charges


class _Projection:
    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.side = float((high - low).max())
        self.corner, self.size = np.array([low[0], high[1]]), ((high - low) / self.side).tolist()

    def __call__(self, points: np.ndarray) -> list[list[float]]:
        return ((points - self.corner) * [1, -1] / self.side).round(5).tolist()


def page_data(
    playback: Playback,
    limiting_targets: Sequence[str],
    valuable_sensors: Sequence[str],
    bought: Mapping[str, np.ndarray] = {},
) -> dict[str, Any]:
    """`bought` has the positions of a purchase by id, which need not be those of nodes."""
    layout, arrays, purchased = playback.layout, playback.instance.arrays, np.reshape([*bought.values()], (-1, 2))
    project = _Projection(*layout.box(purchased))
    sample, loads = playback.sample(), Loads(playback)
    short = [*short_names(list(playback.node_number)), *short_names(arrays.target_ids)]
    unserved, stranded = playback.infeasible_nodes()
    return {
        "noun": playback.noun,
        "size": project.size,
        "side": project.side if layout.to_scale else None,
        "lengthUnit": layout.unit,
        "nodes": project(layout.nodes),
        "nodeIds": list(playback.node_number),
        "targets": project(layout.targets),
        "targetIds": arrays.target_ids,
        "shortNames": {place: text for place, text in enumerate(short) if text != playback.place_names[place]},
        "listedTargets": len(playback.instance.targets),
        "area": None if layout.area is None else project(layout.area),
        "obstacles": [{"corners": project(b.corners), "solid": b.solid, "blocks": b.blocks} for b in layout.obstacles],
        "barriers": [{key: project(line) for key, line in each._asdict().items()} for each in layout.barriers],
        "shades": [each._asdict() for each in playback.shades],
        "assignments": [_assignment(playback, number, project) for number in range(len(playback.assignments))],
        "order": playback.waking_order(),
        "times": (playback.times[[*sample, -1]] / playback.unit_size).tolist(),
        "timeUnit": playback.unit_name,
        "dead": np.flatnonzero(playback.dead()).tolist(),
        "repeats": playback.repeats,
        "endless": playback.endless,
        "meanCourse": playback.mean_course,
        "frames": [_frame(playback, loads, number) for number in sample],
        "frameCount": len(playback.frames),
        "batteries": _batteries(playback),
        "loads": _loads(playback, loads, sample),
        "seasons": _seasons(playback),
        "bought": [
            {"at": at, "name": text, "place": playback.node_number.get(name)}
            for at, name, text in zip(project(purchased), bought, short_names(list(bought)), strict=True)
        ],
        "unserved": unserved,
        "stranded": stranded,
        "limiting": [playback.target_number[name] for name in limiting_targets],
        "valuable": [playback.node_number[name] for name in valuable_sensors],
    }


def rounded(values: np.ndarray, digits: int = DIGITS) -> list[float]:
    """To so many digits of the largest, which keeps the page small."""
    largest = np.abs(values).max(initial=0)
    return (values.round(digits - math.ceil(math.log10(largest))) + 0.0 if largest else values).tolist()


def _batteries(playback: Playback) -> dict[str, Any]:
    """By sensor. `full` is null on mains."""
    charges, units, awake = playback.charges, playback.instance.units, playback.view.awake
    shares = np.diff(playback.times) / (playback.times[-1] or 1)
    return {
        "unit": (units and units.battery) or "",
        "full": charges.full.tolist(),
        "curves": [[rounded(each[:, 0] / playback.unit_size), rounded(each[:, 1])] for each in charges.curves],
        "lowest": rounded(charges.lowest, 2 * DIGITS),
        "awake": rounded(np.bincount(awake.items, shares.repeat(awake.sizes()), playback.layout.sensor_count)),
    }


def _loads(playback: Playback, loads: Loads, sample: list[int]) -> dict[str, Any]:
    """Flows are in the result, and all count. Routes take time to find, so only those that are drawn do."""
    whole = loads.by_node(list(range(len(playback.frames))) if loads.in_bits else sample)
    return {
        "unit": loads.unit,
        "withRetries": loads.with_retries,
        "widest": widest_load(np.concatenate([np.zeros(0), *(loads.hops(number).load for number in sample)])),
        "meanReceived": _significant(whole.mean_received),
        "mostReceived": _significant(whole.most_received),
        "meanSent": _significant(whole.mean_sent),
    }


def _significant(loads: np.ndarray) -> list[float]:
    return [int(load) if load.is_integer() else float(f"{load:.6g}") for load in loads.tolist()]


def _seasons(playback: Playback) -> dict[str, Any] | None:
    if not playback.instance.is_seasonal or playback.endless or not playback.frames:
        return None
    edges, factors, joined = season_bands(playback.instance, playback.times[-1])
    return {"edges": (edges / playback.unit_size).tolist(), "factors": rounded(factors), "joined": joined}


def _assignment(playback: Playback, number: int, project: _Projection) -> dict[str, Any]:
    each, layout = playback.assignments[number], playback.layout
    entry: dict[str, Any] = {"sensor": each.sensor, "role": each.role_number, "shade": int(playback.shade_of[number])}
    if each.role.covers:
        entry["covers"] = playback.listed_targets(each)
    elif each.reach and layout.to_scale:
        if len(layout.opaque_edges_near(each.sensor, each.reach)):
            entry["outline"] = project(layout.footprint(each.sensor, each.reach, each.bearing, each.fov))
        else:
            entry["sector"] = [round(each.reach / project.side, 6), each.bearing, each.fov]
    return entry


def _frame(playback: Playback, loads: Loads, number: int) -> dict[str, Any]:
    """A frame of a sample lasts until the next one. `hops` holds pairs of nodes, and the first ones are `drawn`."""
    hops = loads.hops(number)
    order = np.argsort(~(drawn := hops.are_drawn()), kind="stable")
    frame = {
        "number": number,
        "assignments": playback.frames[number].tolist(),
        "hops": np.column_stack([hops.sender, hops.receiver])[order].ravel().tolist(),
        "loads": _significant(hops.load[order]),
        "drawn": int(drawn.sum()),
        "unmet": playback.unmet(number),
    }
    optional = {"idleSinks": playback.idle_sinks(number), "heads": playback.view.heads.of(number).tolist()}
    return frame | {key: nodes for key, nodes in optional.items() if nodes}
