"""Choose whole numbers of periods for configurations: column generation with diving, and an integer program."""

from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from colgen.milp.model import Model
from colgen.milp.solving import solve_milp
from colgen.periods.adapter.greedy import Situation, build_shift, open_modes, with_routes
from colgen.periods.formulations.exact import node_limit, scaled
from colgen.periods.model.budget import affordable
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import ASLEEP, Shift, lacking_in, load
from colgen.periods.search import Share
from pricing.heuristic.local_search import Heuristic
from pricing.support.deadline import Deadline

ROOT_ROUNDS, DIVE_ROUNDS, IDLE_ROUNDS = 40, 3, 5
COLUMNS_A_ROUND, PARTIAL_A_ROUND, MOST_IN_CHOICE = 20, 6, 150
LP_SECONDS = 0.5  # granted even after the time for pricing is up, since a dive needs the values
DUAL, PRIMAL = 1, 4  # HiGHS's simplex methods, for after new limits and after new columns


class Column(NamedTuple):
    """A shift that is run for some periods in a row, so that its sensors wake once."""

    shift: Shift
    sensors: np.ndarray
    load: np.ndarray  # by its sensors, for a period
    cost: float  # of a period, with its penalties
    longest: int  # run, on full batteries
    covered: bool


class Master:
    """The linear program that fills the periods still open from the charge still left.

    Its rows are each sensor's number of periods, each sensor's charge, and the number of open periods.
    """

    def __init__(self, problem: PeriodProblem, seed: int) -> None:
        self.problem, self.columns, self.taken = problem, list[Column](), dict[int, int]()
        self.charge, self.open = problem.budget.battery.copy(), problem.periods
        self._rng, self._known = np.random.default_rng(seed), set[bytes]()
        self._heuristic = Heuristic(problem.network.problem, seed)
        self._seen_useful = np.zeros(0)
        self._charge_binds = ~problem.budget.fits_any_pattern()
        self._highs = highspy.Highs()
        self._highs.silent()
        rows = 2 * problem.sensors + 1
        self._highs.addRows(rows, np.zeros(rows), np.zeros(rows), 0, np.zeros(rows, np.int32), [], [])
        self._set_limits()
        self.add_shift(ASLEEP)

    def add(self, configurations: Iterable[np.ndarray], deadline: Deadline) -> None:
        """Add arrays of option numbers. Those that cannot last a period are mended first."""
        problem, situation = self.problem, Situation.fresh(self.problem, self.charge)
        usable = open_modes(problem, situation)
        for options in configurations:
            modes = np.searchsorted(problem.modes.option, np.sort(options))
            if modes.tobytes() not in self._known and not deadline.expired():
                shift, stranded = with_routes(problem, modes, situation, deadline)
                if stranded or not usable[modes].all():
                    shift = build_shift(problem, situation, modes, self._costs(np.zeros(2 * problem.sensors)), deadline)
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
        self.columns.append(Column(shift, sensors, energy, cost, longest, covered))
        binding = self._charge_binds[sensors]
        rows = np.concatenate([sensors, problem.sensors + sensors[binding], [2 * problem.sensors]]).astype(np.int32)
        drawn = (energy[binding] + activation / longest) * problem.scale / 1e3
        entries = np.concatenate([np.ones(len(sensors)), drawn, [1]])
        with_waking = (cost + activation * len(sensors) / longest) * problem.scale / 1e3
        self._highs.addCol(with_waking, 0, np.inf, len(rows), rows, entries)

    def dive(self, deadline: Deadline) -> None:
        """Price, fix the column that the program uses most, and repeat. Periods that stay open at the end sleep."""
        rounds, share = ROOT_ROUNDS, 0.5
        while self.open:
            values = self._generate(rounds, Share(deadline, share))
            wanted = [number for number in np.argsort(-values).tolist() if number and values[number] > 1e-6]
            for number in wanted:
                if self._take(number, max(round(values[number]), 1)) and not deadline.expired():
                    break
            if not wanted or deadline.expired():
                self._take(0, self.open)
            rounds, share = DIVE_ROUNDS, 1 / (self.open + 1)

    def _take(self, number: int, times: int) -> bool:
        column, activation = self.columns[number], self.problem.energy.activation
        times = int(affordable(self.charge[column.sensors], activation, column.load, times).min(initial=times))
        times = min(times, self.open)
        if times:
            self.charge[column.sensors] = np.maximum(self.charge[column.sensors] - activation - times * column.load, 0)
            self.taken[number] = self.taken.get(number, 0) + times
            self.open -= times
            self._set_limits()
        else:
            self._highs.changeColBounds(number, 0, 0)
        return times > 0

    def _set_limits(self) -> None:
        problem = self.problem
        uptime = np.minimum(problem.budget.uptime(self.charge), problem.uptime)
        upper = np.concatenate([uptime, self.charge * problem.scale / 1e3, [self.open]])
        lower = np.append(np.full(len(upper) - 1, -np.inf), self.open)
        self._highs.changeRowsBounds(len(upper), np.arange(len(upper), dtype=np.int32), lower, upper)  # type: ignore[attr-defined]

    def _generate(self, rounds: int, deadline: Deadline) -> np.ndarray:
        best, idle = np.inf, 0
        for round_ in range(rounds + 1):
            self._highs.setOptionValue("simplex_strategy", PRIMAL if round_ else DUAL)
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(deadline.remaining(), LP_SECONDS))
            self._highs.run()
            solution, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
            values = np.array(solution.col_value)
            idle, best = (0, objective) if objective < best * (1 - 1e-4) else (idle + 1, best)
            if round_ == rounds or idle == IDLE_ROUNDS or deadline.expired():
                break
            in_use = [self.columns[number] for number in np.flatnonzero(values > 1e-6)]
            self._price(np.maximum(-np.array(solution.row_dual[:-1]), 0), in_use, deadline)
        self._seen_useful = np.maximum(values, np.pad(self._seen_useful, (0, len(values) - len(self._seen_useful))))
        return values

    def _costs(self, duals: np.ndarray) -> np.ndarray:
        problem, sensor = self.problem, self.problem.modes.sensor
        per_period, per_charge = duals.reshape(2, -1)
        energy = problem.modes.maintenance + problem.energy.activation / np.maximum(problem.mode_uptime, 1)
        routing = problem.route_current * problem.air.min()
        return energy * (1 + per_charge[sensor]) + (per_period * 1e3 / problem.scale + routing)[sensor]

    def _price(self, duals: np.ndarray, in_use: list[Column], deadline: Deadline) -> None:
        """Full configurations come from the lifetime engine's heuristic, and partial ones from a greedy pass."""
        problem, situation = self.problem, Situation.fresh(self.problem, self.charge)
        cost, usable = self._costs(duals), open_modes(problem, situation)
        by_option = np.full(len(problem.network.options.sensor), np.inf)
        by_option[problem.modes.option[usable]] = cost[usable] * problem.scale / 1e3
        self.add(self._heuristic.cheap_columns(by_option, COLUMNS_A_ROUND), deadline)
        if all(column.covered for column in in_use):
            return
        for attempt, origin in enumerate(self._rng.integers(len(in_use), size=PARTIAL_A_ROUND)):
            modes = self._rng.permutation(in_use[origin].shift.modes)
            kept = modes[self._rng.integers(1, 4) :] if attempt % 2 else ASLEEP.modes
            if not deadline.expired():
                self.add_shift(
                    build_shift(problem, situation, kept, cost * self._rng.lognormal(0, 0.1, len(cost)), deadline)
                )

    def choose(self, deadline: Deadline, seed: int) -> dict[int, int]:
        """The best whole numbers of periods for the columns that were ever of use, starting from the dive's."""
        problem, model, activation = self.problem, Model(), self.problem.energy.activation
        useful = np.argsort(-self._seen_useful, kind="stable")[:MOST_IN_CHOICE]
        numbers = sorted({0, *self.taken, *useful[self._seen_useful[useful] > 1e-6].tolist()})
        columns = [self.columns[number] for number in numbers]
        longest = [column.longest for column in columns]
        times = model.add_variables(len(columns), cost=[c.cost for c in columns], upper=longest, integer=True)
        used = model.add_binaries(len(columns), cost=[activation * len(column.sensors) for column in columns])
        model.add_terms(model.add_rows(1, lower=problem.periods, upper=problem.periods), times)
        only_if_used = model.add_rows(len(columns), upper=0)
        model.add_terms(only_if_used, times)
        model.add_terms(only_if_used, used, -np.array(longest))
        uptime = model.add_rows(problem.sensors, upper=problem.uptime)
        charge = model.add_rows(problem.sensors, upper=problem.budget.battery * problem.scale)
        for column, count, run in zip(columns, times, used, strict=True):
            model.add_terms(uptime[column.sensors], count)
            model.add_terms(charge[column.sensors], count, column.load * problem.scale)
            model.add_terms(charge[column.sensors], run, activation * problem.scale)
        dived = np.array([self.taken.get(number, 0) for number in numbers], float)
        start = np.concatenate([dived, dived > 0])
        values = solve_milp(
            scaled(problem, model), deadline, gap=1e-4, seed=seed, start=start, options=node_limit(20)
        ).values
        return self.taken if values is None else {n: int(x) for n, x in zip(numbers, values[times], strict=True) if x}
