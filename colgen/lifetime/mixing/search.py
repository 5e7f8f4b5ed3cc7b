"""The exact search: find the longest lifetime of the known columns, price there, and do so again.

Each goal is a master of its own. Where it falls short, its prices say how long the known columns can last at most,
which is the next goal. That is Newton's method, and a bisection guards it.
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from colgen.engine.loop import Pricer
from colgen.lifetime.driver import Method, run_among
from colgen.lifetime.mixing.model import SeasonModel
from colgen.lifetime.mixing.pricers import KNOWN_COLUMNS, BlockPricer, Pool
from colgen.lifetime.mixing.trial import Trial
from colgen.lifetime.seasons.cells import NO_WINDOWS, Windows
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.lifetime.seasons.proof import Proof
from colgen.lifetime.seasons.timeline import ONE_BLOCK, Timeline
from pricing.subproblem import Subproblem

TOO_MANY_MIXES = "A longer schedule might change its mix more often than a result can list. Try fewer, longer seasons."


class SearchParams(NamedTuple):
    undershoot: float = 2e-7  # of a goal below the most that is possible, so that its schedule has some room
    undershoot_share: float = 0.1  # or of what the known columns may add, after a goal that was missed
    closed: float = 5e-7  # known columns that cannot add this share of the lifetime have given all that they can,
    closed_share: float = 0.03  # and so have those that cannot close this share of the gap
    growth: float = 4.0  # of the goal, while nothing limits it
    bisect_every: int = 3  # goals that are missed in a row
    most_goals: int = 200  # between two turns of pricing
    useful_split: float = 0.1  # of what a goal lacks; finer blocks that bring less wait until pricing has failed
    first_patience: int = 2  # so many such splits are made for one goal; it doubles whenever pricing fails
    rounds: int = 20  # in a turn


PARAMS = SearchParams()


class MixSearch:
    """Its steps are generators that yield their work."""

    def __init__(
        self, whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent, method: Method, first_goal: float
    ) -> None:
        self._whole, self._alive, self._incumbent, self._method = whole, alive, incumbent, method
        self._cells, self._calendar, self.pool = incumbent.cells, incumbent.cells.calendar, Pool()
        self._latest: Trial | None = None  # of a finite goal
        self._pricer: BlockPricer | None = None
        self._priced_among, self._allowance = np.zeros(0, bool), 0.0
        self._patience, self._was_impatient = PARAMS.first_patience, False
        self._steps, self.finished = self._search(first_goal), False

    def close(self) -> None:
        if self._pricer:
            self._pricer.close()

    def advance(self, allowance: float) -> None:
        """It is `finished` once more work would not help."""
        self.run(self._steps, allowance, self._incumbent.done)

    def run(self, steps: Iterator[float], allowance: float, is_done: Callable[[], bool]) -> None:
        self._allowance, left, self.finished = allowance, allowance, False
        while left > 0 and not self.finished and not is_done():
            work = next(steps, None)
            left, self.finished = left - (work or 0.0), self.finished or work is None

    def _search(self, first_goal: float) -> Iterator[float]:
        incumbent = self._incumbent
        while True:
            before, self._was_impatient = (incumbent.lifetime, incumbent.upper_bound), False
            limiting = yield from self._best_of_known(first_goal)
            found_more = limiting is not None and (yield from self.price(limiting))
            if not found_more and self._was_impatient:
                self._patience *= 2
            elif not found_more and before == (incumbent.lifetime, incumbent.upper_bound):
                self._method.solvers.notes += [TOO_MANY_MIXES] if limiting and limiting.model.is_at_limit else []
                return

    def _best_of_known(self, first_goal: float) -> Generator[float, None, Trial | None]:
        """Raise the lifetime as far as the known columns allow. Gives a trial whose prices show that it is there."""
        incumbent, most, limiting, missed = self._incumbent, self._incumbent.upper_bound, None, 0
        goal = self._within_reach() or min(most, first_goal)
        for _ in range(PARAMS.most_goals):
            self._latest = trial = yield from self._try(goal := min(goal, self._calendar.horizon))
            limit = trial.proof().bound(self._cells, incumbent.emptied_at)
            missed = 0 if incumbent.lifetime >= goal * (1 - PARAMS.undershoot / 2) else missed + 1
            limit = min(limit, goal * trial.served) if trial.is_coarse else limit
            if (limit := min(limit, goal) if missed else limit) < most * (1 + PARAMS.undershoot):
                most, limiting = min(most, limit), trial
            if (most := min(most, incumbent.upper_bound)) == math.inf:
                yield from self._try_for_ever()
            if min(most, self._calendar.horizon) <= self._within_reach():
                break
            goal = _next_goal(incumbent.lifetime, most, missed)
        return limiting

    def _within_reach(self) -> float:
        """If the known columns cannot last longer than this, it is time to price."""
        return self._incumbent.lifetime * (1 + max(PARAMS.closed, PARAMS.closed_share * self._incumbent.gap))

    def _try(self, goal: float) -> Generator[float, None, Trial]:
        """The last goal's blocks and windows are kept if it is within a year of this one. Others would be clutter."""
        latest, last = self._latest, self._calendar.last_season(goal)
        if latest and abs(last - self._calendar.last_season(latest.model.end)) <= self._calendar.count:
            return self.settled(latest.model.timeline.until(last), goal, latest.model.busy(latest.drains()))
        return self.settled(ONE_BLOCK, goal, self._cells.steady_drains(goal)[1])

    def _try_for_ever(self) -> Iterator[float]:
        """With a year that repeats from the start, or after as many years as the best schedule lasts."""
        years = math.ceil(self._incumbent.lifetime / self._calendar.year)
        for starts in ([0], [0, years * self._calendar.count]):
            yield from self.settled(Timeline.of(starts)._replace(repeats_from=starts[-1]), math.inf, NO_WINDOWS)

    def settled(
        self, timeline: Timeline, goal: float, windows: Windows, reserve: np.ndarray | None = None
    ) -> Generator[float, None, Trial]:
        """Split blocks while the goal is missed and that may help, and add windows while the mixes overdraw some."""
        incumbent, earlier = self._incumbent, self._latest.mixes if self._latest else self._incumbent.mixes
        living, floor = incumbent.living(self._alive, goal)
        for mixes in filter(None, (incumbent.mixes, earlier)):
            self.pool.add(mixes.columns())
        served, patience = 0.0, self._patience  # what was served before the last split
        while True:
            model = SeasonModel(self._cells, living, timeline, goal, windows, reserve)
            yield from self._generate(trial := Trial(incumbent, model, floor, earlier), self.pool)
            earlier = trial.mixes
            if reserve is None and (yield from self._reaches(trial.mixes, goal)):
                return trial
            if trial.served > 1 - PARAMS.undershoot:
                windows = model.with_overdrawn(trial.drains())
                if len(windows.sensor) > len(model.windows.sensor):
                    continue
            if trial.served >= 1 or (finer := model.finer(trial.solution.prices, trial.mixes.finishing_time())) is None:
                return trial
            patience -= trial.served - served < PARAMS.useful_split * (1 - served) * bool(served)
            if not patience:
                trial.is_coarse = self._was_impatient = True
                return trial
            timeline, served = finer, trial.served

    def _reaches(self, mixes: Mixes, goal: float) -> Generator[float, None, bool]:
        lifetime = self._incumbent.lifetime
        self._incumbent.offer_mixes(mixes)
        if self._incumbent.lifetime > lifetime:
            self._incumbent.end_round(KNOWN_COLUMNS)
            yield 0.0
        return self._incumbent.lifetime >= goal

    def price(self, trial: Trial) -> Generator[float, None, bool]:
        """Whether new columns have entered the trial. After a search that is put off, the other turn comes first."""
        incumbent, living = self._incumbent, trial.model.living
        if not np.array_equal(living, self._priced_among):
            self.close()
            run = run_among(self._whole, living, incumbent, self._method)
            self._pricer, self._priced_among = (
                (BlockPricer(run, incumbent, self._method, self.pool) if run else None),
                living,
            )
        if (pricer := self._pricer) is None:
            incumbent.offer_proof(Proof.from_season(0, np.zeros(len(living)), trial.floor), "weakest targets")
            yield 0.0
            return False
        pricer.allowance, first, before, additions = self._allowance, pricer.rounds, pricer.work, self.pool.additions
        self._latest = trial
        yield from self._generate(trial, pricer, lambda: pricer.rounds >= first + PARAMS.rounds)
        yield math.inf if pricer.put_off else pricer.work - before
        return pricer.put_off or (pricer.rounds > first + 1 and self.pool.additions > additions)

    def _generate(self, trial: Trial, pricer: Pricer, pause: Callable[[], bool] = lambda: False) -> Iterator[float]:
        self.pool.turn_to(trial)
        while True:
            work = trial.generate(pricer, self._allowance, pause)
            self.finished = not (trial.solution.solved or trial.paused)  # rounding has defeated the master
            yield work
            if trial.solution.solved:
                return


def _next_goal(lifetime: float, most: float, missed: int) -> float:
    if most == math.inf:
        return PARAMS.growth * lifetime
    if missed and not missed % PARAMS.bisect_every:
        return (lifetime + most) / 2
    return most - max(PARAMS.undershoot * most, PARAMS.undershoot_share * (most - lifetime) * bool(missed))
