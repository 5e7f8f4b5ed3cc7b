"""Choices that are not a sensor's, made by stand-ins: further sensors with one option each, which only a solve sees.

A sink that may be in use is a relay on mains, and one row limits how many are awake. A target that may be skipped has a
stand-in that covers it, and one row limits those too. Such a stand-in has no battery, and harvests just the share of
the time that `min_share` lets its target go unwatched. So its budget is the master's row for that share.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colgen.errors import InputError
from colgen.network.compiled import Network
from colgen.network.radio import links_to_sensors, links_to_sinks
from colgen.network.rules.rows import target_rows
from colgen.network.traffic import link_costs
from pricing.presolve import hops_to_sink
from pricing.problem import Problem
from pricing.rules import Row, RowList, new_rules
from pricing.support.sparse import INDEX, Lists, empty_lists, from_pairs, joined, starts, transpose
from pricing.traffic.costs import Links, TrafficCosts


@dataclass(frozen=True, eq=False)
class WithStandIns(Network):
    """The stand-ins follow the sensors: first one for each sink, if only some may be in use, and then the targets'."""

    real: Network
    sinks: int
    skippable: np.ndarray  # the targets that have a stand-in
    covered_if: list[Row]  # by target, if any has one

    @cached_property
    def battery(self) -> np.ndarray:
        share = self.instance.arrays.min_share[self.skippable]
        return np.concatenate([self.real.battery, np.full(self.sinks, math.inf), np.where(share > 0, 0.0, math.inf)])

    @cached_property
    def net_harvest(self) -> np.ndarray:
        share = self.instance.arrays.min_share[self.skippable]
        return np.concatenate([self.real.net_harvest, np.zeros(self.sinks), np.where(share > 0, 1 - share, 0.0)])

    @cached_property
    def alive(self) -> np.ndarray:
        return np.append(self.real.alive, np.ones(self.sinks + len(self.skippable), bool))

    @cached_property
    def costs(self) -> TrafficCosts | None:
        """A stand-in produces no bits, and sends any that it gets straight to a sink for nothing."""
        real, traffic = self.real.costs, self.instance.traffic
        if real is None or traffic is None:
            return None
        sensors, nodes, (_, sender, receiver, *per_bit) = self.real.problem.sensors, self.problem.sensors, real.links
        added, to_sink = np.arange(sensors, nodes), receiver == sensors
        parts = [(sender, np.where(to_sink, nodes, receiver), *per_bit)]
        parts.append((added, np.full(len(added), nodes), 0.0 * added, 0.0 * added))
        if self.sinks:
            near = links_to_sinks(self.instance)
            ends = near.owners(), sensors + near.items
            parts[0] = tuple(each[~to_sink] for each in parts[0])
            parts.append((*ends, *link_costs(self.instance, traffic, *ends)))
        sender, receiver, cost, receiving = (np.concatenate(each) for each in zip(*parts, strict=True))
        order, first = np.argsort(sender, kind="stable"), starts(np.bincount(sender, minlength=nodes))
        ends = sender[order].astype(INDEX), receiver[order].astype(INDEX)
        return real._replace(
            rate=np.append(real.rate, np.zeros(len(added))),
            links=Links(first, *ends, cost[order], receiving[order]),
            sink=np.append(np.full(sensors, -1) if self.sinks else real.sink, np.zeros(len(added), np.int64)),
        )

    def without_stand_ins(self, configurations: Lists) -> Lists:
        is_real = configurations.items < self.real.problem.options
        return Lists(starts(is_real)[configurations.start], configurations.items[is_real])

    def completed(self, options: np.ndarray, sinks: np.ndarray | None = None) -> np.ndarray:
        """Real options, with the stand-ins that they need. The outcome need not be a configuration."""
        first = self.real.problem.options
        skipped = np.flatnonzero([self.covered_if[target].is_broken_by(options) for target in self.skippable.tolist()])
        sinks = np.array(self.serving_sinks(options) or [], int) if sinks is None else sinks
        return np.concatenate([options, first + sinks, first + self.sinks + skipped]).astype(INDEX)

    def serving_sinks(self, options: np.ndarray) -> list[int] | None:
        """Few enough sinks that all these options' sensors reach, or None if there are none."""
        awake = np.bincount(self.problem.sensor[options], minlength=self.problem.sensors) > 0
        nodes, sensors = np.arange(len(awake)), self.real.problem.sensors
        serves = [hops_to_sink(self.problem, awake | (nodes == sensors + sink)) > 0 for sink in range(self.sinks)]

        def search(left: np.ndarray, room: int) -> list[int] | None:
            if not left.any():
                return []
            for sink in range(self.sinks if room else 0):
                if serves[sink][left.argmax()] and (others := search(left & ~serves[sink], room - 1)) is not None:
                    return sorted([sink, *others])
            return None

        return search(awake, self.instance.active_sinks or 0) if self.sinks else []


