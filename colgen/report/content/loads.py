"""What each hop carries: bits on the air where the network has traffic, and otherwise the data of so many sources."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from colgen.documents.plan import Plan
from colgen.network.traffic import attempts_on
from colgen.report.content.playback import Playback

LEAST_DRAWN = 1e-3  # of what a sensor sends; smaller flows would only blacken the map
WIDEST_PER_QUARTILE = 4  # the widest line stands for at least this many small loads, so that equal ones are all thin


class Hops(NamedTuple):
    """Between rows of `layout.nodes`."""

    sender: np.ndarray
    receiver: np.ndarray
    load: np.ndarray

    def are_drawn(self) -> np.ndarray:
        return self.load >= LEAST_DRAWN * np.bincount(self.sender, self.load)[self.sender]


class NodeLoads(NamedTuple):
    """By node, over a whole schedule."""

    mean_received: np.ndarray
    most_received: np.ndarray
    mean_sent: np.ndarray


class Loads:
    def __init__(self, playback: Playback) -> None:
        self._playback, traffic = playback, playback.instance.traffic
        self.in_bits, self.with_retries = traffic is not None, bool(traffic and traffic.retries)
        self.unit = f"bit/{playback.instance.rates.time_unit or 'unit of time'}" if self.in_bits else ""
        self._is_source = np.array([bool(each.reach or each.senses_without_range) for each in playback.assignments])
        self._nodes, self._known = len(playback.layout.nodes), dict[int, Hops]()

    def hops(self, frame: int) -> Hops:
        if frame not in self._known:
            self._known[frame] = self._read(frame)
        return self._known[frame]

    def by_node(self, frames: list[int]) -> NodeLoads:
        """Each of these frames lasts until the next of them."""
        times, whole = self._playback.times[[*frames, -1]], NodeLoads(*np.zeros((3, self._nodes)))
        for frame, (start, end) in zip(frames, pairwise(times.tolist()), strict=True):
            sender, receiver, load = self._known.get(frame) or self._read(frame)
            received, share = np.bincount(receiver, load, self._nodes), (end - start) / times[-1]
            whole.mean_received[:] += share * received
            whole.most_received[:] = np.maximum(whole.most_received, received)
            whole.mean_sent[:] += share * np.bincount(sender, load, self._nodes)
        return whole

    def _read(self, frame: int) -> Hops:
        playback = self._playback
        if isinstance(playback.result, Plan):
            routes, number = playback.result.periods[frame].routes, playback.node_number
            sources = {(route.path[0], number[a], number[b]) for route in routes for a, b in pairwise(route.path)}
            counts = sorted(Counter((a, b) for _, a, b in sources).items())
            sender, receiver = np.array([hop for hop, _ in counts], int).reshape(-1, 2).T
            return Hops(sender, receiver, np.array([count for _, count in counts], float))
        sender, receiver, bits = playback.view.hops(frame)
        if bits is None:
            return Hops(sender, receiver, self._sources_behind(frame, sender, receiver))
        return Hops(sender, receiver, bits * attempts_on(playback.instance, sender, receiver))

    def _sources_behind(self, frame: int, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        numbers, parent, passing = self._playback.frames[frame], np.full(self._nodes, -1), np.zeros(self._nodes)
        parent[sender] = receiver
        reached = self._playback.sensor_of[numbers[self._is_source[numbers]]] if len(numbers) else numbers
        while len(reached := reached[reached >= 0]):
            np.add.at(passing, reached, 1)
            reached = parent[reached]
        return passing[sender]


def widest_load(loads: np.ndarray) -> float:
    """The width of a line is in proportion to its share of this."""
    return (
        float(max(loads.max(), WIDEST_PER_QUARTILE * np.quantile(loads, 0.25, method="lower"))) if loads.any() else 1.0
    )
