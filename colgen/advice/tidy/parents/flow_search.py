"""Choose the parents in a network that is always on, where one LP of flows says what a choice is worth.

A dive solves the LP, holds some of the sensors that use too many links to their busiest ones, and solves again. The
search then frees a few sensors at a time, draws new levels, and dives anew. Dives make poor trees and poor levels, so
annealing chooses single parents, and the first levels.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from colgen.advice.tidy.parents.links import Candidates
from colgen.advice.tidy.parents.tree_search import LoadedLinks, annealed
from colgen.advice.tidy.parents.usage import RouteLimits, Usage, depths
from colgen.engine.highs import HighsLp
from colgen.lifetime.usage.spending import budgets_of
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists


class FlowSearchParams(NamedTuple):
    links: int = 3000  # in the LP, shared among the sensors
    fewest_links: int = 5  # for each sensor
    least_rate: float = 1e-4  # of the mean; a sensor without bits needs a parent too
    least_flow: float = 1e-7  # of the mean rate; a smaller flow is rounding
    thrift: float = 1e-3  # the weight of the mean load beside the highest
    held_share: float = 0.3  # of the sensors with too many links, at each step of a dive
    freed: tuple[int, ...] = (4, 8, 16, 32)  # sensors
    moved_levels: float = 1.0  # sensors in a round, on average
    close_enough: float = 1e-4  # a gain, or a distance from the LP with all links, that is not worth more rounds
    patience: int = 400  # rounds without a gain
    patience_per_sensor: int = 15  # if that is less
    most_work: float = 3e6  # the LP's columns, over all its solves


PARAMS = FlowSearchParams()


class _Choice(NamedTuple):
    cost: float  # about the highest load, as a share of the schedule's
    flow: np.ndarray  # by candidate


def _loaded(candidates: Candidates, usage: Usage, links: np.ndarray) -> LoadedLinks:
    """Each sensor keeps its mean power and rate. Bits count in mean rates, and a load of 1 lasts for the schedule."""
    view, sensors = usage.view, candidates.sensors
    assert view.costs
    power, rate = (
        np.bincount(view.awake.items, usage.share * by_option[view.options.items], sensors)
        for by_option in (view.network.problem.power, view.costs.rate)
    )
    time, unit = total if (total := view.durations.sum()) < math.inf else 1.0, rate.mean() or 1.0
    scale, offset = (time * each for each in budgets_of(view.network).loads(time))
    sender, receiver = candidates.sender[links], np.minimum(candidates.receiver[links], sensors)
    sending = unit * scale[sender] * candidates.sending[links]
    receiving = unit * np.append(scale, 0)[receiver] * candidates.receiving[links]
    rate = np.maximum(rate / unit, PARAMS.least_rate)
    return LoadedLinks(sender, receiver, sending, receiving, power * scale + offset, rate)


class _FlowLp:
    """Its variables are the links' bits and the highest load. Its rows pass the bits on, and then hold the loads."""

    def __init__(self, loaded: LoadedLinks, held: np.ndarray, deadline: Deadline) -> None:
        """`held` says which of the candidates these links are."""
        sender, receiver, sending, receiving, base, rate = loaded
        self.links, self._deadline, self.work = np.flatnonzero(held), deadline, 0
        self._allowed, sensors, own = np.ones(len(sender), bool), len(base), np.arange(len(sender))
        inner = receiver < sensors
        parts: list[tuple] = [
            (sender, own, 1.0),
            (receiver[inner], own[inner], -1.0),
            (sensors + sender, own, sending),
            (sensors + receiver[inner], own[inner], receiving[inner]),
            (sensors + np.arange(sensors), len(own), -1.0),
        ]
        rows, columns, entries = map(np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True))
        matrix = csc_array((entries, (rows, columns)), shape=(2 * sensors, len(own) + 1))
        self._costs = np.append(PARAMS.thrift * (sending + receiving + PARAMS.least_rate) / sensors, 1.0)
        self._lp = HighsLp(2 * sensors)
        self._lp.add(Lists(matrix.indptr, matrix.indices), matrix.data, -self._costs)
        self._lp.limit_rows(np.append(rate, np.full(sensors, -math.inf)), np.append(rate, -base))

    def solve(self, allowed: np.ndarray) -> _Choice:
        """The cost is infinite if the LP is stopped, or fails."""
        allowed, flow = allowed[self.links], np.zeros(len(allowed))
        for column in np.flatnonzero(allowed != self._allowed).tolist():
            self._lp.limit_column(column, 0, math.inf if allowed[column] else 0)
        self._allowed, self.work = allowed, self.work + len(allowed)
        used, values, duals = self._lp.solve(self._deadline)
        if duals is None:
            return _Choice(math.inf, flow)
        carrying = (used < len(allowed)) & (values > PARAMS.least_flow)
        flow[self.links[used[carrying]]] = values[carrying]
        return _Choice(float(self._costs[used] @ values), flow)


