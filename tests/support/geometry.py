"""Slow, plain geometry for tests. Lines of sight are worked out exactly, in whole numbers."""

import functools
import itertools
import math
from fractions import Fraction

SCALE = 2 * 10**60  # even, so that midpoints are whole too


def distance(a, b):
    return math.dist((a.x, a.y, a.z or 0), (b.x, b.y, b.z or 0))


def within(a, b, reach):
    return distance(a, b) <= reach * (1 + 1e-9)


def in_view(sensor, target, bearing, fov):
    east, north = target.x - sensor.x, target.y - sensor.y
    if fov is None or (east == 0 and north == 0):
        return True
    ahead = east * math.sin(math.radians(bearing)) + north * math.cos(math.radians(bearing))
    return ahead / math.hypot(east, north) >= math.cos(math.radians(fov / 2)) - 1e-12


@functools.lru_cache(10_000)
def _whole(number):
    scaled = Fraction(str(number)) * SCALE
    assert scaled % 2 == 0, f"{number} has too many decimals"
    return int(scaled)


def _exact(point):
    return _whole(point[0]), _whole(point[1])


def _cross(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def in_polygon(point, polygon):
    """1 inside, 0 on the outline, -1 outside."""
    return _in_polygon(_exact(point), polygon)


def _in_polygon(point, polygon):
    corners, inside = [_exact(corner) for corner in polygon], False
    for a, b in itertools.pairwise([*corners, corners[0]]):
        if (side := _cross(a, b, point)) == 0 and min(a, b) <= point <= max(a, b):
            return 0
        if (a[1] > point[1]) != (b[1] > point[1]):
            inside ^= side * (b[1] - a[1]) > 0  # the edge passes to the right of the point
    return 1 if inside else -1


def blocked(instance, signal, source, end):
    for obstacle in instance.obstacles:
        if obstacle.blocks not in ("both", signal):
            continue
        p, q = _exact((source.x, source.y)), _exact((end.x, end.y))
        corners = obstacle.wall or [*obstacle.polygon, obstacle.polygon[0]]
        for a, b in itertools.pairwise(map(_exact, corners)):
            if _cross(a, b, p) * _cross(a, b, q) < 0 and _cross(p, q, a) * _cross(p, q, b) <= 0:
                return True
        if obstacle.polygon and _in_polygon(((p[0] + q[0]) // 2, (p[1] + q[1]) // 2), obstacle.polygon) > 0:
            return True
    return False
