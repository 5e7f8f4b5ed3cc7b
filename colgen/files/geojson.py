"""GeoJSON points as a table, so that their properties are read like any other columns."""

import json
import re
from collections.abc import Iterator
from typing import Any

from colgen.errors import InputError
from colgen.files.columns import NODES
from colgen.files.numerals import Exact
from colgen.files.rows import Grid, Row, trimmed
from colgen.files.text import Notify
from colgen.network import limits
from colgen.network.values import shown

_IN_DEGREES = re.compile(r"CRS84|\b4[0-3]\d\d$")
_MERCATOR = re.compile(r"\b(?:3857|900913|3395|102100)$")


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and "type" in document and "sensors" not in document


def to_grid(document: dict[str, Any], notify: Notify) -> Grid:
    axes = _axes(document, notify)
    records = [(place, {**dict(zip(axes, point, strict=False)), **rest}) for place, point, rest in _points(document)]
    if not records:
        raise InputError("there are no points")
    header = list(dict.fromkeys(key for _, record in records for key in record))
    limits.check_limit(len(header) * len(records), limits.MAX_CELLS, "properties over all points")
    rows = [Row(place, [_cell(record.get(key)) for key in header]) for place, record in records]
    return Grid([Row("properties", header), *rows], "")


def _axes(document: dict[str, Any], notify: Notify) -> tuple[str, str, str]:
    """Older files may name a projection, whose coordinates are lengths."""
    crs = document.get("crs")
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name", properties.get("code", ""))) if isinstance(properties, dict) else ""
    if not name or _IN_DEGREES.search(name):
        return "lon", "lat", "z"
    if _MERCATOR.search(name):
        raise InputError("Mercator coordinates stretch distances; export the layer in WGS 84", "crs")
    notify(f"Took the coordinates of {shown(name)} to be lengths on a plane.")
    return "x", "y", "z"


def _points(document: dict[str, Any]) -> Iterator[tuple[str, list[float], dict[str, Any]]]:
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError("must be a list", "features")
    for i, feature in enumerate(features):
        place = f"features[{i}]"
        geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
        if not isinstance(geometry, dict) or not isinstance(geometry.get("coordinates"), list):
            raise InputError("the coordinates are missing", place)
        if geometry.get("type") not in ("Point", "MultiPoint"):
            raise InputError(f"only points can be nodes, not a {shown(geometry.get('type'))}; remove it", place)
        points = [geometry["coordinates"]] if geometry["type"] == "Point" else geometry["coordinates"]
        properties = _properties(feature, place)
        for j, point in enumerate(points or [None]):
            if not isinstance(point, list) or len(point) < 2 or any(type(n) not in (int, float) for n in point[:3]):
                raise InputError(f"a point is [longitude, latitude], not {shown(point)}", place)
            if len(points) == 1:
                yield place, point, properties
            else:
                own_id = {"id": f"{properties['id']}-{j + 1}"} if "id" in properties else {}
                yield f"{place}, point {j + 1}", point, properties | own_id


def _properties(feature: dict[str, Any], place: str) -> dict[str, Any]:
    """Without copies of the coordinates: the geometry is the position."""
    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        raise InputError("'properties' must be an object", place)
    kept = {key: value for key, value in properties.items() if NODES.key_of(key) not in ("x", "y", "z", "lat", "lon")}
    if feature.get("id") is not None and not any(key.lower() == "id" for key in kept):
        kept["id"] = feature["id"]
    return kept


def _cell(value: Any) -> str:
    if type(value) in (int, float):
        return Exact(repr(value))
    return "" if value is None else trimmed(value) if isinstance(value, str) else json.dumps(value)
