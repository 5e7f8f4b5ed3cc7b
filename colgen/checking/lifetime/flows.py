"""Whether a slot's flows and heads deliver every bit, and what they cost."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from colgen.checking.lifetime.faults import is_amount, some
from colgen.checking.scene import Scene
from colgen.documents.result import Slot
from colgen.network.graphs import for_csgraph
from colgen.network.records import Traffic
from colgen.network.values import shown

_BALANCE = 1e-8  # of what a sensor has to send
_CIRCLE_BALANCE = 1e-6  # of the least that any sensor produces
_ROUNDING = 1e-15  # of what a sensor has to send


class Links(NamedTuple):
    """In the order of senders and then receivers. Sinks are numbered after the sensors."""

    sender: np.ndarray
    receiver: np.ndarray
    cost: np.ndarray  # to the sender, for each bit that arrives
    receiving: np.ndarray  # likewise to the receiver, if that is a sensor


def priced_links(scene: Scene, traffic: Traffic, members: np.ndarray) -> Links:
    """The links from these sensors to one another and to the sinks."""
    sender, receiver = scene.links(members)
    places = np.vstack([scene.arrays.sensor_xyz, scene.arrays.sink_xyz])
    squared = sum((places[sender, axis] - places[receiver, axis]) ** 2 for axis in range(3))
    amplified = np.zeros(len(sender))
    for coefficient, exponent in traffic.amplifier:
        amplified = np.maximum(amplified, coefficient * np.sqrt(squared) ** exponent)
    attempts = np.ones(len(sender))
    if traffic.retries and scene.attempts:
        ids = np.array([*scene.arrays.sensor_ids, *scene.arrays.sink_ids], object)
        attempts[:] = [scene.attempts[ends] for ends in zip(ids[sender], ids[receiver], strict=True)]
    return Links(sender, receiver, (traffic.send + amplified) * attempts, traffic.receive * attempts)


class FlowChecker:
    def __init__(self, scene: Scene, traffic: Traffic, members: np.ndarray) -> None:
        self.scene, self.traffic, self.links = scene, traffic, priced_links(scene, traffic, members)
        self.ids = [*scene.arrays.sensor_ids, *scene.arrays.sink_ids]
        self.number = {name: i for i, name in enumerate(self.ids)}
        self.is_sink = np.arange(len(self.ids)) >= len(scene.battery)
        self.in_use = np.isin(np.arange(len(self.ids)), len(scene.battery) + scene.sinks_in_use)
        self.keys = np.append(self.links.sender * len(self.ids) + self.links.receiver, len(self.ids) ** 2)
        self.at_sink = self._linked_to(self.is_sink)

    def faults(self, slot: Slot, sensors: np.ndarray, rates: np.ndarray) -> Generator[str, None, np.ndarray]:
        """Returns what traffic takes from each of the awake `sensors` in a unit of time."""
        awake, own = self.is_sink.copy(), np.zeros(len(self.ids))
        awake[sensors], own[sensors] = True, rates
        if slot.flows is None:
            yield "there are no flows, but the instance has traffic"
            return np.zeros(len(sensors))
        link, bits = yield from self._read(slot.flows, awake)
        sender, receiver = self.links.sender[link], self.links.receiver[link]
        sent, received = np.bincount(sender, bits, len(own)), np.bincount(receiver, bits, len(own))
        drain = np.bincount(sender, bits * self.links.cost[link], len(own))
        drain = drain + np.bincount(receiver, bits * self.links.receiving[link], len(own))
        if clusters := self.traffic.clusters:
            head = yield from self._heads(slot.heads, awake)
            yield from self._cluster_faults(awake, head, sender[bits > 0], receiver[bits > 0])
            leading = clusters.head_power * self.scene.per_power + clusters.aggregate * (own + received)
            drain = drain + head * leading  # not in place: without flows, bincount gives integers
        due = own if clusters else own + received
        balanced = (np.abs(sent - due) <= _BALANCE * due) & np.isfinite(due)
        for i in np.flatnonzero(~balanced & ~self.is_sink):
            yield f"sensor {shown(self.ids[i])} sends {sent[i]:.10g} bits, but has {due[i]:.10g} to send"
        if not clusters and balanced[sensors].all():
            doubt = np.where(self.is_sink, 0.0, np.abs(sent - due) + _ROUNDING * due)
            doubtful = doubt > _CIRCLE_BALANCE * own[own > 0].min(initial=math.inf)
            yield from self._circle_faults(doubtful, sender[bits > 0], receiver[bits > 0])
        return drain[sensors]

    def _circle_faults(self, doubtful: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> Iterator[str]:
        """A huge flow in a circle would hide, within the tolerance of a balance, bits that vanish or appear."""
        if doubtful.any():
            graph = csr_array((np.ones(len(sender)), (sender, receiver)), shape=(len(self.ids),) * 2)
            part = connected_components(for_csgraph(graph), connection="strong")[1]
            if len(circling := np.flatnonzero(doubtful & (np.bincount(part)[part] > 1))):
                yield f"so many bits go round in a circle through {self._names(circling)} that others may be lost there"

    def _read(self, flows: list[tuple[str, str, float]], awake: np.ndarray) -> Generator[str, None, tuple]:
        """Returns the links and the bits of the flows that are sound."""
        ends = np.array([self.number.get(name, -1) for flow in flows for name in flow[:2]], np.int64)
        sender, receiver = ends[::2], ends[1::2]
        bits = np.array([b if type(b) is float or is_amount(b) else math.nan for _, _, b in flows], float)
        key = sender * len(self.ids) + receiver
        link, sound = np.searchsorted(self.keys, key), np.ones(len(flows), bool)
        needs_way_back = self.traffic.retries == "acknowledged"
        for wrong, cause in (
            ((sender < 0) | (receiver < 0), "names a node that is not in the instance"),
            (~np.isfinite(bits) | (bits < 0), "must be finite and not negative"),
            (self.is_sink[sender], "starts at a sink"),
            (~awake[sender] | ~awake[receiver], "uses a sensor that is not awake"),
            (self.is_sink[receiver] & ~self.in_use[receiver], "ends at a sink that is not in use"),
            (self.keys[link] != key, "is on no link" + " that can be acknowledged" * needs_way_back),
        ):
            for i in np.flatnonzero(wrong & sound):
                yield f"the flow of {shown(flows[i][2])} from {shown(flows[i][0])} to {shown(flows[i][1])} {cause}"
            sound &= ~wrong
        return link[sound], bits[sound]

    def _heads(self, names: list[str] | None, awake: np.ndarray) -> Generator[str, None, np.ndarray]:
        """Returns which nodes are heads."""
        if names is None:
            yield "there is no list of heads, but the instance has clusters"
        head = np.zeros(len(awake), bool)
        for name in names or ():
            sensor = self.scene.sensor_number.get(name)
            if sensor is None or not awake[sensor]:
                yield f"the head {shown(name)} is not an awake sensor"
            elif head[sensor]:
                yield f"the head {shown(name)} is listed twice"
            else:
                head[sensor] = True
        return head

    def _cluster_faults(
        self, awake: np.ndarray, head: np.ndarray, sender: np.ndarray, receiver: np.ndarray
    ) -> Iterator[str]:
        collects = head | self.is_sink
        unattached = awake & ~collects & ~self.at_sink
        unattached[sender[collects[receiver]]] = False
        if unattached.any():  # a pass over all links is slow
            unattached &= ~self._linked_to(collects)
        for nodes, fault in (
            (head & ~self.at_sink, "a head needs a link to a sink, which is lacking for"),
            (unattached, "no link leads to a sink or a head from"),
        ):
            if nodes.any():
                yield f"{fault} {self._names(np.flatnonzero(nodes))}"
        if len(members := receiver[~collects[receiver]]):
            yield f"only heads and sinks receive, but bits go to {self._names(members)}"
        if len(indirect := sender[head[sender] & ~self.is_sink[receiver]]):
            yield f"a head sends straight to a sink, but bits go to a sensor from {self._names(indirect)}"

    def _linked_to(self, receivers: np.ndarray) -> np.ndarray:
        return np.bincount(self.links.sender[receivers[self.links.receiver]], minlength=len(self.ids)) > 0

    def _names(self, nodes: np.ndarray) -> str:
        return some([self.ids[i] for i in np.unique(nodes)])
