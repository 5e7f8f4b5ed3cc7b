"""One mix for many seasons is an ordinary lifetime problem with other budgets, so all the usual tasks serve it.

With what each sensor can spend at a steady rate, its schedules hold with seasons. With all that each has in one window
of seasons, its bound does. Either way its prices bound every window, and its columns serve the exact search.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.lifetime.seasons.incumbent import SeasonIncumbent
from colgen.lifetime.seasons.proof import Proof, tightest_window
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

    def __init__(
        self, whole: SeasonIncumbent, alive: np.ndarray, goal: float, allowance: float, first: int | None = None
    ) -> None:
        """With a `first` season, it is for the window from there to the goal."""
        cells, (self.living, self._floor) = whole.cells, whole.living(alive, goal)
        if first is None:
            self._span, supply = goal, cells.steady_drains(goal)[0] * goal
        else:
            begin, light = cells.calendar.start(first), cells.calendar.light(goal) - cells.calendar.light_before(first)
            self._span = goal - begin
            supply = cells.most_held(np.array([begin]))[0] + cells.harvest * light - cells.sleep * self._span
        self._supply = np.where(self.living, supply.clip(0), 0.0)
        usual = self._supply[(self._supply > 0) & (self._supply < math.inf)]
        least = PARAMS.least_budget * (np.median(usual) if len(usual) else goal)
        budgets = Budgets(np.where(self.living, np.maximum(self._supply, least), 0.0))
        super().__init__(budgets, PARAMS.settled * whole.wanted_gap, whole.deadline)
        self._whole, self.goal, self._allowance, self.phases = whole, goal, allowance, whole.phases
        self._passed_lifetime, self._passed_bound = 0.0, math.inf

    def done(self) -> bool:
        whole, gap = self._whole, self.gap
        is_mismatched = self.work > self._allowance and whole.gap > PARAMS.mismatch * gap
        may_bound = whole.upper_bound == math.inf and self.lifetime < self._span <= self.upper_bound
        return super().done() or whole.done() or is_mismatched or (gap <= PARAMS.settled * whole.gap and not may_bound)

    def tightest_window(self) -> tuple[int, float]:
        """Under its prices: the first season, and a goal between the whole solve's lifetime and bound."""
        whole = self._whole
        latest = whole.upper_bound if whole.upper_bound < math.inf else PARAMS.reach * max(self.goal, whole.lifetime)
        return tightest_window(whole.cells, self.prices, whole.lifetime, min(latest, whole.cells.calendar.horizon))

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
        if self.upper_bound < self._passed_bound * (1 - least_change) and whole.gap:
            self._passed_bound, step = self.upper_bound, self.proof or "weakest targets" * bool(self._floor)
            for first in sorted({0, self.tightest_window()[0]}):
                whole.offer_proof(Proof.from_season(first, self.prices, self._floor), step, self.certificate)
