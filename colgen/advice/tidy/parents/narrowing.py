"""Choose a few links for each sensor, and solve the network that has only those. Its routes keep the limits."""

import math
from typing import NamedTuple

import numpy as np

from colgen.advice.consistency import living_sensors
from colgen.advice.tidy.parents.flow_search import FlowSearch
from colgen.advice.tidy.parents.links import Candidates
from colgen.advice.tidy.parents.usage import RouteLimits, Usage
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from colgen.lifetime.solving import solve
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.values import shown
from pricing.support.deadline import Deadline


class NarrowingParams(NamedTuple):
    widths: tuple[int, ...] = (4, 2)  # multiples of the limit on parents, through which a sensor's links are cut down
    widest: int = 24  # links for each sensor, where only hops are limited
    spare_levels: float = 2  # at most so many times the hops that the schedule takes now
    seconds: float = 10.0  # for all solves, where no time limit is given
    sensors_per_second: int = 100  # so many sensors add a second to that
    step_share: float = 0.25  # of the time that is left, for one solve
    step_gap: float = 0.02  # of a solve that only shows which links are used
    noise: float = 1.0  # on the logarithms of the links' uses, in a later try
    fresh_share: float = 0.1  # of the links, which then count as used
    patience: int = 8  # tries without a gain


PARAMS = NarrowingParams()


class Narrowed(NamedTuple):
    instance: Instance
    result: Result


def has_only_flows(instance: Instance) -> bool:
    """Whether one flow over all sensors stands for a whole schedule."""
    return bool(instance.always_on and instance.traffic and not instance.traffic.clusters and not instance.active_sinks)


class Narrowing:
    def __init__(self, usage: Usage, result: Result, limits: RouteLimits, seed: int, deadline: Deadline) -> None:
        """`usage` is that of the result."""
        self._usage, self._result, self._seed, self._deadline = usage, result, seed, deadline
        network, self._rng = usage.view.network, np.random.default_rng(seed)
        self._instance, living = network.instance, living_sensors(network, result.lifetime)
        living[usage.view.awake.items] = True
        hops = limits.hops and min(limits.hops, math.ceil(PARAMS.spare_levels * min(usage.most_hops, len(living))) or 1)
        self._candidates = candidates = Candidates(network, living, hops, self._rng)
        self._limits = limits._replace(hops=None if candidates.has_heads else hops)  # heads need no levels
        if self._instance.always_on and hops and (fewest := candidates.hops.max()) > hops:
            name = shown(self._instance.arrays.sensor_ids[candidates.hops.argmax()])
            raise InputError(f"sensor {name} is {fewest:.0f} hops from the nearest sink", "--max-hops")

    def best(self) -> Narrowed:
        """The narrowed network that lasts longest. Its result has no schedule if none was found."""
        if has_only_flows(self._instance):
            use = self._use(self._usage)
            allowed, clock = self._allowed(self._usage, use), self._deadline.share(1 - PARAMS.step_share)
            search = FlowSearch(self._candidates, self._usage, self._limits, self._rng, clock)
            chosen = search.improve(self._chosen(use, allowed, 1), allowed)
            if clock.expired() and not self._limits.hops:  # it may have only the tree, with room for more parents
                chosen = self._candidates.ranks(np.where(chosen, math.inf, use)) < (self._limits.parents or 1)
            return self._solved(chosen, self._result, OPTIMALITY_GAP, self._clock().remaining())
        clock = self._clock()
        best, left = self._try(self._usage, self._result, 0.0, clock), PARAMS.patience
        while left and best.result.lifetime < self._result.lifetime * (1 - OPTIMALITY_GAP) and not clock.expired():
            from_best = best.result.schedule and left % 2 == 0
            start = (_usage_of(best), best.result) if from_best else (self._usage, self._result)
            found = self._try(*start, PARAMS.noise, clock)
            left = PARAMS.patience if found.result.lifetime > best.result.lifetime * (1 + OPTIMALITY_GAP) else left - 1
            best = max(best, found, key=lambda each: each.result.lifetime)
            if found.result.status == "time_limit":  # a further try would get still less time
                break
        return best

    def _clock(self) -> Deadline:
        usual = PARAMS.seconds + len(self._instance.sensors) / PARAMS.sensors_per_second
        return self._deadline.share(1, usual if self._deadline.remaining() == math.inf else math.inf)

    def _try(self, usage: Usage, result: Result, noise: float, clock: Deadline) -> Narrowed:
        """The links are cut down in steps, so that each solve can move away from those that the last one lost."""
        parents, allowed = self._limits.parents, self._allowed(usage, self._use(usage), noise)
        for width in [parents * multiple for multiple in PARAMS.widths] if parents else []:
            if not clock.expired():
                chosen = self._chosen(self._use(usage), allowed, width)
                wider = self._solved(chosen, result, PARAMS.step_gap, PARAMS.step_share * clock.remaining())
                usage, result = (_usage_of(wider), wider.result) if wider.result.schedule else (usage, result)
        use, rng = self._use(usage), self._rng
        if noise and use.any():  # a few links that were not used get a chance too
            use = use + np.median(use[use > 0]) * (rng.random(len(use)) < PARAMS.fresh_share)
            use = use * rng.lognormal(0, noise, len(use))
        chosen = self._chosen(use, allowed, parents or PARAMS.widest)
        return self._solved(chosen, result, OPTIMALITY_GAP, (1 - PARAMS.step_share) * clock.remaining())

    def _use(self, usage: Usage) -> np.ndarray:
        return usage.of_links(self._candidates.sender, self._candidates.receiver)

    def _allowed(self, usage: Usage, use: np.ndarray, noise: float = 0.0) -> np.ndarray:
        """The links that keep the limit on hops, with levels in proportion to the hops that the sensors take now."""
        candidates = self._candidates
        if not self._limits.hops:
            return np.ones(len(use), bool)
        hops = np.append(usage.mean_hops(), np.zeros(len(self._instance.sinks)))
        hops = np.where(hops > 0, hops, np.minimum(candidates.hops, candidates.most_hops))
        wanted = hops * candidates.most_hops / hops.max() + noise * self._rng.uniform(-1, 1, len(hops))
        return candidates.downhill(wanted.round(), use)

    def _chosen(self, use: np.ndarray, allowed: np.ndarray, width: int) -> np.ndarray:
        """Each sensor's most used links, one of which is sure to lead to a sink."""
        candidates, leading = self._candidates, allowed
        if candidates.has_heads:  # one that sends most to a sink is a head in that tree
            is_direct = (candidates.ranks(use) == 0) & (candidates.receiver >= candidates.sensors)
            leading = candidates.downhill(2 - np.bincount(candidates.sender, is_direct, len(candidates.hops)), use)
        return candidates.ranks(np.where(candidates.tree(use, leading), math.inf, use), allowed) < width

    def _solved(self, chosen: np.ndarray, start: Result, gap: float, seconds: float) -> Narrowed:
        instance, cycle = self._candidates.network(chosen), self._result.cycle_period
        return Narrowed(
            instance, solve(instance, time_limit=seconds, gap=gap, seed=self._seed, warm_start=start, cycle=cycle)
        )


def _usage_of(narrowed: Narrowed) -> Usage:
    return Usage(ScheduleView(compile_network(narrowed.instance), narrowed.result.schedule))
