"""Tidying under seasons. Each mix is tidied as a schedule of its own, on budgets that keep every charge above zero."""

import math
from collections.abc import Callable

import msgspec
import numpy as np

from colgen.advice.tidy.as_solved import AsSolved
from colgen.advice.tidy.tidier import SlotLimits, Tidier, length
from colgen.documents.result import Result, Slot
from colgen.engine.budgets import Budgets
from colgen.engine.schedule import Schedule
from colgen.lifetime.kinds import as_slots
from colgen.lifetime.seasons.cells import cells_of
from colgen.lifetime.seasons.charges import mean_charges
from colgen.lifetime.seasons.incumbent import Mixes
from colgen.lifetime.seasons.timeline import ONE_BLOCK
from colgen.lifetime.usage.spending import mixes_in
from colgen.lifetime.usage.view import ScheduleView
from pricing.support.deadline import Deadline

TRIES = 3  # of a single mix, each for a lifetime nearer to what the one before reached
SPARE_SHARE = 0.99  # of a sensor's lowest charge, which the tidied mixes may spend besides

TidyMix = Callable[[Tidier, SlotLimits], Schedule]


class SeasonTidier:
    def __init__(self, view: ScheduleView, result: Result, tidy_mix: TidyMix, seed: int, deadline: Deadline) -> None:
        self.view, self.result, self.tidy_mix, self.seed, self.deadline = view, result, tidy_mix, seed, deadline

    def slots(self, shortest: float, most_slots: int | None) -> list[Slot]:
        """Mixes that break the limits give way to one mix for all seasons. There are no slots if none is found."""
        slots = self._mix_by_mix() if most_slots is None or most_slots >= len(mixes_in(self.view.slots)) else []
        if slots and len(slots) <= (most_slots or math.inf) and self._shortest(slots) >= shortest:
            return slots
        return self._one_mix(shortest, most_slots or len(self.view.slots))

    def _shortest(self, slots: list[Slot]) -> float:
        """Within one cycle."""
        period = self.result.cycle_period or math.inf
        mixes = (np.array([slot.duration for slot in slots[mix]]) for mix in mixes_in(slots))
        return min(times.min() * min(period / times.sum(), 1) for times in mixes)

    def _mix_by_mix(self) -> list[Slot]:
        """A sensor may spend what it did, and more at an even rate that takes no charge to zero."""
        view, charges = self.view, mean_charges(self.view.network, self.result, self.view.schedule)
        spare = np.where(view.network.battery < math.inf, 0.0, math.inf)
        if self.result.lifetime < math.inf:
            spare = SPARE_SHARE * np.where(charges.is_left_out, 0, charges.lowest.clip(0)) / self.result.lifetime
        slots, known = [], dict[bytes, tuple[list[Slot], float]]()  # a mix comes again each year
        for mix in mixes_in(view.slots):
            own = view.schedule.select(np.arange(mix.start, mix.stop))
            key = own.columns.payload.items.tobytes() + (own.durations / length(own)).round(12).tobytes()
            if key not in known and not self.deadline.expired():
                tidier = self._tidier(list(view.slots[mix]), own.spending(len(spare)) + spare * length(own))
                tidied = self.tidy_mix(tidier, SlotLimits(own.columns.size, 0.0))
                known[key] = as_slots(tidier.solved.network, tidied)[0], length(tidied)
            tidied_slots, time = known.get(key) or (list(view.slots[mix]), length(own))
            slots += _timed(tidied_slots, length(own) / time, view.slots[mix.start].season)
        return slots

    def _one_mix(self, shortest: float, most_slots: int) -> list[Slot]:
        cells, result = cells_of(self.view.network), self.result
        is_endless, period = result.lifetime == math.inf, result.cycle_period or math.inf
        aim, best = 3 * cells.calendar.year if is_endless else result.lifetime, list[Slot]()
        for _ in range(1 if is_endless else TRIES):
            drains = np.where(cells.emptied_at() >= (math.inf if is_endless else aim), cells.steady_drains(aim)[0], 0)
            if is_endless:
                mean_gain = cells.harvest * cells.calendar.yearly_light / cells.calendar.year - cells.sleep
                drains = np.where(cells.battery < math.inf, np.minimum(drains, mean_gain.clip(0)), math.inf)
            tidier = self._tidier(_timed(list(self.view.slots), aim / self.view.durations.sum(), None), drains * aim)
            in_all = shortest * aim / min(period, cells.calendar.year if is_endless else aim)
            count = min(most_slots, aim / in_all if in_all else math.inf)
            mix = tidier.fitted(self.tidy_mix(tidier, SlotLimits(max(int(count), 1), in_all)))
            if not length(mix):
                aim /= 2
                continue
            lasts = Mixes(ONE_BLOCK, [mix]).lifetime(cells_of(tidier.solved.network))
            span = cells.calendar.year * (lasts == math.inf) if is_endless else min(lasts, result.lifetime)
            slots = _timed(as_slots(tidier.solved.network, mix)[0], span / length(mix), 0)
            if span > sum(slot.duration for slot in best) and self._shortest(slots) >= shortest:
                best = slots
            if (best is slots and span >= aim * (1 - 1e-9)) or self.deadline.expired():
                break
            aim = math.sqrt(aim * max(span, length(mix)))
        return best

    def _tidier(self, slots: list[Slot], budgets: np.ndarray) -> Tidier:
        solved = AsSolved(ScheduleView(self.view.network, slots), bool(self.result.rules), self.seed, self.deadline)
        stand_ins = 0, solved.network.problem.sensors - len(budgets)
        budgets = np.pad(budgets, stand_ins, constant_values=math.inf)
        return Tidier(solved, self.result.lifetime, self.seed, self.deadline, Budgets(budgets))


def _timed(slots: list[Slot], scale: float, season: int | None) -> list[Slot]:
    return [msgspec.structs.replace(slot, duration=slot.duration * scale, season=season) for slot in slots]
