"""The relaxation over all targets, solved in slices of work, with a valid bound after each."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.engine.columns import worth
from colgen.engine.master import per_battery
from colgen.lifetime.bounds.first_order import FirstOrder, products
from colgen.lifetime.bounds.relaxation import SimplexRelaxation
from colgen.lifetime.bounds.rewards import guaranteed_reward, price_rewards
from colgen.lifetime.bounds.shares import share_program, usual_shares
from colgen.lifetime.bounds.weakest import capacities, list_watchers, weakest_prices
from colgen.lifetime.run import Run
from pricing.exact.model import Model
from pricing.problem import Problem
from pricing.simplex.dual import SOLVED, UNFINISHED, optimise


class AnytimeParams(NamedTuple):
    step_work: float = 5e6  # between looks at the allowance and the clock
    period: int = 60  # iterations between restarts
    most_restarts: int = 300
    converged: float = 1e-5  # the gap between the bound and what the shares achieve
    simplex_from: float = 0.02  # such a gap
    simplex_spacing: float = 1.5  # the simplex waits until there have been this many times as many restarts
    simplex_entries: int = 20_000
    negligible: float = 1e-4  # of the largest multiplier


PARAMS = AnytimeParams()


class AnytimeRelaxation:
    """Only `offer` touches the incumbent's bound, so `advance` may run on another thread."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self._incumbent, self._problem, self._battery = run.incumbent, problem, run.battery
        self.bound, self.prices, self.multipliers = math.inf, np.zeros(problem.sensors), np.zeros(problem.demands)
        self.finished = False
        self._steps = self._solve()
        self._work = 0.0

    def advance(self, work: float) -> float:
        """Do about this many nanoseconds' worth, counted from operations. Returns how much was done."""
        start = self._work
        while self._work - start < work and not self.finished and not self._incumbent.deadline.expired():
            done = next(self._steps, None)
            self._work, self.finished = self._work + (done or 0.0), done is None
        return self._work - start

    def offer(self) -> None:
        if self.bound < math.inf:
            self._incumbent.offer_bound(self.prices, 1.0, "relaxation")

    def _solve(self) -> Iterator[float]:
        """Yields the work of each step."""
        problem, battery = self._problem, self._battery
        unit = self._time_unit()
        program = share_program(problem, battery, unit)
        yield 20 * program.iteration_work
        next_simplex = 0.0
        for restarts in range(1, PARAMS.most_restarts):
            usual = usual_shares(problem, battery, min(unit, self.bound))
            yield from self._iterate(program, np.append(usual, program.x[-1]))
            multipliers = program.y[: problem.demands]
            yield self._note(multipliers)
            gap = 1 - self._achieved(program, unit) / self.bound
            if gap < PARAMS.converged or (gap < PARAMS.simplex_from and restarts >= next_simplex):
                next_simplex = PARAMS.simplex_spacing * restarts
                yield from self._by_simplex(np.flatnonzero(multipliers > PARAMS.negligible * multipliers.max()))
            if gap < PARAMS.converged:
                return

    def _time_unit(self) -> float:
        problem, battery = self._problem, self._battery
        watchers = list_watchers(problem)
        prices = weakest_prices(problem, watchers, battery, capacities(problem, watchers, battery))
        if prices is not None:
            return worth(battery, prices)
        times = battery[problem.sensor] / problem.power
        return float(times[times < math.inf].sum()) or 1.0

    def _iterate(self, program: FirstOrder, usual: np.ndarray) -> Iterator[float]:
        yield program.restart(usual)
        at_once = math.ceil(PARAMS.step_work / program.iteration_work)
        while left := PARAMS.period - program.since_restart:
            yield program.iterate(min(left, at_once))

    def _achieved(self, program: FirstOrder, unit: float) -> float:
        """About the lifetime that the shares reach, which the relaxation's optimum is no less than."""
        problem, sums = self._problem, products(program.rows, program.x)
        need = program.rows.need[: len(sums)]
        missed = ((need - sums)[need != 0] / np.abs(need[need != 0])).max()
        load = program.x[-1] - sums[-problem.sensors :].min()
        return float(unit * (1 - max(missed, 0.0)) / load) if load > 0 else 0.0

    def _by_simplex(self, demands: np.ndarray) -> Iterator[float]:
        """The exact optimum over these demands, unless that takes more work than everything so far."""
        problem, allowance = self._problem, self._work
        if not 0 < problem.sensed_by.sizes()[demands].sum() <= PARAMS.simplex_entries:
            return
        model = Model(problem, np.zeros(problem.sensors, bool))
        lp = SimplexRelaxation(model, demands, per_battery(self._battery, self.bound)).lp
        yield 5e5 + 300 * problem.options + 10 * len(problem.senses.items)
        status = UNFINISHED
        while status == UNFINISHED and (before := lp.work[0]) < allowance:
            status = optimise(lp, np.inf, before + int(PARAMS.step_work))
            yield float(lp.work[0] - before)
        if status == SOLVED:
            multipliers = np.zeros(problem.demands)
            multipliers[demands] = np.maximum(lp.point.x[: len(demands)], 0)
            yield self._note(multipliers)

    def _note(self, multipliers: np.ndarray) -> float:
        """Keep these multipliers if they give the best bound. Returns the work."""
        problem = self._problem
        reward = np.bincount(problem.senses.owners(), multipliers[problem.senses.items], problem.options)
        priced = price_rewards(problem, self._battery, reward, guaranteed_reward(problem, multipliers * problem.degree))
        if priced.bound < self.bound:
            self.bound, self.prices, self.multipliers = priced.bound, priced.prices, multipliers / priced.cheapest
        return 1e5 + 8 * len(problem.senses.items) + 50 * problem.options
