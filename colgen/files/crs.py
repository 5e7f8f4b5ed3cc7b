"""Coordinates in a named reference system, as degrees or as lengths on a plane."""

import math
import re
from typing import Any

import numpy as np

from colgen.errors import InputError
from colgen.files.syntax.text import Notify
from colgen.network.values import shown

DEGREES, PLANE = ("lon", "lat", "z"), ("x", "y", "z")

_MOST_DISTORTION = 0.01  # national grids and UTM zones stay well within this


def interpret(name: str, points: list[list[float]], notify: Notify) -> tuple[str, str, str]:
    """The names of the axes. Points are east first, and are converted in place where they must be."""
    if not name or re.search(r"CRS:?84$|\b4326$", name):
        return DEGREES
    system = _system(name)
    if system is not None and system.is_geographic:
        _to_degrees(points, system)
        return DEGREES
    if system is not None and system.is_projected and points:
        from pyproj.exceptions import ProjError

        try:
            degrees = _unprojected_if_distorted(system, points)
        except ProjError:  # a projection that PROJ cannot undo
            degrees = None
        if degrees is not None:
            for point, position in zip(points, degrees.tolist(), strict=True):
                point[:2] = position
            notify(f"{system.name} stretches distances here, so the points were converted to degrees.")
            return DEGREES
    unit = f", in units of one {system.axis_info[0].unit_name}" if system is not None and system.axis_info else ""
    notify(f"Took the coordinates of {shown(name)} to be lengths on a plane{unit}.")
    return PLANE


def _system(name: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    code = re.search(r"\d+$", name)
    for spelling in (name, *((f"EPSG:{code[0]}", f"ESRI:{code[0]}") if code and "EPSG" in name.upper() else ())):
        try:
            return CRS.from_user_input(spelling)
        except CRSError:
            continue
    return None


def _to_degrees(points: list[list[float]], system: Any) -> None:
    """A few systems count in grads. The datum is left alone, since it moves all the points alike."""
    factor = math.degrees(system.axis_info[0].unit_conversion_factor)
    if not math.isclose(factor, 1):
        for point in points:
            point[:2] = point[0] * factor, point[1] * factor


def _unprojected_if_distorted(system: Any, points: list[list[float]]) -> np.ndarray | None:
    from pyproj import Proj

    projection = Proj(system.to_2d())
    east, north = np.array([point[:2] for point in points], float).T
    lon, lat = projection(east, north, inverse=True)
    if not np.isfinite([lon, lat]).all():
        raise InputError(f"some points lie outside {system.name}", "crs")
    factors = projection.get_factors(lon, lat)
    distortion = np.abs(np.array([factors.tissot_semimajor, factors.tissot_semiminor]) - 1).max()
    # Web Mercator is true to its sphere at the equator, but not to the Earth.
    is_web_mercator = re.search(r"\+proj=(?:web)?merc\b", projection.srs)
    return np.column_stack([lon, lat]) if is_web_mercator or distortion > _MOST_DISTORTION else None
