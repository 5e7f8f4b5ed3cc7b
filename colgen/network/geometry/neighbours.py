"""Who is within reach of whom, in time and memory that grow with the number of neighbours."""

from typing import NamedTuple

import numpy as np

from colgen.network.limits import check_limit
from pricing.support.bits import NO_BITS, ONE, lowest_bit
from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists

SLACK = 1 + 1e-9  # a distance is within a range when it is at most range * SLACK
FEW_PAIRS = 100_000  # trying so many is quicker than sorting the points
USUAL_PAIRS = 128  # for each centre and point; where there are more, the search runs twice


class Strips(NamedTuple):
    """Points cut into strips along one axis and sorted along another. Empty space costs nothing."""

    start: np.ndarray  # by strip
    low: np.ndarray  # by strip: its least and greatest coordinate across
    high: np.ndarray
    along: np.ndarray  # by point, like the rest
    across: np.ndarray
    third: np.ndarray
    number: np.ndarray


def within_reach(centres: np.ndarray, reach: np.ndarray, points: np.ndarray, limit: int, what: str) -> Lists:
    """For each centre, the points within its own reach. A reach that is negative or NaN finds none."""
    found = Lists(np.zeros(len(centres) + 1, np.int64), np.zeros(0, INDEX))
    if len(centres) * len(points) <= min(FEW_PAIRS, limit):
        found = Lists(found.start, np.empty(len(centres) * len(points) + 1, INDEX))
        size = _try_every_pair(centres, reach, points.T.copy(), found)
        return Lists(found.start, found.items[:size])
    active = reach >= 0
    if not len(points) or not active.any():
        return found
    axes = np.argsort([-np.ptp(axis) for axis in points.T])
    typical = np.sort(reach[active])[active.sum() // 2]  # not the mean, which one long range would spoil
    strips = _cut_into_strips(points[:, axes], float(typical) / 2)
    centres, reach = np.ascontiguousarray(centres[:, axes]), np.where(active, reach * SLACK, -1.0)
    found = Lists(found.start, np.empty(min(USUAL_PAIRS * (len(centres) + len(points)), limit) + 1, INDEX))
    size = _search(strips, centres, reach, limit, found)
    check_limit(size, limit, what)
    if size >= len(found.items):
        found = Lists(found.start, np.empty(size + 1, INDEX))
        _search(strips, centres, reach, limit, found)
    found.items.resize(size, refcheck=False)
    return found


def _cut_into_strips(points: np.ndarray, width: float) -> Strips:
    strip = np.floor(points[:, 1] / max(width, 1e-100))
    order = np.lexsort((points[:, 0], strip))
    strip = strip[order]
    along, across, third = np.ascontiguousarray(points[order].T)
    start = np.flatnonzero(np.concatenate([[True], strip[1:] != strip[:-1], [True]]))
    low, high = np.minimum.reduceat(across, start[:-1]), np.maximum.reduceat(across, start[:-1])
    return Strips(start, low, high, along, across, third, order.astype(INDEX))


@kernel
def _try_every_pair(centres: np.ndarray, reach: np.ndarray, axes: np.ndarray, found: Lists) -> int:
    """`axes` has a row for each coordinate, and a word collects the verdicts on 64 points, so that SIMD applies."""
    size, count = 0, axes.shape[1]
    for i in range(len(centres)):
        x, y, z, radius = centres[i, 0], centres[i, 1], centres[i, 2], reach[i] * SLACK
        for word in range((count + 63) // 64 if radius >= 0 else 0):
            first, near = np.uint64(64 * word), NO_BITS
            for j in range(np.uint64(min(64, count - 64 * word))):
                dx, dy, dz = axes[0, first + j] - x, axes[1, first + j] - y, axes[2, first + j] - z
                near |= np.uint64(dx * dx + dy * dy + dz * dz <= radius * radius) << j
            while near:
                found.items[size] = first + lowest_bit(near)
                size, near = size + 1, near & (near - ONE)
        found.start[i + 1] = size
    return size


@step
def _first_at_least(values: np.ndarray, low: int, high: int, bound: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < bound:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _search(strips: Strips, centres: np.ndarray, reach: np.ndarray, limit: int, found: Lists) -> int:
    """Fill `found`, and only count once it has no room. Counting stops past the limit."""
    size, last = 0, len(found.items) - 1
    for centre in range(len(centres)):
        x, y, z, radius = centres[centre, 0], centres[centre, 1], centres[centre, 2], reach[centre]
        box = radius * SLACK + 1e-15 * (abs(x) + abs(y))  # rounding must not hide a point on the rim
        strip = _first_at_least(strips.high, np.int64(0), len(strips.high), y - box)  # type: ignore[arg-type]
        while radius >= 0 and strip < len(strips.low) and strips.low[strip] <= y + box:
            end = strips.start[strip + 1]
            i = _first_at_least(strips.along, strips.start[strip], end, x - box)
            while i < end and strips.along[i] <= x + box:
                found.items[min(size, last)] = strips.number[i]
                dx, dy, dz = strips.along[i] - x, strips.across[i] - y, strips.third[i] - z
                size += dx * dx + dy * dy + dz * dz <= radius * radius
                i += 1
            strip += 1
        found.start[centre + 1] = size
        if size > limit:
            break
    return size
