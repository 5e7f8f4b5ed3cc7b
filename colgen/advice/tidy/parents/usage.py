"""The limits on routes, and what a schedule's routes come to."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from colgen.advice.routes import used_links
from colgen.documents.result import Slot
from colgen.lifetime.usage.view import LONGEST, ScheduleView


class RouteLimits(NamedTuple):
    parents: int | None
    hops: int | None

    def allow(self, usage: "Usage") -> bool:
        return usage.most_parents <= (self.parents or math.inf) and usage.most_hops <= (self.hops or math.inf)


def depths(tail: np.ndarray, head: np.ndarray, nodes: int) -> np.ndarray:
    """By node: the arcs on the longest path that leaves it, which is infinite if it leads into a circle."""
    depth = np.zeros(nodes)
    while len(tail):
        leaves = np.bincount(tail, minlength=nodes) > 0
        depth += leaves
        if (goes_on := leaves[head]).all():
            return np.where(leaves, np.inf, depth)
        tail, head = tail[goes_on], head[goes_on]
    return depth


class Usage:
    """A sensor's parents are all that it sends to in any slot: those of its flows, or else its next hops."""

    def __init__(self, view: ScheduleView) -> None:
        self.view, self._nodes = view, len(view.node_ids)
        self.links = used_links(view, np.concatenate([view.next_hops(slot) for slot in range(len(view.slots))]))
        durations = np.minimum(view.durations, LONGEST)
        self.share = (durations / durations.sum()).repeat(view.awake.sizes())  # of the time, by entry

    @cached_property
    def most_parents(self) -> int:
        links = np.unique(self.links.sender * self._nodes + self.links.receiver)
        return int(np.bincount(links // self._nodes).max(initial=0))

    @cached_property
    def hops(self) -> np.ndarray:
        """By entry, the hops of the longest way that its bits take."""
        return depths(self.links.tail, self.links.head, len(self.share) + 1)[:-1]

    @property
    def most_hops(self) -> float:
        return float(self.hops.max(initial=0))

    def slots_within(self, hops: float) -> list[Slot]:
        too_far = set(self.view.awake.owners()[self.hops > hops].tolist())
        return [slot for i, slot in enumerate(self.view.slots) if i not in too_far]

    def mean_hops(self) -> np.ndarray:
        """By sensor, over the time for which it is awake, or 0."""
        awake, sensors = self.view.awake.items, self.view.network.problem.sensors
        time = np.bincount(awake, self.share, sensors)
        return np.bincount(awake, self.share * np.minimum(self.hops, sensors), sensors) / np.where(time, time, 1)

    def of_links(self, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """By link, the share of the time in use. A sensor that splits its bits splits its time likewise."""
        used, bits = self.links, np.ones(len(self.links.tail))
        bits[: len(self.view.flows.bits)] = self.view.flows.bits
        time = self.share[used.tail] * bits / np.bincount(used.tail, bits)[used.tail]
        keys = np.append(sender, used.sender) * self._nodes + np.append(receiver, used.receiver)
        link = np.unique(keys, return_inverse=True)[1]
        return np.bincount(link[len(sender) :], time, len(keys))[link[: len(sender)]]
