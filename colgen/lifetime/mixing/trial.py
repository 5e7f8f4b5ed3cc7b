"""The master for one goal, one timeline and one set of windows, as the loop of column generation sees it."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from colgen.engine.loop import Pricer, Progress, Solution, generate_columns
from colgen.engine.master import Master
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.lifetime.mixing.model import SeasonModel
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.lifetime.seasons.proof import Proof
from pricing.columns import NO_COLUMNS, Columns, join_columns
from pricing.support.deadline import Deadline

CLOSE_CALL = 3e-8  # our own simplex sees slightly smaller budgets, so HiGHS decides a share that is this near to 1
LEAST_SHARE = 1e-10  # of its mix; a shorter slot is rounding
SOLVE_WORK = 1e6  # what one solve costs in Python


class Trial(Progress):
    def __init__(self, incumbent: SeasonIncumbent, model: SeasonModel, floor: float, earlier: Mixes | None) -> None:
        """It starts from the columns that the `earlier` mixes have in each block. `floor` is as in a proof."""
        self._incumbent, self.model, self.floor, self.deadline = incumbent, model, floor, incumbent.deadline
        self._master, self._waiting, self._solves = Master(model, model.end), NO_COLUMNS, 0
        self.solution, self.mixes = Solution(NO_SCHEDULE, np.zeros(0), NO_COLUMNS, False), Mixes(model.timeline, [])
        self.is_coarse = False  # whether finer blocks might have served more
        if earlier is not None:
            parents = earlier.timeline.blocks_at(model.timeline.first_seasons()).tolist()
            placed = (model.placed(earlier.by_block[parent].columns, block) for block, parent in enumerate(parents))
            columns = join_columns(*placed)
            self._waiting = columns.select(np.flatnonzero(model.can_use(columns)))

    @property
    def paused(self) -> bool:
        return self._master.paused

    @property
    def served(self) -> float:
        """The share of every block's time that the solution serves."""
        return min(mix.durations.sum() for mix in self.mixes.by_block) / self.model.end

    def generate(self, pricer: Pricer, allowance: float, pause: Callable[[], bool]) -> float:
        """Returns the work of the master, which pauses after the `allowance`."""
        before, self._master.pause_at, self._solves = self._master.work, self._master.work + allowance, 0
        self._waiting = generate_columns(self, pricer, self, self._waiting, pause)
        return self._master.work - before + SOLVE_WORK * self._solves

    def drains(self) -> np.ndarray:
        """By block and sensor, for the time that is served, or for all of it."""
        scale = [1 / max(mix.durations.sum(), self.model.end) for mix in self.mixes.by_block]
        return np.array([mix.spending(self.model.sensors) for mix in self.mixes.by_block]) * np.array(scale)[:, None]

    def proof(self, costs: np.ndarray | None = None) -> Proof:
        """Under the master's prices. Without proved `costs`, it holds only for the columns that are known."""
        prices, in_use = self.model.block_prices(self.solution.prices)
        return Proof(self.model.timeline, prices, in_use if costs is None else costs, self.floor)

    def add(self, columns: Columns) -> None:
        self._master.add(columns)

    def solve(self, deadline: Deadline) -> Solution:
        self._solve(deadline)
        if self.solution.solved and math.isclose(self.served, 1, rel_tol=CLOSE_CALL):
            _ = self._master.highs
            self._solve(deadline)
        return self.solution

    def _solve(self, deadline: Deadline) -> None:
        self.solution, self._solves = self._master.solve(deadline), self._solves + 1
        mixes = self.model.by_block(self.solution.schedule)
        kept = [mix.select(np.flatnonzero(mix.durations > LEAST_SHARE * mix.durations.sum())) for mix in mixes]
        self.mixes = Mixes(self.model.timeline, kept)

    def offer_schedule(self, schedule: Schedule) -> None:
        """Its mixes are offered once they overdraw no window."""

    def done(self) -> bool:
        """A reserve is sought once the solve is done."""
        return self._incumbent.done() if self.model.reserve is None else self.deadline.expired()

    def timing(self, phase: str) -> contextlib.AbstractContextManager[None]:
        return self._incumbent.timing(phase)
