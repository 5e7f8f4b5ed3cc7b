"""The checker's own view of the hops that a plan may use."""

import math
from collections.abc import Iterator

import numpy as np

from colgen.checking.scene import TOLERANCE, Scene
from colgen.checking.sight import Sight
from colgen.documents.energy import EnergyModel
from colgen.network.values import shown


class BrokenRuleError(Exception):
    """Something that cannot be done at all, so that the figures after it mean nothing."""


class Hops:
    def __init__(self, scene: Scene, energy: EnergyModel) -> None:
        self.instance, self.scene, self.energy, arrays = scene.instance, scene, energy, scene.arrays
        self.ids, self.xyz = arrays.sensor_ids + arrays.sink_ids, np.concatenate([arrays.sensor_xyz, arrays.sink_xyz])
        self.site = dict(zip(self.ids, self.xyz, strict=True))
        self.links, self.sight = scene.attempts.keys(), Sight(self.instance, "radio")

    def hop(self, sender: str, receiver: str) -> tuple[float, float]:
        """The sender's current, and the share of its radio range that the hop needs."""
        here, there = self.site[sender], self.site[receiver]
        distance, needs = math.dist(here, there), 0.0
        if self.instance.links is not None:
            if (sender, receiver) not in self.links:
                raise BrokenRuleError(f"there is no link from {shown(sender)} to {shown(receiver)}")
        elif self.sight.outlines and not self.sight.clear(here, there[None])[0]:
            raise BrokenRuleError(f"an obstacle lies between {shown(sender)} and {shown(receiver)}")
        elif distance:
            needs = distance / reach if (reach := self._radio_range(sender)) else math.inf
        if not self.energy.packet_bits:
            return 0.0, needs
        rows = self.energy.transmit[-1:] if math.isnan(distance) else self.energy.transmit
        for reach, current in rows:
            if not distance > reach * TOLERANCE:
                return current, needs
        raise BrokenRuleError(f"the hop from {shown(sender)} to {shown(receiver)} is beyond the transmit table")

    def leaving(self, sender: str) -> Iterator[tuple[int, float, float]]:
        """Every hop at full range: the receiver's number among the sensors and sinks, and what `hop` gives."""
        if self.instance.links is None:
            near = np.linalg.norm(self.xyz - self.site[sender], axis=1) <= self._radio_range(sender) * TOLERANCE
        else:
            near = np.array([(sender, receiver) in self.links for receiver in self.ids])
        for number in np.flatnonzero(near).tolist():
            try:
                if self.ids[number] != sender:
                    yield number, *self.hop(sender, self.ids[number])
            except BrokenRuleError:
                continue

    def _radio_range(self, sender: str) -> float:
        own = self.instance.sensors[self.scene.sensor_number[sender]].radio_range
        return (self.instance.radio_range if own is None else own) or 0.0
