"""Exact searches for modest goals, as a task: it moves the bound where the relaxation has converged.

A search that must prove the master optimal may never end. One that need only close a part of the gap prunes far sooner.
It runs under central prices, since the master's own are extreme, and some column is very cheap under them.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.engine.run import Run
from colgen.engine.schedule import worth
from colgen.engine.tasks.generation import ColumnGeneration
from pricing.columns import NO_COLUMNS
from pricing.subproblem import ExactStage, Offer


class GoalParams(NamedTuple):
    first_step: float = 0.1  # the share of the gap that a goal closes. It doubles when a goal is proved,
    widest_step: float = 0.5
    retreat: float = 4.0  # and shrinks so many times when one is given up
    first_allowance: float = 1.5e9  # work for one goal,
    allowance_growth: float = 8.0  # or so many times that of the last goal that was proved
    claims: tuple[float, float, float] = (0.05, 0.5, 3.0)  # after a goal that was given up, at first, after a proof
    caught_up: float = 0.1  # of the gap; the master's prices are used once it trails the incumbent by less
    rounding: float = 1e-6


PARAMS = GoalParams()
GAVE_UP, UNTRIED, PROVED = range(3)


class GoalSearch:
    name, parallel = "goal search", False

    def __init__(
        self, run: Run, generation: ColumnGeneration, new_stage: Callable[[], ExactStage], is_due: Callable[[], bool]
    ) -> None:
        """The stage must be this task's own, and go on where it stopped when asked again under the same prices."""
        self._run, self._generation, self._new_stage, self._is_due = run, generation, new_stage, is_due
        self._stage: ExactStage | None = None
        self._prices, self._cutoff, self._offer = np.zeros(0), 1.0, Offer(NO_COLUMNS, "")
        self._step, self._allowance, self._work, self._outcome = PARAMS.first_step, PARAMS.first_allowance, 0.0, UNTRIED
        self.value = np.inf

    @property
    def finished(self) -> bool:
        """Until `offer` has set a goal."""
        return not len(self._prices)

    @property
    def claim(self) -> float:
        return PARAMS.claims[self._outcome]

    def advance(self, work: float, threads: int, pool: Executor) -> float:
        self._stage = self._stage or self._new_stage()
        self._offer = self._stage.price(self._prices, self._cutoff, self._run.incumbent.deadline, work)
        self._work += self._stage.work + 1
        return self._stage.work + 1

    def offer(self) -> None:
        (columns, step, cheapest), self._offer = self._offer, Offer(NO_COLUMNS, "")
        incumbent = self._run.incumbent
        incumbent.offer_bound(self._prices, cheapest, step)
        if columns.size:  # the goal is out of reach under these prices, so the search proves what they allow
            self._cutoff = min(self._cutoff, float(columns.costs(self._prices).min()) * (1 - PARAMS.rounding))
            self._generation.suggest(self._run.checked(columns))
        if (cheapest or 0) >= self._cutoff * (1 - PARAMS.rounding):
            self._end_goal(PROVED if self._run.budgets.bound(self._prices / self._cutoff) < self.value else GAVE_UP)
        elif self._work > self._allowance:
            self._end_goal(GAVE_UP)
        if self.finished and self._is_due():
            self._set_goal()

    def _end_goal(self, outcome: int) -> None:
        if outcome == PROVED:
            self._step = min(2 * self._step, PARAMS.widest_step)
            self._allowance = max(self._allowance, PARAMS.allowance_growth * self._work)
        else:
            self._step, self._allowance = self._step / PARAMS.retreat, 2 * self._allowance
        self._prices, self._work, self._outcome = np.zeros(0), 0.0, outcome

    def _set_goal(self) -> None:
        """Under the new prices, the goal is proved if no column costs less than 1."""
        incumbent, heuristic = self._run.incumbent, self._generation.stages.heuristic
        low, high = incumbent.lifetime, incumbent.upper_bound
        if heuristic and low - self._generation.value < PARAMS.caught_up * (high - low) < np.inf:
            goal, prices = high - self._step * (high - low), heuristic.smoothing.central()
            if (total := worth(self._run.budgets.over(goal).clip(0), prices)) > 0:
                self._prices, self._cutoff, self.value = prices * (goal / total), 1.0, high
