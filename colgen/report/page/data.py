"""What the page's scripts draw, as plain numbers. Positions are in units of the map's longer side, with y down."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from colgen.report.charges import follows_mean_course
from colgen.report.playback import Playback, flow_widths, progress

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
    sample = playback.sample()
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
        "obstacles": [{"corners": project(b.corners), "solid": b.solid, "blocks": b.blocks} for b in layout.obstacles],
        "barriers": [{key: project(line) for key, line in each._asdict().items()} for each in layout.barriers],
        "shades": [each._asdict() for each in playback.shades],
        "assignments": [_assignment(playback, number, project) for number in range(len(playback.assignments))],
        "order": playback.waking_order(),
        "times": (playback.times[[*sample, -1]] / playback.unit_size).tolist(),
        "timeUnit": playback.unit_name,
        "rateUnit": f"bit/{playback.instance.rates.time_unit or 'unit of time'}",
        "dead": np.flatnonzero(playback.dead()).tolist(),
        "drift": _drift(playback),
        "repeats": playback.repeats,
        "endless": playback.endless,
        "full": FULL,
        "frames": _frames(playback, sample),
        "meanCourse": follows_mean_course(playback.result),
        "frameCount": len(playback.frames),
        "unserved": unserved,
        "stranded": stranded,
        "limiting": [playback.target_number[name] for name in limiting_targets],
        "valuable": [playback.node_number[name] for name in valuable_sensors],
        "progress": {"unit": unit, "places": places, "curves": curves},
    }


def _drift(playback: Playback) -> list[float] | None:
    """The share of its battery that a sleeping sensor gains in one of the page's units of time, where any does."""
    battery, net = playback.instance.arrays.battery, playback.instance.rates.net_harvest
    if not net.any():
        return None
    return np.divide(net * playback.unit_size, battery, out=np.zeros(len(net)), where=battery > 0).tolist()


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


def _frames(playback: Playback, sample: list[int]) -> list[dict[str, Any]]:
    """`left` holds each awake sensor's charge at the frame's end, and `hops` pairs of nodes, one after another.

    A frame of a sample lasts until the next one. It has its `number`, and `left` then holds every sensor's charge.
    So does `left` on the mean course of many cycles, where a sleeping sensor's charge falls too.
    """
    ends = {*sample[1:], len(playback.frames)} - {0}
    charges = (left for moment, left in enumerate(playback.unclipped_charges()) if moment in ends)
    whole, frames = len(sample) == len(playback.frames), []
    only_awake = whole and not follows_mean_course(playback.result)
    for number, left in zip(sample, charges, strict=True):
        assignments, (sender, receiver, bits) = playback.frames[number], playback.hops(number)
        shares = FULL * (left[playback.sensor_of[assignments]] if only_awake else left)
        frame = {
            "assignments": assignments.tolist(),
            "left": shares.clip(-1e15, 1e15).round().astype(int).tolist(),
            "hops": np.column_stack([sender, receiver]).ravel().tolist(),
            "unmet": playback.unmet(number),
        }
        if idle := playback.idle_sinks(number):
            frame["idleSinks"] = idle
        if bits is not None:
            frame["bits"] = [float(f"{amount:.4g}") for amount in bits.tolist()]
            frame |= {"heads": playback.view.heads.of(number).tolist(), "widths": flow_widths(bits).round(2).tolist()}
        frames.append(frame if whole else frame | {"number": number})
    return frames
