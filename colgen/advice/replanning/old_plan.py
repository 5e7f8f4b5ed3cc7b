"""The old plan in the network as it is now: how its slots run, how long it lasts, and who differs in another plan."""

import itertools
import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import msgspec
import numpy as np

from colgen.advice.replanning.changes import Parents, parents_in, slots_together, with_other_duties, with_other_parents
from colgen.advice.replanning.remainder import Remainder
from colgen.advice.replanning.routing import Router
from colgen.advice.running_order import Mix, Stretch, is_mixed, mixes_from, period_of, stretches
from colgen.advice.tidy.as_solved import AsSolved
from colgen.checking.clock import IsLate
from colgen.documents.result import Result, Slot
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import compile_network
from pricing.support.deadline import Deadline

OVERDRAFT = 3e-10  # of all that a sensor has had; a smaller one is rounding
MOST_STRETCHES = 100_000  # a plan is followed no further


class Patch(NamedTuple):
    """A valid slot that can stand for an old one. It may be that slot itself."""

    slot: Slot
    sensors: np.ndarray
    drain: np.ndarray  # beside `sensors`, above sleep
    changes: frozenset[str]


class NewPlan(NamedTuple):
    """Slots for the network as it is now, with the keys of a result that go with them."""

    schedule: list[Slot]
    lifetime: float
    repeats_from: int | None = None


