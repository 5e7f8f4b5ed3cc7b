"""Where a new sensor could go, and the network with it."""

import itertools
from collections import Counter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from colgen.advice.consistency import check_sensor_id
from colgen.errors import InputError
from colgen.network.instance import Instance, Sensor


class SampleParams(NamedTuple):
    """Shares of a sample of positions. The rest lie around the weak spots."""

    anywhere: float = 1 / 4
    at_spots: float = 1 / 8  # and as many midway between two
    paired_spots: int = 16  # the most pressing ones, whose midpoints are tried


PARAMS = SampleParams()


class Sites:
    """Makes new sensors of one kind, inside the box around the network's nodes.

    Where `links` or `covers` stand in for distances, nobody knows what a sensor elsewhere would reach. There a new
    sensor is the twin of an old one, with its position, roles and links.
    """

    def __init__(self, instance: Instance, like: str | None, seed: int) -> None:
        arrays = instance.arrays
        self.instance, self.random = instance, np.random.default_rng(seed)
        if like is not None:
            check_sensor_id(like, arrays.sensor_ids, "--like")
        self.copied = _commonest_kind(instance) if like is None else [arrays.sensor_ids.index(like)]
        battery = float(arrays.battery[self.copied[0]])
        battery = battery if like is not None and 0 < battery < np.inf else _median_battery(instance)
        self.model = Sensor(
            "new", **_cell(instance, self.copied[0], battery), **_kind_of(instance.sensors[self.copied[0]])
        )
        points = np.concatenate([arrays.sensor_xyz, arrays.target_xyz, arrays.sink_xyz])
        listed = any(role.covers is not None for role in instance.roles_of(self.model))
        self.twins_only = listed or bool(instance.sinks and instance.links is not None) or bool(np.isnan(points).any())
        if self.twins_only and like is not None:
            raise InputError("with 'links' or 'covers', a new sensor is the twin of an old one; leave it out", "--like")
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        self.span = float(np.max(self.high[:2] - self.low[:2]))
        radio = instance.radio_range if self.model.radio_range is None else self.model.radio_range
        reaches = [role.longest_range for role in instance.roles_of(self.model)] + [radio if instance.sinks else 0]
        self.reaches = np.minimum([reach for reach in reaches if reach] or [self.span], self.span)

    def spread(self, focus: np.ndarray, count: int) -> np.ndarray:
        """Positions at, between and around the points in `focus`, which has the most pressing first, and anywhere."""
        anywhere = self.random.uniform(self.low, self.high, (int(count * PARAMS.anywhere) if len(focus) else count, 3))
        if not len(focus):
            return anywhere
        pairs = itertools.combinations(focus[: PARAMS.paired_spots], 2)
        between = [(a + b) / 2 for a, b in pairs if 0 < np.linalg.norm(a - b) <= 2 * self.reaches.max()]
        most = int(count * PARAMS.at_spots)
        chosen = np.concatenate([focus[:most], np.reshape(between[:most], (-1, 3))])
        centres = focus[(len(focus) * self.random.random(count - len(chosen) - len(anywhere)) ** 2).astype(int)]
        return np.concatenate([chosen, self._around(centres), anywhere])

    def _around(self, centres: np.ndarray) -> np.ndarray:
        """A position near each centre, within one of the sensor's ranges."""
        count = len(centres)
        radius = self.random.choice(self.reaches, count) * np.sqrt(self.random.random(count))
        angle = self.random.uniform(0, 2 * np.pi, count)
        steps = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.zeros(count)])
        return np.clip(centres + steps, self.low, self.high)

    def sensor_at(self, name: str, xyz: np.ndarray) -> Sensor:
        """It stands as high as the nearest of the sensors that it copies."""
        arrays = self.instance.arrays
        digits = 3 - int(np.floor(np.log10(self.reaches.min() or 1.0)))
        place: dict[str, Any]
        if arrays.frame is None:
            place = {"x": round(float(xyz[0]), digits), "y": round(float(xyz[1]), digits)}
        else:
            lon, lat = (round(float(value), digits + 5) for value in arrays.frame.to_degrees(xyz[None])[0])
            place = {"lon": lon, "lat": lat}
        nearest = self.copied[np.linalg.norm((arrays.sensor_xyz[self.copied] - xyz)[:, :2], axis=1).argmin()]
        return msgspec.structs.replace(self.model, id=name, z=self.instance.sensors[nearest].z, **place)

    def twin(self, name: str, original: Sensor) -> Sensor:
        cell = {"battery": self.model.battery, "capacity": self.model.capacity, "full_battery": None}
        return msgspec.structs.replace(original, id=name, mains=False, meta=None, **cell)


def with_sensor(instance: Instance, sensor: Sensor, twin_of: str | None = None) -> Instance:
    links: Any = instance.rated_links
    if links is not None and twin_of is not None:
        leaving = [(sensor.id, *link[1:]) for link in links if link[0] == twin_of]
        links = (*links, *leaving, *((link[0], sensor.id, *link[2:]) for link in links if link[1] == twin_of))
    return instance.replace(sensors=(*instance.sensors, sensor), links=links)


def unused_id(instance: Instance) -> str:
    taken = {node.id for node in (*instance.sensors, *instance.sinks, *instance.targets)}
    return next(name for number in itertools.count(1) if (name := f"new{number}") not in taken)


def _cell(instance: Instance, copied: int, battery: float) -> dict[str, Any]:
    """The keys of a new sensor's cell. Its capacity is the copied sensor's, or its battery if that is more."""
    capacity = instance.capacity if instance.sensors[copied].capacity is None else instance.sensors[copied].capacity
    return {"battery": battery, "capacity": None if capacity is None else max(capacity, battery)}


def _kind_of(sensor: Sensor) -> dict[str, Any]:
    return {key: getattr(sensor, key) for key in ("roles", "radio_range", "sleep_power", "harvest")}


def _commonest_kind(instance: Instance) -> list[int]:
    kinds = [repr(_kind_of(sensor)) for sensor in instance.sensors]
    commonest = Counter(kinds).most_common(1)[0][0]
    return [number for number, kind in enumerate(kinds) if kind == commonest]


def _median_battery(instance: Instance) -> float:
    battery = instance.arrays.battery
    charged = np.sort(battery[(battery > 0) & np.isfinite(battery)])
    return float(charged[len(charged) // 2]) if len(charged) else instance.battery or 1.0
