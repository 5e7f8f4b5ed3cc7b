"""Latitude and longitude as metres.

Points on the WGS 84 ellipsoid are turned, as a rigid body, into an east-north-up frame at the network's centre.
Distances are therefore true chords anywhere on Earth, and a chord of 10 km is 1 mm short of its geodesic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

EQUATOR_RADIUS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass(frozen=True, eq=False)
class LocalFrame:
    origin: np.ndarray
    axes: np.ndarray  # rows: east, north, up

    @staticmethod
    def around(lon_lat: np.ndarray) -> "LocalFrame":
        centre = centre_of(lon_lat)
        lon, lat = np.radians(centre[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return LocalFrame(earth_centred(centre)[0], np.array([east, np.cross(up, east), up]))

    def to_metres(self, lon_lat: np.ndarray) -> np.ndarray:
        """Rows of (longitude, latitude) or (longitude, latitude, height) as rows of (x, y, z)."""
        return (earth_centred(lon_lat) - self.origin) @ self.axes.T

    def to_degrees(self, xy: np.ndarray) -> np.ndarray:
        """The (longitude, latitude) of the points at ground level that have these x and y."""
        xyz = np.column_stack([xy[:, :2], np.zeros(len(xy))])
        for _ in range(4):
            lon_lat = _to_degrees(xyz @ self.axes + self.origin)
            xyz[:, 2] = self.to_metres(lon_lat)[:, 2]
        return lon_lat


def centre_of(lon_lat: np.ndarray) -> np.ndarray:
    """One row. Averaging in space, not in degrees, is what makes the date line harmless."""
    return _to_degrees(earth_centred(lon_lat).mean(axis=0, keepdims=True))


def earth_centred(lon_lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon_lat[:, 0]), np.radians(lon_lat[:, 1])
    height = lon_lat[:, 2] if lon_lat.shape[1] > 2 else 0.0
    normal = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    ring = (normal + height) * np.cos(lat)
    return np.column_stack(
        [ring * np.cos(lon), ring * np.sin(lon), (normal * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(lat)]
    )


def _to_degrees(xyz: np.ndarray) -> np.ndarray:
    """Exact for points on the ellipsoid."""
    x, y, z = xyz.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))]))


def on_plane(points: Sequence[tuple[float, float]], frame: LocalFrame | None) -> np.ndarray:
    corners = np.array(points, float)
    return corners if frame is None else np.ascontiguousarray(frame.to_metres(corners)[:, :2])
