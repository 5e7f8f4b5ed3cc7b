"""The checker's own view of an instance: who senses what, and who can send to whom."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from colgen.checking.clock import IsLate, OutOfTimeError
from colgen.checking.retries import attempts_by_link
from colgen.checking.sight import Sight
from colgen.checking.units import conversion
from colgen.network import limits
from colgen.network.instance import Instance, Role

TOLERANCE = 1 + 1e-9
_CHUNK = 250  # senders searched at once


class Radio(NamedTuple):
    """`sends` has a row for each sender, and `hears` one for each receiver."""

    sends: csr_array
    hears: csr_array
    at_sink: np.ndarray

    def connected(self, passable: np.ndarray) -> np.ndarray:
        """The passable sensors with a path of such sensors to a sink."""
        return spread(self.hears, self.at_sink, passable)


def spread(graph: csr_array, seeds: np.ndarray, passable: np.ndarray) -> np.ndarray:
    """The nodes reached from the passable seeds along passable nodes."""
    count, starts = len(seeds), np.flatnonzero(seeds & passable)
    kept = passable[graph.indices]
    indices = np.concatenate([graph.indices[kept], starts]).astype(np.int32)
    indptr = np.append(np.concatenate([[0], np.cumsum(kept)])[graph.indptr], len(indices)).astype(np.int32)
    rooted = csr_array((np.ones(len(indices)), indices, indptr), shape=(count + 1, count + 1))
    reached = np.zeros(count + 1, bool)
    reached[breadth_first_order(rooted, count, return_predecessors=False)] = True
    return reached[:count]


class Scene:
    """Once `is_late` says so, its long steps raise `OutOfTimeError`. Spots are the targets, then barriers' points."""

    def __init__(self, instance: Instance, is_late: IsLate = lambda: False) -> None:
        self.instance, self.arrays, self._is_late = instance, instance.arrays, is_late
        self.sensor_number = {sensor.id: i for i, sensor in enumerate(instance.sensors)}
        self.target_number = {name: i for i, name in enumerate(self.arrays.target_ids)}
        self.battery = np.array([math.inf if s.mains else self._setting(s, "battery") for s in instance.sensors], float)
        area_points = len(self.target_number) - len(instance.targets)
        degrees = [self._setting(t, "degree") for t in instance.targets] + [instance.degree] * area_points
        self.degree = np.array(degrees, int)
        self.required = max(1, math.ceil(instance.coverage * len(degrees) - 1e-9)) if degrees else 0
        self.per_power, self.time_unit = conversion(instance.units)
        sleep = [self._setting(s, "sleep_power") for s in instance.sensors]
        harvest = [self._setting(s, "harvest") for s in instance.sensors]
        # Both are in the batteries' unit, for each unit of time.
        self.sleep = np.array(sleep, float) * (0.0 if instance.always_on else self.per_power)
        self.harvest = np.array(harvest, float) * self.per_power
        self._sensing = Sight(instance, "sensing")
        self.spot_xyz = np.concatenate([self.arrays.target_xyz, *(grid.xyz for grid in self.arrays.barriers)])
        self.spot_kind = np.pad(self.arrays.target_kind, (0, len(self.spot_xyz) - len(degrees)))
        self._spots = KDTree(np.nan_to_num(self.spot_xyz))
        self.sinks_in_use = np.arange(len(instance.sinks))
        self.attempts = attempts_by_link(instance)

    def with_sinks(self, names: frozenset[str]) -> "Scene":
        """The same scene, in which links lead to these sinks alone."""
        scene = copy.copy(self)
        scene.sinks_in_use = np.flatnonzero([name in names for name in self.arrays.sink_ids])
        return scene

    def stops(self) -> Iterator["Scene"]:
        """A scene for each largest set of sinks that may be in use together."""
        names = self.arrays.sink_ids
        for chosen in itertools.combinations(names, min(len(names), self.instance.active_sinks or len(names))):
            yield self.with_sinks(frozenset(chosen))

    def roles_of(self, sensor: int) -> Sequence[Role]:
        return self.instance.roles_of(self.instance.sensors[sensor])

    def check_clock(self) -> None:
        if self._is_late():
            raise OutOfTimeError

    def _setting(self, node: Any, key: str) -> Any:
        return getattr(self.instance if getattr(node, key) is None else node, key)

    def above_sleep(self, sensor: int, power: float) -> float:
        """What a role of this power takes from the sensor's battery in a unit of time, beyond what sleep would."""
        return max(0.0, power * self.per_power - float(self.sleep[sensor]))

    def reach_of(self, sensor: int, role: Role, bearing: float) -> tuple[np.ndarray, np.ndarray]:
        """The targets that a role senses at full range, and the fraction of the range at which each lies."""
        spots, needs = self.spots_of(sensor, role, bearing)
        return spots[spots < len(self.degree)], needs[spots < len(self.degree)]

    def spots_of(self, sensor: int, role: Role, bearing: float) -> tuple[np.ndarray, np.ndarray]:
        """Likewise, with the barriers' points."""
        self.check_clock()
        if role.covers is not None or not role.longest_range:
            listed = np.unique(np.array([self.target_number[name] for name in role.covers or ()], int))
            return listed, np.ones(len(listed))
        here = self.arrays.sensor_xyz[sensor]
        near = np.array(self._spots.query_ball_point(here, role.longest_range * TOLERANCE**2), int)
        offset = self.spot_xyz[near] - here
        ranges = [role.range if kind is None else (role.senses or {}).get(kind) for kind in self.arrays.kinds]
        reach = np.array([each or np.nan for each in ranges])[self.spot_kind[near]]
        distance = np.sqrt((offset * offset).sum(axis=1))
        sensed = distance <= reach * TOLERANCE
        if role.fov is not None:
            east, north = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
            ahead, aside = offset[:, 0] * east + offset[:, 1] * north, offset[:, 0] * north - offset[:, 1] * east
            sensed &= (np.degrees(np.arctan2(np.abs(aside), ahead)) <= role.fov / 2 + 1e-7) | ~offset[:, :2].any(axis=1)
        if self._sensing.outlines:
            sensed[sensed] = self._sensing.clear(here, self.spot_xyz[near[sensed]])
        return near[sensed], (distance / reach)[sensed]

    def radio(self, members: np.ndarray) -> Radio:
        """The links among these sensors, numbered by their position in `members`. Those at a sink need no others."""
        count = len(members)
        if not self.instance.sinks:
            at_sink, pairs = np.ones(count, bool), np.zeros((2, 0), int)
        elif self.instance.links is None:
            at_sink = np.zeros(count, bool)
            at_sink[self._in_range(members, self.arrays.sink_xyz[self.sinks_in_use])[0]] = True
            far = np.flatnonzero(~at_sink)
            pairs = self._in_range(members[far], self.arrays.sensor_xyz[members])
            pairs[0] = far[pairs[0]]
        else:
            number = {self.instance.sensors[sensor].id: i for i, sensor in enumerate(members)}
            sinks, links = {self.arrays.sink_ids[i] for i in self.sinks_in_use}, self.attempts
            at_sink = np.isin(np.arange(count), [number[a] for a, b in links if a in number and b in sinks])
            pairs = np.array([(number[a], number[b]) for a, b in links if a in number and b in number], int)
            pairs = pairs.reshape(-1, 2).T
        sends = csr_array((np.ones(pairs.shape[1], bool), (pairs[0], pairs[1])), shape=(count, count))
        return Radio(sends, sends.T.tocsr(), at_sink)

    def links(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All links from these sensors to one another and to sinks, sorted. Sinks are numbered after all sensors."""
        ids = [*self.arrays.sensor_ids, *self.arrays.sink_ids]
        nodes = np.concatenate([members, len(self.battery) + self.sinks_in_use]).astype(np.int64)
        if self.instance.links is None:
            pairs = self._in_range(members, np.vstack([self.arrays.sensor_xyz, self.arrays.sink_xyz])[nodes])
        else:
            position = {ids[node]: i for i, node in enumerate(nodes.tolist())}
            listed = [(position[a], position[b]) for a, b in self.attempts if a in position and b in position]
            pairs = np.array(listed, int).reshape(-1, 2).T
        sender, receiver = nodes[pairs[:, (pairs[0] != pairs[1]) & (pairs[0] < len(members))]]
        keys = np.sort(sender * len(ids) + receiver)  # far faster than np.unique
        return np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(ids))

    def _in_range(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """Two rows: positions in `senders` and in `receivers`."""
        tree, sight, found = KDTree(receivers), Sight(self.instance, "radio"), [np.zeros((2, 0), np.int32)]
        reach = np.array([self._setting(self.instance.sensors[i], "radio_range") for i in senders], float) * TOLERANCE
        for first in range(0, len(senders), _CHUNK):
            self.check_clock()
            sites = self.arrays.sensor_xyz[senders[first : first + _CHUNK]]
            lists = tree.query_ball_point(sites, reach[first : first + _CHUNK])
            if sight.outlines:
                lists = [
                    np.array(e, int)[sight.clear(site, receivers[e])] for site, e in zip(sites, lists, strict=True)
                ]
            owners = np.repeat(np.arange(first, first + len(sites), dtype=np.int32), [len(ends) for ends in lists])
            found.append(np.stack([owners, np.fromiter(itertools.chain.from_iterable(lists), np.int32)]))
            limits.check_limit(sum(part.shape[1] for part in found), limits.MAX_LINKS, "radio links")
        return np.concatenate(found, axis=1)


def bearings_of(role: Role) -> list[float]:
    count = role.bearings or 1
    return [((role.bearing or 0.0) + turn * 360 / count) % 360 for turn in range(count)]


def at_fraction(role: Role, targets: np.ndarray, needs: np.ndarray, fraction: float) -> tuple[float, np.ndarray]:
    """The power of a role at a fraction of its range, and the targets that it then senses."""
    if role.continuous is None:
        return role.power, targets
    idle = role.continuous.idle_power
    power = idle + (role.power - idle) * fraction**role.continuous.exponent
    return power, targets[(needs <= fraction * TOLERANCE) & (fraction > 0)]
