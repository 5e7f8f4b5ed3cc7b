"""Pricing for the adapter: shifts as the engine's columns.

A shift drains each awake sensor's number of periods, then the charge of those whose charge can bind, and last its cost.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from colgen.engine.columns import Columns
from colgen.engine.loop import Offer, Solution
from colgen.periods.adapter.greedy import SensorState, build_shift, open_modes, with_routes
from colgen.periods.model.budget import affordable
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import ASLEEP, Shift, lacking_in, load
from pricing.heuristic.local_search import Heuristic
from pricing.support.deadline import Deadline
from pricing.support.sparse import INDEX, Lists, as_lists


class ShiftPricingParams(NamedTuple):
    full_shifts: int = 20  # in a round
    partial_shifts: int = 6
    noise: float = 0.1  # on the costs of a partial shift
    most_removed: int = 3  # sensors, where a partial shift starts from one in use
    attempts: int = 3  # before a round is given up


PARAMS = ShiftPricingParams()


class ShiftRun(NamedTuple):
    """A shift that is run for some periods in a row, so that its sensors wake once."""

    shift: Shift
    sensors: np.ndarray
    load: np.ndarray  # by its sensors, for a period
    cost: float  # of a period, with its penalties
    longest: int  # run, on full batteries
    covered: bool


class ShiftPricer:
    """A column's payload is its number in `runs`, which is also its number in the master."""

    def __init__(self, problem: PeriodProblem, seed: int) -> None:
        self.problem, self.runs, self.charge = problem, list[ShiftRun](), problem.budget.battery.copy()
        self.unit = 1e3 / problem.scale  # of charge, in the LP
        self._rng, self._known, self._handed_out = np.random.default_rng(seed), set[bytes](), 0
        self._heuristic = Heuristic(problem.network.problem, seed)
        self._charge_binds = ~problem.budget.fits_any_pattern()
        self.add_shift(ASLEEP)

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        in_use = solution.schedule.columns.payload.items[solution.schedule.durations > 1e-6]
        for _ in range(PARAMS.attempts):
            if self._handed_out == len(self.runs):
                self._search(solution.prices, [self.runs[number] for number in in_use], deadline)
        return Offer(self.new_columns(), "shifts")

    def new_columns(self) -> Columns:
        problem, rows, drains = self.problem, [], [np.zeros(0)]
        for run in self.runs[self._handed_out :]:
            binding, waking = self._charge_binds[run.sensors], problem.energy.activation / run.longest
            rows.append(np.concatenate([run.sensors, problem.sensors + run.sensors[binding], [2 * problem.sensors]]))
            drains += [np.ones(len(run.sensors)), (run.load[binding] + waking) / self.unit]
            drains.append(np.array([run.cost + waking * len(run.sensors)]) / self.unit)
        numbers, self._handed_out = np.arange(self._handed_out, len(self.runs), dtype=INDEX), len(self.runs)
        return Columns(as_lists(rows), np.concatenate(drains), Lists(np.arange(len(numbers) + 1), numbers))

    def add(self, configurations: Iterable[np.ndarray], deadline: Deadline) -> None:
        """Add arrays of option numbers. Those that cannot last a period are repaired first."""
        problem, state = self.problem, SensorState.fresh(self.problem, self.charge)
        usable = open_modes(problem, state)
        for options in configurations:
            modes = np.searchsorted(problem.modes.option, np.sort(options))
            if modes.tobytes() not in self._known and not deadline.expired():
                shift, unrouted = with_routes(problem, modes, state, deadline)
                if unrouted or not usable[modes].all():
                    shift = build_shift(problem, state, modes, self._costs(np.zeros(2 * problem.sensors)), deadline)
                self.add_shift(shift)
                self._known.add(modes.tobytes())

    def add_shift(self, shift: Shift) -> None:
        problem, activation = self.problem, self.problem.energy.activation
        sensors, lacking = problem.modes.sensor[shift.modes], lacking_in(problem, shift)
        covered = problem.covers(lacking)
        if shift.modes.tobytes() in self._known or (problem.must_cover and len(sensors) and not covered):
            return
        self._known.add(shift.modes.tobytes())
        energy = load(problem, shift)[sensors]
        runs = affordable(problem.budget.battery[sensors], activation, energy, problem.periods)
        longest = max(int(runs.min(initial=problem.periods)), 1)
        cost = energy.sum() + problem.shortfall(lacking) + problem.sensing_penalty * len(shift.routes)
        self.runs.append(ShiftRun(shift, sensors, energy, cost, longest, covered))

    def _costs(self, duals: np.ndarray) -> np.ndarray:
        problem, sensor = self.problem, self.problem.modes.sensor
        per_period, per_charge = duals.reshape(2, -1)
        energy = problem.modes.maintenance + problem.energy.activation / np.maximum(problem.mode_uptime, 1)
        routing = problem.route_current * problem.air.min()
        return energy * (1 + per_charge[sensor]) + (per_period * self.unit + routing)[sensor]

    def _search(self, duals: np.ndarray, in_use: list[ShiftRun], deadline: Deadline) -> None:
        """Full configurations come from the lifetime engine's heuristic, and partial ones from a greedy pass."""
        problem, state = self.problem, SensorState.fresh(self.problem, self.charge)
        cost, usable = self._costs(duals), open_modes(problem, state)
        by_option = np.full(len(problem.network.options.sensor), np.inf)
        by_option[problem.modes.option[usable]] = cost[usable] / self.unit
        self.add(self._heuristic.cheap_columns(by_option, PARAMS.full_shifts), deadline)
        if all(column.covered for column in in_use):
            return
        for attempt, origin in enumerate(self._rng.integers(len(in_use), size=PARAMS.partial_shifts)):
            modes = self._rng.permutation(in_use[origin].shift.modes)
            kept = modes[self._rng.integers(1, PARAMS.most_removed + 1) :] if attempt % 2 else ASLEEP.modes
            if not deadline.expired():
                noise = self._rng.lognormal(0, PARAMS.noise, len(cost))
                self.add_shift(build_shift(problem, state, kept, cost * noise, deadline))
