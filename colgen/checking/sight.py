"""The checker's own lines of sight."""

import numpy as np

from colgen.network.instance import Instance

_MOST_PAIRS = 1_000_000  # of an edge and a line, in memory at once


class Sight:
    """The obstacles that block one signal. Points on the plane are complex numbers here."""

    def __init__(self, instance: Instance, signal: str) -> None:
        obstacles = [obstacle for obstacle in instance.obstacles if obstacle.blocks in (signal, "both")]
        corners = [instance.arrays.on_plane(o.wall or o.polygon or ()) for o in obstacles]
        self.solid = [obstacle.polygon is not None for obstacle in obstacles]
        self.outlines = [points[:, 0] + 1j * points[:, 1] for points in corners]
        self.low = np.array([points.min(axis=0) for points in corners])
        self.high = np.array([points.max(axis=0) for points in corners])

    def clear(self, source: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """For each end, whether the line to it is free."""
        free, everything = np.ones(len(ends), bool), np.vstack([source, ends])[:, :2]
        nearby = ((self.low <= everything.max(axis=0)) & (self.high >= everything.min(axis=0))).all(axis=1)
        start, stops = complex(source[0], source[1]), ends[:, 0] + 1j * ends[:, 1]
        for i in np.flatnonzero(nearby):
            step = max(1, _MOST_PAIRS // len(self.outlines[i]))
            for first in range(0, len(ends), step):
                part = slice(first, first + step)
                free[part] &= ~_blocked(self.outlines[i], self.solid[i], start, stops[part])
        return free


def _blocked(outline: np.ndarray, solid: bool, start: complex, stops: np.ndarray) -> np.ndarray:
    path = np.append(outline, outline[0]) if solid else outline
    a, b = path[:-1, None], path[1:, None]
    crossing = (_turn(b - a, start - a) * _turn(b - a, stops - a) < 0) & (
        _turn(stops - start, a - start) * _turn(stops - start, b - start) <= 0
    )
    if not solid:
        return crossing.any(axis=0)
    middle = (start + stops) / 2
    subtended = (a - middle).conjugate() * (b - middle)
    on_outline = ((_turn(b - a, middle - a) == 0) & (subtended.real <= 0)).any(axis=0)
    windings = np.rint(np.angle(subtended).sum(axis=0) / (2 * np.pi))
    return crossing.any(axis=0) | ((windings % 2 == 1) & ~on_outline)


def _turn(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """1 where v points to the left of u, -1 to the right, and 0 along it, up to rounding."""
    one, other = u.real * v.imag, u.imag * v.real
    return np.sign(one - other) * (np.abs(one - other) > 1e-9 * (np.abs(one) + np.abs(other)))