def with_stand_ins(network: Network, for_sinks: bool = False) -> Network:
    """The network itself if it needs none. `for_sinks` asks for theirs even if all sinks may be in use at once."""
    instance, problem, keys = network.instance, network.problem, network.instance.rule_keys()
    sinks = len(instance.sinks) if for_sinks or (instance.active_sinks or math.inf) < len(instance.sinks) else 0
    skips = problem.spare > 0 and ("min_share" in keys or "detection" in keys)
    if not sinks and not skips:
        return network
    if sinks and instance.traffic is not None and instance.traffic.clusters is not None:
        raise InputError("colgen cannot choose the sinks in use for a network with cluster heads", "active_sinks")
    skippable = np.flatnonzero((instance.arrays.min_share < 1) & skips)
    covered_if = target_rows(instance, network.options, problem) if skips else []
    problem = _with_more_sensors(problem, sinks + len(skippable))
    rows, added = RowList(problem.sensor), np.arange(network.problem.options, problem.options)
    if sinks:
        problem = _through_sinks(network, problem)
        rows.add(Row(added[:sinks], np.ones(sinks), at_most=instance.active_sinks or sinks))
    if skips:
        rows.add(Row(added[sinks:], np.ones(len(skippable)), at_most=problem.spare))
        problem = _with_skips(problem, rows, covered_if, dict(zip(skippable.tolist(), added[sinks:], strict=True)))
    return WithStandIns(instance, network.options, rows.added_to(problem), network, sinks, skippable, covered_if)


def real_prices(network: Network, prices: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    """The sensors' prices and the shares', scaled so that the batteries' worth alone is the bound.

    A target that is never skipped has no stand-in. Its price makes any configuration without it cost enough.
    """
    arrays = network.instance.arrays
    sensors, by_target = len(arrays.sensor_ids), 1.0 * (arrays.min_share == 1)
    if isinstance(network, WithStandIns):
        by_target[network.skippable] = prices[sensors + network.sinks :]
    scale = 1 / max(1 - by_target @ (1 - arrays.min_share), np.finfo(float).eps)
    named = {arrays.target_ids[t]: float(scale * by_target[t]) for t in np.flatnonzero(by_target).tolist()}
    return scale * prices[:sensors], named


def _with_more_sensors(problem: Problem, count: int) -> Problem:
    """They are at a sink, sense nothing, and have the power 1."""
    rules, nothing, steps = problem.rules, empty_lists(count), np.arange(count)
    return problem._replace(
        first_option=np.append(problem.first_option, problem.options + 1 + steps),
        sensor=np.append(problem.sensor, problem.sensors + steps).astype(INDEX),
        power=np.append(problem.power, np.ones(count)),
        usable=np.append(problem.usable, np.ones(count, bool)),
        senses=joined([problem.senses, nothing]),
        sends_to=joined([problem.sends_to, nothing]),
        hears=joined([problem.hears, nothing]),
        at_sink=np.append(problem.at_sink, np.ones(count, bool)),
        rules=new_rules(rules.options, rules.value, rules.need, problem.options + count),
    )


def _through_sinks(network: Network, problem: Problem) -> Problem:
    sensors, onward, last = (
        network.problem.sensors,
        links_to_sensors(network.instance),
        links_to_sinks(network.instance),
    )
    senders, receivers = np.append(onward.owners(), last.owners()), np.append(onward.items, sensors + last.items)
    sends_to = from_pairs(senders, receivers, problem.sensors)
    at_sink = np.arange(problem.sensors) >= sensors
    return problem._replace(sends_to=sends_to, hears=transpose(sends_to, problem.sensors), at_sink=at_sink)


def _with_skips(problem: Problem, rows: RowList, covered_if: list[Row], stand_in: dict[int, int]) -> Problem:
    """Every target is then met: its demand asks for one option, and its row for all that the target needs."""
    for target, row in enumerate(covered_if):
        if target in stand_in:
            row = Row(np.append(row.options, stand_in[target]), np.append(row.weights, row.at_least), row.at_least)
        rows.add(row, has_demand=True)
    owners, options = np.array([*stand_in.items()], np.int64).reshape(-1, 2).T
    old: Lists = problem.sensed_by
    sensed_by = from_pairs(np.append(old.owners(), owners), np.append(old.items, options), problem.demands)
    return problem._replace(
        sensed_by=sensed_by,
        senses=transpose(sensed_by, problem.options),
        degree=np.where(np.arange(problem.demands) < len(covered_if), 1, problem.degree).astype(np.int32),
        weight=np.ones(problem.demands, np.int32),
        spare=0,
    )
