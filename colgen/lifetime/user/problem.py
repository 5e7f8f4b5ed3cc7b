"""A network as a user's pricer or method sees it."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from colgen.argument_types import checked
from colgen.documents.result import Slot
from colgen.engine.budgets import Budgets
from colgen.engine.schedule import Schedule
from colgen.errors import InputError
from colgen.lifetime.seasons.cells import cells_of
from colgen.lifetime.seasons.incumbent import Mixes
from colgen.lifetime.seasons.timeline import ONE_BLOCK
from colgen.lifetime.separators import walks_of
from colgen.lifetime.stand_ins import WithStandIns, with_stand_ins
from colgen.lifetime.usage.conversion import to_slots
from colgen.network.compiled import Network, compile_network
from colgen.network.graphs import for_csgraph
from colgen.network.instance import Instance
from colgen.network.rules.rows import RuleRows, conflict_groups, target_rows
from colgen.network.values import shown
from pricing.configurations import to_columns, valid_columns
from pricing.lazy.walks import Walks
from pricing.presolve import hops_to_sink
from pricing.rules import Row
from pricing.support.sparse import as_lists

Column = Iterable[int]


class Problem:
    """A network as plain lists and arrays. All are copies, so nothing done to them reaches the instance.

    Sensors and targets are numbered in the instance's order. An option is one way for a sensor to be awake: a role,
    with its bearing or range where the role leaves a choice. A column is the options of one configuration.

    Attributes
    ----------
    sensor_ids, battery, options_of, at_sink, sends_to
        By sensor. `battery` is infinite on mains. A sensor that is `at_sink` needs no relay.
    sensor, role, power, senses
        By option. `power` is what it takes from the battery in each unit of time, above sleep.
    target_ids, degree, sensed_by
        By target. It is covered when `degree` awake sensors sense it, and `required` targets must be covered.
    coverage
        `senses` as a sparse matrix of options by targets.
    rows
        What `rules`, `conflict_range` and `detection` ask of a column. In each, the `weights` of the chosen `options`
        add up to between `at_least` and `at_most`. A row of `detection` holds for each target that is covered.
    min_share
        By target. It concerns a whole schedule.

    `fault` also knows the barriers and `active_sinks`, which have no rows here.
    """

    @checked
    def __init__(self, instance: Instance) -> None:
        self._instance, self._network = instance, compile_network(instance)
        arrays, compiled = instance.arrays, self._network.problem
        self.sensor_ids, self.battery = list(arrays.sensor_ids), arrays.battery.copy()
        self.target_ids, self.degree, self.required = list(arrays.target_ids), arrays.degree.copy(), arrays.required
        self.min_share = arrays.min_share.copy()
        self.sensor, self.role = compiled.sensor.astype(int), self._network.options.role.astype(int)
        self.power, self.at_sink = compiled.power.copy(), compiled.at_sink.copy()
        first = compiled.first_option.tolist()
        self.options_of = list(map(range, first, first[1:]))
        start, targets = self._network.options.senses
        shape = len(self.power), len(self.degree)
        self.coverage = csr_array((np.ones(len(targets)), targets.astype(int), start.copy()), shape=shape)

    def __repr__(self) -> str:
        return f"<Problem {self._instance.name!r}: {self._instance.counts()}, {len(self.power):,} options>"

    @cached_property
    def instance(self) -> Instance:
        return copy.deepcopy(self._instance)

    @cached_property
    def senses(self) -> list[set[int]]:
        return [set(self._network.options.senses.of(option).tolist()) for option in range(len(self.power))]

    @cached_property
    def sensed_by(self) -> list[list[int]]:
        return [self._network.problem.sensed_by.of(target).tolist() for target in range(len(self.degree))]

    @cached_property
    def sends_to(self) -> list[list[int]]:
        links = self._network.problem.sends_to
        return [[other for other in links.of(s).tolist() if other != s] for s in range(len(self.battery))]

    @cached_property
    def rows(self) -> list[Row]:
        return [Row(row.options.astype(int), row.weights.copy(), *row[2:]) for row in self._named_rows.values()]

    def fault(self, column: Column) -> str | None:
        """Why these options are not a configuration, or None if they are one."""
        compiled, options, count = self._network.problem, list(column), len(self._network.problem.power)
        for option in options:
            if not (type(option) is int or isinstance(option, np.integer)) or not 0 <= option < count:
                return f"{shown(option)} is not an option: they are numbered 0 to {count - 1}"
        chosen = np.array(options, int)
        awake, alive = np.bincount(compiled.sensor[chosen], minlength=compiled.sensors), self._network.alive
        is_valid = valid_columns(self._extended.problem, as_lists([self._completed(chosen)]))[0]
        if is_valid and alive[awake > 0].all():
            return next(
                (f"an intruder passes barriers[{i}]" for i, walks in enumerate(self._walks) if walks(chosen)), None
            )
        for wrong, words in (
            (awake > 1, "has more than one option"),
            ((awake > 0) & ~alive, "has an empty battery"),
            ((awake == 0) & bool(self._instance.always_on), "sleeps in a network that is always on"),
            ((awake > 0) & (hops_to_sink(compiled, awake > 0) == 0), "has no path of awake sensors to a sink"),
        ):
            if wrong.any():
                return f"sensor {shown(self.sensor_ids[wrong.argmax()])} {words}"
        covered = self.coverage[chosen].sum(0) >= self.degree
        for (key, number), row in self._named_rows.items():
            if key == "detection":
                covered[number] = not row.is_broken_by(chosen)
            elif row.is_broken_by(chosen):
                return (
                    f"it breaks rules[{number}]" if key == "rules" else "two of its sensors are within conflict_range"
                )
        missed = ~covered & (self._instance.arrays.min_share == 1) if covered.sum() >= self.required else ~covered
        if missed.any():
            return f"target {shown(self.target_ids[missed.argmax()])} is not covered"
        return "its sensors need more sinks than active_sinks allows"

    def relay_costs(self, costs: ArrayLike) -> np.ndarray:
        """For each sensor, what its cheapest path of relays to a sink costs. Infinite where there is none."""
        return self._paths(self._cheapest(costs)[1])[0]

    def connect(self, column: Column, costs: ArrayLike) -> list[int] | None:
        """The column with the cheapest relays for each of its sensors, or None if only infinite costs would do.

        Where the network is always on, every other sensor joins at its cheapest option.
        """
        chosen = {int(self.sensor[option]): int(option) for option in column}
        option, cost = self._cheapest(costs)
        cost[list(chosen)] = 0
        relay_cost, next_hop = self._paths(cost)
        for sensor in range(len(cost)) if self._instance.always_on else list(chosen):
            if relay_cost[sensor] + cost[sensor] == math.inf:
                return None
            while sensor >= 0:
                chosen.setdefault(sensor, int(option[sensor]))
                sensor = int(next_hop[sensor])
        return sorted(chosen.values())

    def schedule(self, timed: Iterable[tuple[float, Column]]) -> list[Slot]:
        """Slots from pairs of a duration and a column, scaled by one factor to last as long as the batteries allow.

        That counts sleep and harvest, and with seasons they are one mix. Equal columns are merged. If no battery ever
        runs out, the scale stays.
        """
        merged: dict[tuple[int, ...], float] = {}
        for duration, column in timed:
            options = tuple(sorted(column))
            if options not in merged and (fault := self.fault(options)):
                raise InputError(f"a column is not a configuration: {fault}")
            if not 0 <= duration < math.inf:
                raise InputError(f"a duration must be finite and not negative, but is {shown(duration)}")
            merged[options] = merged.get(options, 0.0) + duration
        if not (merged := {options: duration for options, duration in merged.items() if duration}):
            return []
        columns, durations = as_lists([np.array(options, int) for options in merged]), np.array([*merged.values()])
        mix = Schedule(to_columns(self._network.problem, columns), durations)
        if self._instance.is_seasonal:
            lifetime = Mixes(ONE_BLOCK, [mix]).lifetime(cells_of(self._network))
        else:
            lifetime = Budgets(self._network.battery, self._instance.rates.net_harvest).lifetime_of(mix)
        scale = lifetime / durations.sum() if lifetime < math.inf else 1.0
        return to_slots(self._extended, columns, durations * scale) if scale else []

    @cached_property
    def _named_rows(self) -> dict[tuple[str, int], Row]:
        """By key and number."""
        instance, options, compiled = self._instance, self._network.options, self._network.problem
        groups = conflict_groups(instance, compiled)
        by_key = {
            "rules": list(map(RuleRows(instance, options, compiled), instance.rules)),
            "conflict_range": [Row(groups.of(i), np.ones(size), at_most=1) for i, size in enumerate(groups.sizes())],
            "detection": target_rows(instance, options, compiled) if "detection" in instance.rule_keys() else [],
        }
        return {(key, number): row for key, rows in by_key.items() for number, row in enumerate(rows)}

    @cached_property
    def _extended(self) -> Network:
        return with_stand_ins(self._network)

    @cached_property
    def _walks(self) -> list[Walks]:
        return walks_of(self._network)

    def _completed(self, options: np.ndarray) -> np.ndarray:
        return self._extended.completed(options) if isinstance(self._extended, WithStandIns) else options

    def _cheapest(self, costs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Each sensor's cheapest option, and its cost."""
        costs, compiled = np.asarray(costs, float), self._network.problem
        if costs.shape != self.power.shape or not (costs >= 0).all():
            raise InputError(f"costs must have a number, 0 or more, for each of the {compiled.options:,} options")
        option = np.lexsort((compiled.power, costs, compiled.sensor))[compiled.first_option[:-1]]
        return option, np.where(self._network.alive, costs[option], math.inf)

    def _paths(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each sensor's cost of relays and its next hop, which is negative at a sink."""
        hears, at_sink = self._network.problem.hears, self._network.problem.at_sink
        if at_sink.all() or not at_sink.any():
            return np.where(at_sink, 0, math.inf), np.full(len(cost), -1)
        per_hop = 1e-9 * (cost[cost < math.inf].max(initial=0) or 1)  # among free relays, take the fewest
        links = (cost + per_hop).repeat(hears.sizes()), hears.items, hears.start
        graph = for_csgraph(csr_array(links, shape=(len(cost), len(cost))))
        relay_cost, next_hop, _ = dijkstra(graph, indices=at_sink.nonzero()[0], min_only=True, return_predecessors=True)
        return relay_cost, next_hop
