"""An instance compiled to the sparse arrays that the solvers work on."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colgen.network.instance import Instance
from colgen.network.options import Options, list_options
from colgen.network.radio import links_to_sensors, links_to_sinks
from colgen.network.traffic import compile_traffic
from pricing.problem import Problem
from pricing.support.sparse import INDEX, Lists, empty_lists, joined, restrict, select, starts, transpose
from pricing.traffic.costs import TrafficCosts


@dataclass(frozen=True, eq=False)
class Network:
    """Sensors and demands are numbered as in `instance.arrays`; `options` says what each option stands for.

    `options.power` is as the user wrote it. `problem.power` is what an option drains above sleep. Where no sensor
    sleeps, the targets' demands are followed by one for each sensor, which only that sensor meets. Last come those
    of the rules' lower limits.

    The problem has the rows of `rules`, `conflict_range` and, under full coverage, `detection`. A solve adds the rest:
    `stand_ins` has shares, active sinks and the other detection, and a separator finds the barriers' rows.
    """

    instance: Instance
    options: Options
    problem: Problem

    @property
    def battery(self) -> np.ndarray:
        return self.instance.arrays.battery

    @property
    def net_harvest(self) -> np.ndarray:
        return self.instance.rates.net_harvest

    @cached_property
    def alive(self) -> np.ndarray:
        """The sensors that have a charge, or that harvest at least what they need."""
        rates, first = self.instance.rates, self.problem.first_option[:-1]
        if not np.count_nonzero(rates.harvest):
            return self.battery > 0
        if self.instance.is_seasonal:  # an empty cell must last through the first season
            return (self.battery > 0) | (
                (rates.harvest > 0) & (rates.harvest * self.instance.seasons[0][1] >= rates.sleep)
            )
        breaks_even = (rates.net_harvest == 0) & (np.minimum.reduceat(self.problem.power, first) == 0)
        return (self.battery > 0) | (rates.net_harvest > 0) | breaks_even

    @cached_property
    def sensor_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.instance.arrays.sensor_ids)}

    @cached_property
    def costs(self) -> TrafficCosts | None:
        """None without traffic."""
        traffic = self.instance.traffic
        return None if traffic is None else compile_traffic(self.instance, self.options, traffic)

    def unreachable_area(self) -> float | None:
        """The share of the area's points that no living sensor reaches, or None without an area."""
        if self.instance.area is None:
            return None
        sensed_by, alive = self.problem.sensed_by, self.alive[self.problem.sensor]
        if not alive.all():
            sensed_by = restrict(sensed_by, np.ones(self.problem.demands, bool), alive)
        reached = sensed_by.sizes() > 0
        return float(1 - reached[len(self.instance.targets) : len(self.instance.arrays.target_ids)].mean())


def compile_network(instance: Instance, optional: Collection[str] = ()) -> Network:
    """The `optional` sensors may sleep even where all others are always on."""
    arrays, rates = instance.arrays, instance.rates
    sensors, targets = len(arrays.sensor_ids), len(arrays.target_ids)
    options = list_options(instance)
    at_sink = links_to_sinks(instance).sizes() > 0 if instance.sinks else np.ones(sensors, bool)
    sends_to = empty_lists(sensors) if at_sink.all() else links_to_sensors(instance, ~at_sink)
    problem = Problem(
        first_option=starts(np.bincount(options.sensor, minlength=sensors)),
        sensor=options.sensor,
        power=options.power * rates.per_power - rates.sleep.take(options.sensor),
        usable=np.ones(len(options.power), bool),
        senses=options.senses,
        sensed_by=transpose(options.senses, targets),
        degree=arrays.degree,
        weight=np.ones(targets, np.int32),
        spare=targets - arrays.required,
        sends_to=sends_to,
        hears=transpose(sends_to, sensors),
        at_sink=at_sink,
    )
    if instance.always_on:
        problem = _with_awake(problem, np.flatnonzero([name not in optional for name in arrays.sensor_ids]))
    if instance.rules or instance.conflict_range is not None or instance.confidence is not None:
        from colgen.network.rules.rows import with_rules

        problem = with_rules(instance, options, problem)
    return Network(instance, options, problem)


def _with_awake(problem: Problem, sensors: np.ndarray) -> Problem:
    """Each new demand outweighs what may be skipped."""
    own = select(Lists(problem.first_option, np.arange(problem.options, dtype=INDEX)), sensors)
    sensed_by, ones = joined([problem.sensed_by, own]), np.ones(len(sensors), np.int32)
    return problem._replace(
        sensed_by=sensed_by,
        senses=transpose(sensed_by, problem.options),
        degree=np.concatenate([problem.degree, ones]),
        weight=np.concatenate([problem.weight, ones * (problem.spare + 1)]),
    )
