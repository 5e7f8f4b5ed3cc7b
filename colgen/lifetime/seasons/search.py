"""The exact search: find the longest lifetime of the known columns, price there, and do so again.

Each goal is a master of its own. Where it falls short, its prices say how long the known columns can last at most,
which is the next goal. That is Newton's method, and a bisection guards it.
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colgen.engine.loop import Pricer
from colgen.lifetime.driver import Method, run_among
from colgen.lifetime.seasons.cells import NO_WINDOWS, Windows
from colgen.lifetime.seasons.incumbent import SeasonIncumbent
from colgen.lifetime.seasons.model import SeasonModel
from colgen.lifetime.seasons.pricers import KNOWN_COLUMNS, BlockPricer, Pool
from colgen.lifetime.seasons.proof import Proof
from colgen.lifetime.seasons.timeline import ONE_BLOCK, Timeline
from colgen.lifetime.seasons.trial import Trial
from pricing.subproblem import Subproblem


class SearchParams(NamedTuple):
    undershoot: float = 2e-7  # of a goal below the most that is possible, so that its schedule has some room
    closed: float = 5e-7  # known columns that cannot add this share have given all that they can
    growth: float = 4.0  # of the goal, while nothing limits it
    bisect_every: int = 3  # goals that are missed in a row
    most_goals: int = 200  # between two turns of pricing
    rounds: int = 20  # in a turn


PARAMS = SearchParams()


class _StoppedError(Exception):
    """The solve is done, the allowance is spent, or rounding has defeated the master."""


class MixSearch:
    def __init__(self, whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent, method: Method) -> None:
        self._whole, self._alive, self._incumbent, self._method = whole, alive, incumbent, method
        self._cells, self._calendar, self.pool = incumbent.cells, incumbent.cells.calendar, Pool()
        self._windows, self._mixes = NO_WINDOWS, incumbent.mixes  # those of the last finite goal
        self._pricer: BlockPricer | None = None
        self._priced_among = np.zeros(0, bool)
        self._work_left, self.finished = 0.0, False

    def close(self) -> None:
        if self._pricer:
            self._pricer.close()

    def advance(self, allowance: float, first_goal: float) -> None:
        """It is `finished` once more work would not help."""
        self._work_left, incumbent = allowance, self._incumbent
        with contextlib.suppress(_StoppedError):
            while not self.finished and not incumbent.done():
                before = incumbent.lifetime, incumbent.upper_bound
                found_more = (limiting := self._best_of_known(first_goal)) and self._price(limiting, allowance)
                self.finished = not found_more and before == (incumbent.lifetime, incumbent.upper_bound)

    def _best_of_known(self, first_goal: float) -> Trial | None:
        """Raise the lifetime as far as the known columns allow. Gives a trial whose prices show that it is there."""
        incumbent, most, limiting, missed = self._incumbent, self._incumbent.upper_bound, None, 0
        goal = incumbent.lifetime * (1 + PARAMS.closed) or min(most, first_goal)
        for _ in range(PARAMS.most_goals):
            trial = self._try(goal := min(goal, self._calendar.horizon))
            limit = trial.proof().bound(self._cells, incumbent.emptied_at)
            missed = 0 if incumbent.lifetime >= goal * (1 - PARAMS.undershoot / 2) else missed + 1
            if (limit := min(limit, goal) if missed else limit) < most * (1 + PARAMS.undershoot):
                most, limiting = min(most, limit), trial
            if most == math.inf:
                self._try_for_ever()
            if min(most, self._calendar.horizon) <= incumbent.lifetime * (1 + PARAMS.closed):
                break
            goal = most * (1 - PARAMS.undershoot) if most < math.inf else PARAMS.growth * incumbent.lifetime
            if missed and not missed % PARAMS.bisect_every:
                goal = (incumbent.lifetime + most) / 2
        return limiting

    def _try(self, goal: float) -> Trial:
        timeline = (self._mixes.timeline if self._mixes else ONE_BLOCK).until(self._calendar.last_season(goal))
        trial = self._settled(timeline, goal, self._windows.joined(self._cells.steady_drains(goal)[1]))
        self._windows, self._mixes = trial.model.windows, trial.mixes
        return trial

    def _try_for_ever(self) -> None:
        """With a year that repeats from the start, or after as many years as the best schedule lasts."""
        years = math.ceil(self._incumbent.lifetime / self._calendar.year)
        for first in (0, years * self._calendar.count):
            self._settled(Timeline.of(sorted({0, first}))._replace(repeats_from=first), math.inf, NO_WINDOWS)

    def _settled(self, timeline: Timeline, goal: float, windows: Windows) -> Trial:
        """Add windows until none is overdrawn, and split blocks until the goal is reached or finer ones cannot help."""
        incumbent, earlier = self._incumbent, self._mixes
        living, floor = incumbent.living(self._alive, goal)
        for mixes in filter(None, (incumbent.mixes, earlier)):
            self.pool.add(mixes.columns())
        while True:
            model = SeasonModel(self._cells, living, timeline, goal, windows)
            self._generate(trial := Trial(incumbent, model, floor, earlier), self.pool)
            earlier, windows = trial.mixes, model.windows.joined(model.overdrawn(trial.drains()))
            if len(windows.sensor) > len(model.windows.sensor):
                continue
            lifetime = incumbent.lifetime
            incumbent.offer_mixes(trial.mixes)
            if incumbent.lifetime > lifetime:
                incumbent.end_round(KNOWN_COLUMNS)
            if incumbent.done():
                raise _StoppedError
            entries = len(trial.solution.schedule.columns.drain) / timeline.size
            if trial.served >= 1 or (finer := model.finer(trial.solution.prices, entries)) is None:
                return trial
            timeline = finer

    def _price(self, trial: Trial, allowance: float) -> bool:
        """Whether new columns have entered the trial."""
        incumbent, living = self._incumbent, trial.model.living
        if not np.array_equal(living, self._priced_among):
            self.close()
            run = run_among(self._whole, living, incumbent, self._method)
            self._pricer, self._priced_among = run and BlockPricer(run, incumbent, self._method, self.pool), living
        if (pricer := self._pricer) is None:
            no_column = Proof(ONE_BLOCK, np.zeros((1, len(living))), np.ones(1), trial.floor)
            incumbent.offer_proof(no_column, "weakest targets")
            return False
        pricer.allowance, first_round, before, additions = allowance, pricer.rounds, pricer.work, self.pool.additions
        self._generate(trial, pricer, lambda: pricer.rounds >= first_round + PARAMS.rounds)
        self._work_left -= pricer.work - before
        if pricer.put_off:
            raise _StoppedError
        return pricer.rounds > first_round + 1 and self.pool.additions > additions

    def _generate(self, trial: Trial, pricer: Pricer, pause: Callable[[], bool] = lambda: False) -> None:
        if self._work_left < 0 or self._incumbent.done():
            raise _StoppedError
        self.pool.turn_to(trial)
        self._work_left -= trial.generate(pricer, self._work_left, pause)
        if self._incumbent.done() or not trial.solution.solved:
            self.finished = not trial.paused
            raise _StoppedError
