"""Lines of sight.

A line is blocked where it passes from one side of an edge to the other (the edge's ends count), or where its
middle lies strictly inside a polygon. A node on a wall therefore sees both sides of it.
"""

from typing import Literal, NamedTuple

import numpy as np

from colgen.network.geometry.globe import LocalFrame, on_plane
from colgen.network.records import InstanceKeys
from pricing.support.jit import kernel, step
from pricing.support.sparse import Lists, members, starts


class Outlines(NamedTuple):
    start: np.ndarray  # by obstacle, into `corners`; a polygon repeats its first corner last
    corners: np.ndarray
    solid: np.ndarray
    box: np.ndarray  # by obstacle: left, bottom, right, top


def in_sight(
    instance: InstanceKeys,
    frame: LocalFrame | None,
    signal: Literal["sensing", "radio"],
    pairs: Lists,
    sources: np.ndarray,
    ends: np.ndarray,
) -> Lists:
    """Those of the pairs, from `sources` to `ends`, that no obstacle blocks."""
    obstacles = [o for o in instance.obstacles if o.blocks in ("both", signal)]
    if not obstacles:
        return pairs
    lines = [on_plane((*o.polygon, o.polygon[0]) if o.polygon else o.wall or (), frame) for o in obstacles]
    outlines = Outlines(
        start=starts(np.array([len(line) for line in lines])),
        corners=np.concatenate(lines),
        solid=np.array([o.polygon is not None for o in obstacles]),
        box=np.array([[*line.min(axis=0), *line.max(axis=0)] for line in lines]),
    )
    kept = Lists(np.zeros_like(pairs.start), np.empty_like(pairs.items))
    _keep_unblocked(outlines, pairs, sources, ends, np.empty(len(lines), np.int64), kept)
    return Lists(kept.start, kept.items[: kept.start[-1]])


@step
def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> int:
    """1 or -1 for the two sides of the line from a to b, and 0 for a point on it, up to rounding."""
    left, right = (bx - ax) * (y - ay), (by - ay) * (x - ax)
    noise = 1e-9 * (abs(left) + abs(right))
    return int(left - right > noise) - int(left - right < -noise)


@step
def _blocks(outlines: Outlines, obstacle: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    inside = on_edge = False
    corners = outlines.corners
    for i in range(outlines.start[obstacle], outlines.start[obstacle + 1] - 1):
        ax, ay, bx, by = corners[i, 0], corners[i, 1], corners[i + 1, 0], corners[i + 1, 1]
        crosses_line = _side(ax, ay, bx, by, x0, y0) * _side(ax, ay, bx, by, x1, y1) < 0
        if crosses_line and _side(x0, y0, x1, y1, ax, ay) * _side(x0, y0, x1, y1, bx, by) <= 0:
            return True
        side = _side(ax, ay, bx, by, x, y)
        on_edge |= side == 0 and (x - ax) * (x - bx) + (y - ay) * (y - by) <= 0
        inside ^= (ay > y) != (by > y) and (side > 0) == (by > ay)
    return outlines.solid[obstacle] and inside and not on_edge


@kernel
def _keep_unblocked(
    outlines: Outlines, pairs: Lists, sources: np.ndarray, ends: np.ndarray, nearby: np.ndarray, kept: Lists
) -> None:
    size, box = 0, outlines.box
    for source in range(len(sources)):
        x, y = sources[source, 0], sources[source, 1]
        reach = 0.0
        for end in members(pairs, source):
            reach = max(reach, abs(ends[end, 0] - x), abs(ends[end, 1] - y))
        count = 0
        for obstacle in range(len(box)):
            nearby[count] = obstacle
            count += (
                max(box[obstacle, 0] - x, x - box[obstacle, 2], box[obstacle, 1] - y, y - box[obstacle, 3]) <= reach
            )
        for end in members(pairs, source):
            i = 0
            while i < count and not _blocks(outlines, nearby[i], x, y, ends[end, 0], ends[end, 1]):
                i += 1
            kept.items[size] = end
            size += i == count
        kept.start[source + 1] = size
