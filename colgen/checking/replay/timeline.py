"""Which slots run when: once, in cycles, season by season, or for ever."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.checking.replay.drains import Drain, blend, period_drains, slot_drains
from colgen.checking.replay.patterns import Pattern
from colgen.checking.scene import Scene
from colgen.documents.plan import Plan
from colgen.documents.result import Result

_ROUNDING = 1e-9  # of a cycle; a shorter rest belongs to the cycle before it


class Mix(NamedTuple):
    """Slots that take turns for `length`, in cycles of `period`. The last cycle is a shorter one."""

    slots: range
    shares: np.ndarray
    length: float
    period: float

    def cycles(self, start: float) -> Iterator[tuple[Pattern, float]]:
        """The slots of the whole cycles and then of the last, each with the time at which they end."""
        if self.length == math.inf:
            yield Pattern(self.shares * self.period, start), math.inf
            return
        whole = max(0, math.ceil(self.length / self.period - _ROUNDING) - 1) * self.period
        if whole:
            yield Pattern(self.shares * self.period, start), start + whole
        yield Pattern(self.shares * (self.length - whole), start + whole), start + self.length


class Timeline:
    """The mixes in `once` run in order, and then those in `repeated`, again and again."""

    def __init__(self, once: list[Mix], repeated: list[Mix], drains: Iterator[Drain]) -> None:
        self.once, self.repeated, self._coming, self._known = once, repeated, drains, list[Drain]()

    def __iter__(self) -> Iterator[Mix]:
        return itertools.chain(self.once, itertools.cycle(self.repeated))

    def drains(self, mix: Mix) -> list[Drain]:
        """Those of the mix's slots, which are worked out only as the replay reaches them."""
        self._known += itertools.islice(self._coming, max(0, mix.slots.stop - len(self._known)))
        return self._known[mix.slots.start : mix.slots.stop]

    def blended(self, sleep: np.ndarray) -> "Timeline":
        """With each mix as one slot, as if its cycle were ever so short."""
        mixes, count = [*self.once, *self.repeated], len(self.once)
        single = [Mix(range(i, i + 1), np.ones(1), mix.length, mix.period) for i, mix in enumerate(mixes)]
        return Timeline(single[:count], single[count:], (blend(self.drains(mix), mix.shares, sleep) for mix in mixes))


def schedule_timeline(scene: Scene, result: Result, cycle: float | None, next_hop_only: bool) -> Timeline:
    schedule, drains = result.schedule, slot_drains(scene, result.schedule, next_hop_only)
    durations = np.array([slot.duration for slot in schedule], float)

    def mix(slots: range, period: float | None) -> Mix:
        length = math.fsum(own := durations[slots.start : slots.stop])
        return Mix(slots, own / length, length, min(period or length, length))

    if math.inf in durations:
        last = int(durations.argmax())
        endless = Mix(range(last, last + 1), np.ones(1), math.inf, 1.0)
        return Timeline([mix(range(last), None)] if last else [], [endless], drains)
    groups = (list(group) for _, group in itertools.groupby(range(len(schedule)), lambda i: schedule[i].season))
    mixes = [mix(range(group[0], group[-1] + 1), cycle) for group in groups]
    if result.lifetime < math.inf:
        return Timeline(mixes, [], drains)
    if result.repeats_from is None and len(mixes) == 1:
        return Timeline([], [mixes[0]._replace(length=math.inf, period=cycle or mixes[0].length)], drains)
    first = sum((schedule[each.slots.start].season or 0) < (result.repeats_from or 0) for each in mixes[:-1])
    return Timeline(mixes[:first], mixes[first:], drains)


def plan_timeline(scene: Scene, plan: Plan) -> Timeline:
    length = plan.period_length
    mixes = [Mix(range(i, i + 1), np.ones(1), length, length) for i in range(len(plan.periods))]
    return Timeline(mixes, [], period_drains(scene, plan))
