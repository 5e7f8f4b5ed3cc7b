"""What the page's scripts draw, as plain numbers. Positions are in units of the map's longer side, with y down."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from colgen.report.playback import Playback, progress

FULL = 10_000  # a full battery; whole numbers keep the page small


class _Projection:
    def __init__(self, playback: Playback) -> None:
        low, high = playback.layout.box()
        self.side = float((high - low).max())
        self.corner, self.size = np.array([low[0], high[1]]), ((high - low) / self.side).tolist()

    def __call__(self, points: np.ndarray) -> list[list[float]]:
        return ((points - self.corner) * [1, -1] / self.side).round(5).tolist()


def page_data(playback: Playback, limiting_targets: Sequence[str], valuable_sensors: Sequence[str]) -> dict[str, Any]:
    layout, arrays, project = playback.layout, playback.instance.arrays, _Projection(playback)
    unit, places, curves = progress(playback.result)
    unserved, stranded = playback.infeasible_nodes()
    return {
        "noun": playback.noun,
        "size": project.size,
        "side": project.side if layout.to_scale else None,
        "unit": " m" if arrays.frame else "",
        "nodes": project(layout.nodes),
        "nodeIds": list(playback.node_number),
        "battery": arrays.battery.tolist(),  # null on mains
        "targets": project(layout.targets),
        "targetIds": arrays.target_ids,
        "listedTargets": len(playback.instance.targets),
        "area": None if layout.area is None else project(layout.area),
        "obstacles": [{"corners": project(b.corners), "solid": b.solid, "blocks": b.blocks} for b in layout.barriers],
        "shades": [each._asdict() for each in playback.shades],
        "assignments": [_assignment(playback, number, project) for number in range(len(playback.assignments))],
        "order": playback.waking_order(),
        "times": playback.times.tolist(),
        "endless": playback.endless,
        "full": FULL,
        "frames": _frames(playback),
        "unserved": unserved,
        "stranded": stranded,
        "limiting": [playback.target_number[name] for name in limiting_targets],
        "valuable": [playback.node_number[name] for name in valuable_sensors],
        "progress": {"unit": unit, "places": places, "curves": curves},
    }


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


def _frames(playback: Playback) -> list[dict[str, list[int]]]:
    """`left` holds each awake sensor's charge at the frame's end, and `hops` pairs of nodes, one after another."""
    charges, hops = islice(playback.charges(), 1, None), playback.hops(range(len(playback.frames)))
    return [
        {
            "assignments": frame.tolist(),
            "left": (FULL * left[playback.sensor_of[frame]]).round().astype(int).tolist(),
            "hops": [node for hop in hops[number] for node in hop],
            "unmet": playback.unmet(number),
        }
        for number, (frame, left) in enumerate(zip(playback.frames, charges, strict=True))
    ]
