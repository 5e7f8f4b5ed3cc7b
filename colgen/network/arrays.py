"""An instance's nodes and listed links as NumPy arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from colgen.network import limits
from colgen.network.geometry.area import area_grid
from colgen.network.geometry.barriers import BarrierGrid, barrier_grids
from colgen.network.geometry.globe import LocalFrame, on_plane
from colgen.network.records import InstanceKeys, Node, Point, Retries


@dataclass(frozen=True, eq=False)
class Arrays:
    """Positions are rows of (x, y, z), NaN where the instance gives none, in metres where it is geographic."""

    sensor_ids: list[str]
    sensor_xyz: np.ndarray
    battery: np.ndarray  # infinite on mains
    radio_range: np.ndarray  # NaN where links replace it or no sink needs it
    target_ids: list[str]  # the listed targets, then the area's points
    target_xyz: np.ndarray
    degree: np.ndarray
    target_kind: np.ndarray  # an index into `kinds`
    kinds: list[str | None]  # None, for targets without a kind, comes first
    required: int  # how many targets must be covered at every moment
    sink_ids: list[str]
    sink_xyz: np.ndarray
    frame: LocalFrame | None  # present in a geographic instance
    min_share: np.ndarray  # by target
    barriers: list[BarrierGrid]

    def on_plane(self, points: Sequence[Point]) -> np.ndarray:
        """The (x, y) rows of an obstacle's or an area's corners."""
        return on_plane(points, self.frame)


def tabulate(instance: InstanceKeys) -> Arrays:
    sensors, targets = instance.sensors, instance.targets
    located = [(s.lon, s.lat) for s in (*sensors, *targets, *instance.sinks) if s.lat is not None]
    frame = LocalFrame.around(np.array([instance.origin] if instance.origin else located)) if located else None

    ids = [t.id for t in targets]
    xyz = _positions(targets, frame)
    degree = [instance.degree if t.degree is None else t.degree for t in targets]
    kind = [t.kind for t in targets]
    obstacles = instance.obstacles if instance.area is not None or instance.barriers else ()
    solids = [on_plane(o.polygon, frame) for o in obstacles if o.polygon and o.blocks != "radio"]
    if instance.area is not None:
        _, points = area_grid(instance.area, solids, frame, "area.spacing", limits.MAX_TARGETS)
        total = len(ids) + len(points) * len(instance.area.kinds or [None])
        limits.check_limit(total, limits.MAX_TARGETS, "targets and area points", "area.spacing")
        for name in instance.area.kinds or [None]:
            ids += [f"area-{name}-{i}" if name else f"area-{i}" for i in range(1, len(points) + 1)]
            xyz = np.concatenate([xyz, points])
            degree += [instance.degree] * len(points)
            kind += [name] * len(points)
    kinds = {name: index for index, name in enumerate(dict.fromkeys([None, *kind]))}
    min_share = np.full(len(ids), instance.min_share or 0.0, float)
    own_shares = {i: t.min_share for i, t in enumerate(targets) if t.min_share is not None}
    min_share[list(own_shares)] = list(own_shares.values())

    return Arrays(
        sensor_ids=[s.id for s in sensors],
        sensor_xyz=_positions(sensors, frame),
        battery=np.array(
            [math.inf if s.mains else instance.battery if s.battery is None else s.battery for s in sensors], float
        ),
        radio_range=np.array(
            [instance.radio_range if s.radio_range is None else s.radio_range for s in sensors], float
        ),
        target_ids=ids,
        target_xyz=xyz,
        degree=np.array(degree, np.int32),
        target_kind=np.array([kinds[name] for name in kind], np.int32),
        kinds=list(kinds),
        required=max(min(1, len(ids)), math.ceil(instance.coverage * len(ids) - 1e-9)),
        sink_ids=[s.id for s in instance.sinks],
        sink_xyz=_positions(instance.sinks, frame),
        frame=frame,
        min_share=min_share,
        barriers=barrier_grids(instance.barriers, solids, frame),
    )


def _positions(nodes: Sequence[Node], frame: LocalFrame | None) -> np.ndarray:
    if frame is None:
        return np.array([(n.x, n.y, n.z or 0.0) for n in nodes], float).reshape(-1, 3)
    return frame.to_metres(np.array([(n.lon, n.lat, n.z or 0.0) for n in nodes], float).reshape(-1, 3))


class LinkArrays(NamedTuple):
    """Each link once, in the order of senders and then receivers. Sinks are numbered after the sensors."""

    sender: np.ndarray
    receiver: np.ndarray
    attempts: np.ndarray  # how often each bit is sent and received

    def attempts_between(self, sender: np.ndarray, receiver: np.ndarray, absent: float) -> np.ndarray:
        """`absent` stands for those of a link that is not among these."""
        return _looked_up(_keys(self.sender, self.receiver), self.attempts, _keys(sender, receiver), absent)


def tabulate_links(instance: InstanceKeys, retries: Retries | None) -> LinkArrays:
    """A link without a delivery rate loses nothing. One whose rate is 0 is no link, even without retries."""
    links = instance.rated_links or ()
    number = {node.id: i for i, node in enumerate((*instance.sensors, *instance.sinks))}
    sender = np.array([number[link[0]] for link in links], np.int64)
    receiver = np.array([number[link[1]] for link in links], np.int64)
    keys, first = np.unique(_keys(sender, receiver), return_index=True)
    delivery = np.array([link[2] if len(link) == 3 else 1.0 for link in links], float)[first]
    sender, receiver = sender[first], receiver[first]
    if retries is None:
        delivery = np.ceil(delivery)
    elif retries == "acknowledged":
        delivery = delivery * _looked_up(keys, delivery, _keys(receiver, sender), 0.0)
    kept = (delivery * limits.MAX_ATTEMPTS >= 1) & (sender < len(instance.sensors))
    return LinkArrays(sender[kept], receiver[kept], 1 / delivery[kept])


def _keys(sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    return sender.astype(np.int64) << 32 | receiver.astype(np.int64)


def _looked_up(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray, absent: float) -> np.ndarray:
    """The `keys` are sorted."""
    place = keys.searchsorted(wanted)
    return np.where(np.append(keys, -1)[place] == wanted, np.append(values, absent)[place], absent)
