"""The best mixes and the best proof so far."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from colgen.documents.result import Round
from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.lifetime.seasons.cells import ROUNDING, Cells
from colgen.lifetime.seasons.proof import Proof
from colgen.lifetime.seasons.timeline import ONE_BLOCK, Timeline
from pricing.columns import Columns, join_columns
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, select, starts, totals

SLOT_SECONDS, ENTRY_SECONDS = 2e-5, 4e-7


class Mixes(NamedTuple):
    timeline: Timeline
    by_block: list[Schedule]  # only the proportions of their durations count

    def drains(self, sensors: int) -> np.ndarray:
        return np.array([mix.spending(sensors) / mix.durations.sum() for mix in self.by_block])

    def columns(self) -> Columns:
        return join_columns(*(mix.columns for mix in self.by_block))

    def until(self, last: int) -> "Mixes":
        timeline = self.timeline.until(last)
        return Mixes(timeline, [self.by_block[block] for block in self.timeline.blocks_at(timeline.first_seasons())])

    def awake(self) -> np.ndarray:
        return np.unique(np.concatenate([mix.columns.batteries.items for mix in self.by_block]))

    def lifetime(self, cells: Cells) -> float:
        """A sensor that is never awake may run empty."""
        if not all(mix.durations.sum() > 0 for mix in self.by_block):
            return 0.0
        awake = self.awake()
        return cells.of(awake).lifetime(self.timeline, self.drains(len(cells.battery))[:, awake])

    def finishing_time(self) -> float:
        """About the seconds that it takes to check and to list all runs."""
        by_block = [
            SLOT_SECONDS * mix.columns.size + ENTRY_SECONDS * len(mix.columns.payload.items) for mix in self.by_block
        ]
        return float(np.array(by_block)[self.timeline.blocks].sum())

    def spans(self, cells: Cells, lifetime: float) -> np.ndarray:
        """By run. An endless lifetime is listed to the end of the year that is repeated."""
        seasons, _, repeats_from = self.timeline
        end = lifetime if repeats_from is None else cells.calendar.start(repeats_from + cells.calendar.count)
        return np.diff(cells.calendar.start(seasons), append=end)

    def in_turn(self, cells: Cells, lifetime: float) -> Schedule:
        """The mixes of all runs, one after another."""
        first = starts(np.array([mix.columns.size for mix in self.by_block]))
        run_start, slots = select(Lists(first, np.arange(first[-1])), self.timeline.blocks)
        shares = np.concatenate([mix.durations / mix.durations.sum() for mix in self.by_block])
        return Schedule(
            self.columns().select(slots), shares[slots] * self.spans(cells, lifetime).repeat(np.diff(run_start))
        )


class SeasonIncumbent(Incumbent):
    """Its `schedule` has the mixes of all runs in turn. There are no `mixes` beside one endless slot on mains."""

    def __init__(
        self, cells: Cells, gap: float, deadline: Deadline, progress: Callable[[Round], None] | None = None
    ) -> None:
        """Its `budgets` have the mean harvest of a year, and serve only to scale by."""
        harvest = cells.harvest * (cells.calendar.yearly_light / cells.calendar.year)
        super().__init__(Budgets(cells.battery, harvest - cells.sleep), gap, deadline, progress)
        self.cells, self.emptied_at = cells, cells.emptied_at()
        self.mixes: Mixes | None = None
        self.season_proof: Proof | None = None

    def living(self, alive: np.ndarray, lifetime: float) -> tuple[np.ndarray, float]:
        """The sensors that can take part in such a lifetime, and when sleep empties the last of the others."""
        lasting = self.emptied_at >= lifetime
        return alive & lasting, float(self.emptied_at[alive & ~lasting].max(initial=0.0))

    def run_for_ever(self, column: Columns) -> None:
        self.mixes, self.schedule, self.lifetime = None, Schedule(column, np.array([math.inf])), math.inf

    def offer_schedule(self, schedule: Schedule) -> None:
        """As one mix for all seasons."""
        self.offer_mixes(Mixes(ONE_BLOCK, [schedule]))

    def offer_mixes(self, mixes: Mixes) -> None:
        columns = mixes.columns()
        if len(on_mains := np.flatnonzero(totals(columns.batteries, 1.0 * (self.cells.battery < math.inf)) == 0)):
            self.run_for_ever(columns.select(on_mains[:1]))
            return
        if not (lifetime := mixes.lifetime(self.cells)) > self.lifetime:
            return
        if lifetime < math.inf:
            mixes = mixes.until(self.cells.calendar.last_season(lifetime))
        elif mixes.timeline.repeats_from is None:
            mixes = mixes._replace(timeline=mixes.timeline._replace(repeats_from=int(mixes.timeline.starts[-1])))
        self.mixes, self.schedule, self.lifetime = mixes, mixes.in_turn(self.cells, lifetime), lifetime
        self.deadline.reserve = mixes.finishing_time()

    def prefer(self, mixes: Mixes) -> bool:
        """Take these instead, if they last as long."""
        if lasts := mixes.lifetime(self.cells) >= self.lifetime * (1 - ROUNDING):
            self.mixes, self.schedule = mixes, mixes.in_turn(self.cells, self.lifetime)
        return lasts

    def offer_proof(self, proof: Proof, step: str, certificate: Any = None) -> None:
        """A `certificate` is for the prices of its last block."""
        if (bound := float(proof.bound(self.cells, self.emptied_at))) < self.upper_bound * (1 - 1e-12):
            self.upper_bound, self.season_proof, self.proof, self.certificate = bound, proof, step, certificate
