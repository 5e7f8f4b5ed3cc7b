"""Move through a timeline until a sensor that is needed runs empty, or a slot cannot run."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colgen.checking.clock import OutOfTimeError
from colgen.checking.replay.cells import Cells, Passage, Steps
from colgen.checking.replay.drains import Drain, Drains, tabulated
from colgen.checking.replay.patterns import Light, Pattern
from colgen.checking.replay.timeline import Mix, Timeline

_SLIVER = 1e-13  # of the time so far; a shorter step lies between two moments that differ only by rounding


class RunParams(NamedTuple):
    window: int = 4000  # steps that are laid out at once
    window_charges: int = 20_000_000  # the most charges in those steps, so that the clock is read often
    leap_cycles: int = 8  # equal cycles, from which it pays to leap over them
    leap_steps: int = 1000  # the fewest steps in those cycles


PARAMS = RunParams()


class Conditions(NamedTuple):
    timeline: Timeline
    cells: Cells
    light: Light
    sleep: np.ndarray


class Breakdown(NamedTuple):
    slot: int
    empty: np.ndarray  # the sensors that ran out, or none if the slot has a fault
    fault: str | None = None


class Run:
    """Runs up to the last of `moments`, and notes at each one the lowest charges since the one before.

    It ends sooner at a `failure`, or if `check_clock` raises `OutOfTimeError`.
    """

    def __init__(self, conditions: Conditions, moments: np.ndarray, check_clock: Callable[[], None]) -> None:
        self._timeline, self._cells, self._light, self._sleep = conditions
        self._moments, self._check_clock = moments.tolist(), check_clock
        self.time, self.charge, self.spent = 0.0, self._cells.battery.copy(), np.zeros(len(self._sleep))
        self.failure: Breakdown | None = None
        self.times, self.lows, self._lowest = [0.0], [self.charge], np.full(len(self.charge), np.inf)
        self.was_empty = np.zeros(len(self.charge), bool)  # while asleep
        with contextlib.suppress(OutOfTimeError):
            for mix in self._timeline:
                if self.failure or self.time >= self._moments[-1]:
                    break
                self._run_mix(mix)
        if self.time > self.times[-1]:
            self._note()

    def _run_mix(self, mix: Mix) -> None:
        listed = self._timeline.drains(mix)
        drains, time_in = tabulated(listed, self._sleep), np.zeros(len(listed))
        broken = next((i for i, drain in enumerate(listed) if drain.fault), None)
        self._wake(listed[0], mix.slots[0])
        for slots, end in mix.cycles(self.time):
            if broken is not None:
                end = slots.origin + float(slots.lengths[:broken].sum())
            while not self.failure and self.time < min(end, self._moments[-1]):
                self._check_clock()
                moment = self._moments[len(self.times) - 1]
                time_in += self._advance(mix, slots, drains, min(end, moment))
                if self.time >= moment:
                    self._note()
            if broken is not None and not self.failure and self.time >= end:
                self.failure = Breakdown(mix.slots[broken], np.zeros(0, int), listed[broken].fault)
        self.spent += time_in @ drains.power

    def _wake(self, drain: Drain, slot: int) -> None:
        if drain.waking is None:
            return
        left = self.charge[drain.sensors] - drain.waking
        self.spent[drain.sensors] += drain.waking
        if (short := left < self._cells.floor[drain.sensors]).any():
            self.spent[drain.sensors] += np.minimum(left, 0)
            self.failure = Breakdown(slot, drain.sensors[short])
        self.charge = self.charge.copy()
        self.charge[drain.sensors] = np.where(short, 0.0, left)
        self._lowest = np.minimum(self._lowest, self.charge)

    def _advance(self, mix: Mix, slots: Pattern, drains: Drains, end: float) -> np.ndarray:
        """Go some way towards `end`. Returns the time that each slot had."""
        begins = slots.origin + math.ceil((self.time - slots.origin) / slots.period) * slots.period
        steady_until, count = min(end, self._light.next_change(begins)), len(mix.slots)
        cycles = int((steady_until - begins) / slots.period) if count > 1 else 0
        if cycles < PARAMS.leap_cycles or cycles * count < PARAMS.leap_steps:
            steps = min(PARAMS.window, PARAMS.window_charges // len(self.charge) + 1)
            span = min(slots.span_of(steps), self._light.span_of(steps))
            return self._step(mix, slots, drains, min(end, max(self.time + span, math.nextafter(self.time, end))))
        time_in = self._step(mix, slots, drains, begins)
        if self.failure:
            return time_in
        factor = self._light.factors[self._light.piece_at(begins + slots.period / 2)]
        cycle = Steps(np.arange(count), slots.lengths, factor * slots.lengths)
        cycles, passage = self._cells.repeat(self.charge, drains, cycle, cycles)
        self._take(passage, min(end, begins + cycles * slots.period))
        return time_in + cycles * slots.lengths + self._step(mix, slots, drains, min(end, self.time + slots.period))

    def _step(self, mix: Mix, slots: Pattern, drains: Drains, end: float) -> np.ndarray:
        start, end = self.time, max(end, self.time)
        moments = np.sort(np.concatenate([[start, end], slots.changes(start, end), self._light.changes(start, end)]))
        length = np.diff(moments)
        counts = length > _SLIVER * end
        begins, length = moments[:-1][counts], length[counts]
        middle = begins + length / 2
        steps = Steps(slots.piece_at(middle), length, length * self._light.factors[self._light.piece_at(middle)])
        passage = self._cells.run(self.charge, drains, steps)
        if passage.empty is not None:
            last = passage.whole_steps
            length[last], length[last + 1 :] = length[last] * passage.share, 0.0
            self.failure = Breakdown(mix.slots[steps.slot[last]], passage.empty)
            end = float(begins[last] + length[last])
        self._take(passage, end)
        return np.bincount(steps.slot, length, len(mix.slots))

    def _take(self, passage: Passage, time: float) -> None:
        self.time, self.charge, self._lowest = time, passage.charge, np.minimum(self._lowest, passage.lowest)
        self.was_empty |= (passage.lowest <= self._cells.floor) & (self._cells.floor < 0)

    def _note(self) -> None:
        self.times.append(self.time)
        self.lows.append(np.minimum(self._lowest, self.charge))
        self._lowest = np.full(len(self.charge), np.inf)
