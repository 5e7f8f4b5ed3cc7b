"""One mix for all seasons is an ordinary lifetime problem, in which each sensor has what it can spend at a steady rate.

So all the tasks of an ordinary solve serve it. Its schedules hold with seasons, and its prices bound any window.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.lifetime.seasons.incumbent import SeasonIncumbent
from colgen.lifetime.seasons.proof import window_proofs
from pricing.columns import Columns


class OneMixParams(NamedTuple):
    settled: float = 0.25  # it ends once its own gap is this share of the whole, as the rest is due to the seasons,
    mismatch: float = 1.25  # or after its allowance, while the whole gap is so many times its own
    news: float = 0.02  # a change by this share of its gap is passed on at once
    least_budget: float = 1e-9  # of the median; the searches divide by a budget
    reach: float = 4.0  # without a bound, windows are sought up to so many times the goal


PARAMS = OneMixParams()


class OneMix(Incumbent):
    """The incumbent of that problem for a `goal`, which passes what it finds on to the whole solve's."""

    def __init__(self, whole: SeasonIncumbent, alive: np.ndarray, goal: float, allowance: float) -> None:
        self.living, self._floor = whole.living(alive, goal)
        self._supply = np.where(self.living, whole.cells.steady_drains(goal)[0] * goal, 0.0)
        usual = self._supply[(self._supply > 0) & (self._supply < math.inf)]
        least = PARAMS.least_budget * (np.median(usual) if len(usual) else goal)
        budgets = Budgets(np.where(self.living, np.maximum(self._supply, least), 0.0))
        super().__init__(budgets, PARAMS.settled * whole.wanted_gap, whole.deadline)
        self._whole, self.goal, self._allowance, self.phases = whole, goal, allowance, whole.phases
        self._passed_lifetime, self._passed_bound = 0.0, math.inf

    def done(self) -> bool:
        whole, gap = self._whole, self.gap
        is_mismatched = self.work > self._allowance and whole.gap > PARAMS.mismatch * gap
        return super().done() or whole.done() or gap <= PARAMS.settled * whole.gap or is_mismatched

    def offer_schedule(self, schedule: Schedule) -> None:
        super().offer_schedule(schedule)
        self.pass_on(PARAMS.news * self.gap)

    def offer_bound(self, prices: np.ndarray, cheapest: float | None, proof: str, certificate: Any = None) -> None:
        super().offer_bound(prices, cheapest, proof, certificate)
        self.pass_on(PARAMS.news * self.gap)

    def run_for_ever(self, column: Columns) -> None:
        self._whole.run_for_ever(column)

    def end_round(self, step: str) -> None:
        super().end_round(step)
        self._whole.end_round(step)

    def pass_on(self, least_change: float = 0.0) -> None:
        whole = self._whole
        if self.lifetime * (1 - least_change) > self._passed_lifetime:
            self._passed_lifetime, (columns, durations) = self.lifetime, self.schedule
            is_endless = self.lifetime == math.inf
            whole.offer_schedule(
                Schedule(columns, np.minimum(durations, 1)) if is_endless else self.schedule.within(self._supply)
            )
        if self.upper_bound < self._passed_bound * (1 - least_change):
            self._passed_bound = self.upper_bound
            end = whole.upper_bound if 0 < whole.upper_bound < math.inf else PARAMS.reach * self.goal
            for proof in window_proofs(whole.cells, self.prices, self._floor, min(end, whole.cells.calendar.horizon)):
                whole.offer_proof(proof, self.proof or "weakest targets" * bool(self._floor), self.certificate)