class OldPlan:
    """Dead sensors drop out of it, and count as no change. After its end, its last slot or its cycle goes on."""

    def __init__(self, rest: Remainder, is_late: IsLate) -> None:
        """Once it `is_late`, the plan may be given too short a lifetime, and others too many changes."""
        self._is_late, self.is_rough = is_late, False
        self.at, self.result, self.view = rest.at, rest.result, rest.view
        self.network = compile_network(rest.instance)
        before, now = rest.view.network.instance, rest.instance
        self.period, self._mixed = period_of(rest.result), is_mixed(before)
        self.seasons = now.seasons if before.is_seasonal else ()
        self.living = set(itertools.compress(now.arrays.sensor_ids, self.network.alive))
        self._same_links = all(getattr(before, key) == getattr(now, key) for key in ("rated_links", "sinks", "traffic"))
        self._parents: dict[int, Parents] = {}
        self._running: dict[int, Patch | None] = {}

    @cached_property
    def router(self) -> Router:
        return Router(self.network)

    def _gives_up(self) -> bool:
        self.is_rough = self._is_late()
        return self.is_rough

    def mixes(self) -> Iterator[Mix]:
        return mixes_from(self.result, self.at, self._mixed)

    def stretches(self) -> Iterator[Stretch]:
        return stretches(self.mixes(), self.seasons)

    def parents(self, slot: int) -> Parents:
        if slot not in self._parents:
            self._parents[slot] = parents_in(self.view, slot)
        return self._parents[slot]

    def duties(self, slot: int) -> Slot:
        """The old slot with only its living sensors, and without routes."""
        old, sinks = self.result.schedule[slot], self.network.instance.arrays.sink_ids
        return Slot(
            1.0,
            {name: role for name, role in old.roles.items() if name in self.living},
            {name: own for name, own in old.settings.items() if name in self.living},
            heads=old.heads and [name for name in old.heads if name in self.living],
            sinks=old.sinks and [name for name in old.sinks if name in sinks],
        )

    def patches(self, slot: int, routed: list[tuple[Slot, Parents]]) -> list[Patch]:
        """Those of the router's slots that are valid, each with the sensors that it changes."""
        if not routed:
            return []
        view, found = ScheduleView(self.network, [new for new, _ in routed]), []
        solved = AsSolved(view, False, 0, Deadline())
        for i in np.flatnonzero(solved.subproblem.valid(solved.schedule.columns)).tolist():
            new, parents = routed[i]
            changes = with_other_duties(self.duties(slot), new) | with_other_parents(self.parents(slot), parents, new)
            found.append(Patch(new, view.awake.of(i), view.drain_in(i), frozenset(changes)))
        return found

    def running(self, slot: int) -> Patch | None:
        """The slot as it runs if nobody changes, or None if it then fails to do its job."""
        if slot not in self._running:
            old = self.result.schedule[slot]
            same_sensors = self.network.problem.sensors == self.view.network.problem.sensors
            if self._same_links and same_sensors and old.roles.keys() <= self.living:
                found = [Patch(old, self.view.awake.of(slot), self.view.drain_in(slot), frozenset())]
            else:
                found = self.patches(slot, [self.router.routed(self.duties(slot), self.parents(slot))])
            self._running[slot] = found[0] if found and not found[0].changes else None
        return self._running[slot]

    def unchanged(self) -> NewPlan:
        """The old plan as it goes on. It lasts until a slot fails, or a sensor that it has woken is empty."""
        instance, battery = self.network.instance, self.network.battery
        harvest, sleep = instance.rates.harvest, instance.rates.sleep
        charge, woken = battery, np.zeros(len(battery), bool)
        begun: list[Stretch] = []  # the first stretch of each mix
        time, repeat, drain = 0.0, None, np.zeros(len(battery))
        for stretch in itertools.islice(self.stretches(), MOST_STRETCHES):
            mix = stretch.mix
            is_new = stretch.start == mix.start
            is_last = bool(self.seasons) and mix.end == math.inf  # and so it runs year after year
            is_new_year = is_last and (is_new or (stretch.season - begun[-1].season) % len(self.seasons) == 0)
            if (is_new and mix.begins_repeat) or is_new_year:
                if repeat and (charge >= repeat[1] * (1 - OVERDRAFT))[woken].all():  # so it does in every repeat
                    return NewPlan(self._laid_out(begun, time), math.inf, repeat[0] if is_new else begun[-1].season)
                repeat = stretch.season, charge
            if is_new:
                running = list(filter(None, map(self.running, mix.slots)))
                if len(running) < len(mix.slots):
                    break
                begun.append(stretch)
                drain = np.zeros(len(battery))
                for patch, share in zip(running, mix.shares, strict=True):
                    drain[patch.sensors] += share * patch.drain
                    woken[patch.sensors] = True
            length, gain = stretch.end - stretch.start, stretch.factor * harvest - sleep - drain
            falling = np.flatnonzero(woken & (gain < -OVERDRAFT * harvest) & (battery < math.inf))
            slack = OVERDRAFT * (battery + harvest * (stretch.end if length < math.inf else time))
            if (charge < -slack)[woken].any():
                break
            if (short := falling[(charge + slack)[falling] < -gain[falling] * length]).size:
                time += max(float((charge[short] / -gain[short]).min()), 0.0)
                break
            if (time := stretch.end) == math.inf or self._gives_up():
                break
            charge = np.minimum(charge + gain * length, instance.capacities)
        return NewPlan(self._laid_out(begun, time), time)

    def _laid_out(self, begun: list[Stretch], until: float) -> list[Slot]:
        slots = []
        for start, _, mix, season, _ in (stretch for stretch in begun if stretch.start < until):
            length = min(mix.end, until) - start
            if length == math.inf and (self.period or len(mix.slots) > 1):
                length = self.period or 1.0
            for patch, share in zip(map(self._running.get, mix.slots), mix.shares, strict=True):
                assert patch
                slots.append(self.timed(patch.slot, share * length, season))
        return slots

    def timed(self, slot: Slot, duration: float, season: int) -> Slot:
        label = season if self.network.instance.seasons else None
        return msgspec.structs.replace(slot, duration=duration, season=label)

    def changes_in(self, new: Result) -> list[str]:
        """The living sensors whose timetables differ in the new result, in the network's order."""
        until = new.lifetime
        if until == math.inf and (new.repeats_from, self.result.repeats_from) != (None, None):
            until = 2 * sum(
                slot.duration for slot in (*new.schedule, *self.result.schedule) if slot.duration < math.inf
            )
        in_step = math.isclose(period_of(new) or 0, self.period or 0)
        pairs = slots_together(self.mixes(), mixes_from(new, 0, self._mixed), until, in_step)
        old = self.result.schedule
        found = set() if old else {name for slot in new.schedule for name in slot.roles}
        for i, j in pairs:
            found |= with_other_duties(old[i], new.schedule[j])
        pending = sorted((j, i) for i, j in pairs if not self._has_same_routes(old[i], new.schedule[j]))
        view = cache(lambda: ScheduleView(self.network, new.schedule))
        for j, own in itertools.groupby(pending if self.network.instance.sinks else (), lambda pair: pair[0]):
            if (slot := new.schedule[j]).roles.keys() <= found or self._gives_up():
                found.update(slot.roles)
                continue
            parents = parents_in(view(), j)
            for _, i in own:
                found |= with_other_parents(self.parents(i), parents, slot)
        return [name for name in self.network.instance.arrays.sensor_ids if name in found and name in self.living]

    def _has_same_routes(self, old: Slot, new: Slot) -> bool:
        return self._same_links and self.timed(old, 0, 0) == self.timed(new, 0, 0)