class FlowSearch:
    def __init__(
        self, candidates: Candidates, usage: Usage, limits: RouteLimits, rng: np.random.Generator, deadline: Deadline
    ) -> None:
        self._candidates, self._usage, self._limits = candidates, usage, limits
        self._rng, self._deadline = rng, deadline

    def improve(self, start: np.ndarray, first_links: np.ndarray) -> np.ndarray:
        """The best choice that it finds. `start` is a tree within the limits; `first_links` keep the limit on hops."""
        candidates, sender = self._candidates, self._candidates.sender
        use = self._usage.of_links(sender, candidates.receiver)
        nearer = candidates.hops[candidates.receiver] < candidates.hops[sender]
        width = max(PARAMS.fewest_links, PARAMS.links // candidates.sensors)
        held = start | (use > 0) | (candidates.ranks(use) < width)
        held |= (candidates.ranks(use, nearer) < width) & bool(self._limits.hops)
        loaded = _loaded(candidates, self._usage, held)
        if self._limits.parents == 1 or self._limits.hops:
            links, seed = np.flatnonzero(start[held]), int(self._rng.integers(2**31))
            links = annealed(
                loaded, links[np.argsort(loaded.sender[links])], int(candidates.most_hops), seed, self._deadline
            )
            start = np.bincount(np.flatnonzero(held)[links], minlength=len(held)) > 0
        if self._limits.parents == 1 or self._deadline.expired():
            return start
        self._lp = lp = _FlowLp(loaded, held, self._deadline)
        goal = lp.solve(held).cost * (1 + PARAMS.close_enough)
        best = min(self._dive(first_links, math.inf), lp.solve(start), key=lambda choice: choice.cost)
        if best.cost == math.inf:
            return start
        patience = left = min(PARAMS.patience, PARAMS.patience_per_sensor * candidates.sensors)
        while left and best.cost > goal and lp.work < PARAMS.most_work and not self._deadline.expired():
            found = self._dive(self._around(best.flow), best.cost)
            left = patience if found.cost < best.cost * (1 - PARAMS.close_enough) else left - 1
            best = found if found.cost <= best.cost else best
        return best.flow > 0

    def _dive(self, allowed: np.ndarray, cutoff: float) -> _Choice:
        candidates, most = self._candidates, self._limits.parents or math.inf
        while True:
            choice = self._lp.solve(allowed)
            if choice.cost > cutoff:
                return choice._replace(cost=math.inf)
            used = np.flatnonzero(choice.flow)
            used = used[np.lexsort((-choice.flow[used], candidates.sender[used]))]
            sender = candidates.sender[used]
            surplus = np.arange(len(used)) - sender.searchsorted(sender) >= most
            if not surplus.any():
                return choice
            over, bits = np.unique(sender[surplus]), np.bincount(sender, choice.flow[used])
            count = math.ceil(PARAMS.held_share * len(over))
            is_held = np.bincount(over[np.argsort(-bits[over])[:count]], minlength=candidates.sensors) > 0
            allowed = allowed & ~is_held[candidates.sender]
            allowed[used[~surplus]] = True

    def _around(self, flow: np.ndarray) -> np.ndarray:
        """The links in use, and all those of a few sensors, as far as they suit new levels."""
        candidates, rng, used = self._candidates, self._rng, flow > 0
        sender, receiver, nodes = candidates.sender, candidates.receiver, len(candidates.hops)
        is_free = rng.random(nodes) < rng.choice(PARAMS.freed) / candidates.sensors
        if not self._limits.hops:
            return used | is_free[sender]
        lowest = depths(sender[used], receiver[used], nodes)
        highest = candidates.most_hops - depths(receiver[used], sender[used], nodes)
        level = np.floor(lowest + rng.random() * (highest - lowest) + rng.random())
        level += rng.choice([-1, 1], nodes) * (rng.random(nodes) < PARAMS.moved_levels / candidates.sensors)
        downhill = candidates.downhill(level, flow)
        is_free[sender[used & ~downhill]] = True
        return (used | is_free[sender]) & downhill
