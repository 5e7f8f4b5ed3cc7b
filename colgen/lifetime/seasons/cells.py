"""The course of every charge through the seasons, under given drains.

Drains count above sleep, and are by block and sensor. A charge stays above zero just if the sensor keeps within its
budget in every window of seasons: what it holds at the start, or at most its capacity later, and its net harvest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.lifetime.seasons.calendar import MOST_SEASONS, Calendar
from colgen.lifetime.seasons.timeline import ONE_BLOCK, Steps, Timeline
from colgen.network.compiled import Network

ROUNDING = 1e-10  # of a battery and a year's harvest; a charge that is no further below zero counts as empty
SUMMING = 1e-14  # and of all the harvest so far
MOST_ENTRIES = 2_000_000  # of a course that is held in memory at once
MOST_NEWTON_STEPS = 30
TO_THE_END = 2 * MOST_SEASONS  # the `stop` of a window that follows the lifetime


class Windows(NamedTuple):
    """Each is one sensor's, from the start of the season `first` to the start of `stop`, or to an earlier end."""

    sensor: np.ndarray
    first: np.ndarray
    stop: np.ndarray

    def select(self, chosen: np.ndarray) -> "Windows":
        return Windows(*(each[chosen] for each in self))

    def joined(self, *others: "Windows") -> "Windows":
        """Without repeats."""
        return Windows(*np.unique(np.hstack([self, *others]), axis=1))


NO_WINDOWS = Windows(*np.zeros((3, 0), np.int64))


class Course(NamedTuple):
    """Of some sensors, at the ends of the steps. A charge may go below zero."""

    sensors: np.ndarray
    gained: np.ndarray  # since the start, as if there were no ceiling
    charge: np.ndarray
    is_short: np.ndarray


class Cells(NamedTuple):
    """By sensor. A battery is infinite on mains, and so is a capacity that is not given."""

    calendar: Calendar
    battery: np.ndarray
    capacity: np.ndarray
    harvest: np.ndarray  # at a factor of 1
    sleep: np.ndarray

    def of(self, sensors: np.ndarray) -> "Cells":
        return Cells(self.calendar, *(each[sensors] for each in self[1:]))

    def in_parts(self, steps: int) -> list[np.ndarray]:
        """The sensors with a battery, so few at a time that their courses fit in memory."""
        sensors, most = np.flatnonzero(self.battery < math.inf), 1 + MOST_ENTRIES // steps
        return [sensors[first : first + most] for first in range(0, len(sensors), most)]

    def courses(self, steps: Steps, blocks: np.ndarray, drains: np.ndarray) -> Iterator[Course]:
        """`blocks` is by run."""
        spans, light, by_step = np.diff(steps.times)[:, None], steps.light[:, None], blocks[steps.run]
        for sensors in self.in_parts(len(steps.times)):
            _, battery, capacity, harvest, sleep = own = self.of(sensors)
            gained = np.zeros((len(steps.times), len(sensors)))
            change = np.diff(light, axis=0) * harvest - spans * (sleep + drains[:, sensors][by_step])
            np.cumsum(change, axis=0, out=gained[1:])
            charge = gained + np.minimum(battery, capacity - np.maximum.accumulate(gained))
            yield Course(sensors, gained, charge, charge < -own._rounding(light))

    def _rounding(self, light: np.ndarray) -> np.ndarray:
        in_doubt = ROUNDING * np.minimum(light, self.calendar.yearly_light) + SUMMING * light
        return ROUNDING * self.battery + in_doubt * self.harvest

    def emptied_at(self, drain: np.ndarray | float = 0.0, first: int = 0) -> np.ndarray:
        """By sensor: when a steady drain empties it, or else sleep alone. The batteries are those at season `first`.

        After one year, a charge that falls from year to year no longer meets its ceiling. So every later year is the
        second one, shifted.
        """
        calendar, year, emptied = self.calendar, self.calendar.count, np.full(len(self.battery), math.inf)
        seasons = first + np.arange(2 * year + 1)
        times = calendar.start(seasons)
        steps = Steps(seasons, times, calendar.light_before(seasons), np.zeros(2 * year, int))
        drains = np.broadcast_to(drain, (1, len(emptied)))
        for sensors, _, charge, is_short in self.courses(steps, ONE_BLOCK.blocks, drains):
            own, column = self.of(sensors), np.arange(len(sensors))
            loss = own.yearly_loss(drains[0, sensors] * calendar.year) * ~is_short.any(axis=0)
            margin, lowest = own._rounding(steps.light[-1]), year + 1 + charge[year + 1 :].argmin(axis=0)
            years = (loss > 0) * (1 + np.floor((charge[lowest, column] + margin) / np.where(loss > 0, loss, math.inf)))
            charge[year:] -= years * loss
            is_short[year + 1 :] |= (loss > 0) & (charge[year + 1 :] < -margin)
            is_short[lowest, column] |= loss > 0
            column = np.flatnonzero(is_short.any(axis=0))
            step = is_short[1:, column].argmax(axis=0)
            before, after = charge[step, column].clip(0), charge[step + 1, column]
            share = np.divide(before, before - after, out=np.ones(len(step)), where=after < 0)
            emptied[sensors[column]] = years[column] * calendar.year + times[step] + share * np.diff(times)[step]
        return emptied

    def yearly_loss(self, spent: np.ndarray) -> np.ndarray:
        """What each charge loses in a year in which it spends so much above sleep; 0 if the harvest covers that."""
        harvested = self.harvest * self.calendar.yearly_light
        loss = spent + self.sleep * self.calendar.year - harvested
        return np.where((loss > ROUNDING * harvested) & (self.battery < math.inf), loss, 0.0)

    def lifetime(self, timeline: Timeline, drains: np.ndarray) -> float:
        """How long all these sensors last. Where a year is to be repeated, that is for ever or not at all."""
        calendar = self.calendar
        if timeline.repeats_from is not None:
            twice, end = timeline.unrolled(calendar)
            earlier, later = twice.time_run(calendar, np.array([end - calendar.year, end]))
            is_short = any(
                each.is_short.any() for each in self.courses(twice.steps(calendar, end), twice.blocks, drains)
            )
            return 0.0 if is_short or self.yearly_loss((later - earlier) @ drains).any() else math.inf
        run, charge = len(timeline.starts) - 1, self.battery.copy()
        if run:
            steps = timeline.steps(calendar, calendar.start(timeline.starts[-1]))
            for course in self.courses(steps, timeline.blocks, drains):
                run = int(steps.run[course.is_short[1:].any(axis=1)].min(initial=run))
            for course in self.courses(steps, timeline.blocks, drains):
                charge[course.sensors] = course.charge[steps.run.searchsorted(run)].clip(0)
        lasts = self._replace(battery=charge).emptied_at(drains[timeline.blocks[run]], int(timeline.starts[run]))
        run_ends = calendar.start(timeline.starts[run + 1]) if run + 1 < len(timeline.starts) else math.inf
        lifetime = float(lasts.min(initial=run_ends))
        return lifetime if lifetime == math.inf else min(lifetime, calendar.horizon)

    def overdrawn(
        self, timeline: Timeline, drains: np.ndarray, end: float, reserve: np.ndarray | None = None
    ) -> Windows:
        """For each sensor and block in which it is short, the window that ends at its lowest charge there.

        A window of at most a year is preferred, since its row serves all the years that are alike.
        A `reserve` is a least charge, which falls evenly to nothing at the end.
        """
        steps, found = timeline.steps(self.calendar, end), []
        stops = np.append(steps.seasons[:-1], TO_THE_END)
        by_step = timeline.blocks[steps.run]
        for sensors, gained, charge, is_short in self.courses(steps, timeline.blocks, drains):
            if reserve is not None:
                charge -= np.outer(1 - steps.times / end, reserve[sensors])
                is_short[:] = charge < -self.of(sensors)._rounding(steps.light[:, None])
            peak, margin = np.maximum.accumulate(gained), self.of(sensors)._rounding(steps.light[-1])
            was_full = (gained == peak) & (self.capacity[sensors] - peak < self.battery[sensors])
            last_full = np.maximum.accumulate(was_full * np.arange(len(gained))[:, None])
            for block in np.unique(by_step[is_short[1:].any(axis=1)]):
                ends = 1 + np.flatnonzero(by_step == block)
                short = np.flatnonzero(is_short[ends].any(axis=0))
                lowest = ends[charge[np.ix_(ends, short)].argmin(axis=0)]
                in_year = np.maximum(lowest - np.arange(1, min(self.calendar.count, len(gained)) + 1)[:, None], 1)
                recent = in_year[gained[in_year, short].argmax(axis=0), np.arange(len(short))]
                is_enough = (
                    gained[recent, short] - gained[lowest, short] > self.capacity[sensors[short]] + margin[short]
                )
                first = np.where(is_enough & (last_full[lowest, short] < in_year[-1]), recent, last_full[lowest, short])
                found.append(Windows(sensors[short], steps.seasons[first], stops[lowest]))
        return NO_WINDOWS.joined(*found)

    def spans(self, windows: Windows, end: float) -> tuple[np.ndarray, np.ndarray]:
        """When each begins and ends."""
        return self.calendar.start(windows.first), np.minimum(self.calendar.start(windows.stop), end)

    def budgets(self, windows: Windows, end: float) -> np.ndarray:
        """What each sensor may spend in its window."""
        (begin, stop), own, light = self.spans(windows, end), self.of(windows.sensor), self.calendar.light
        held = np.where(windows.first == 0, own.battery, own.capacity)
        return (held + own.harvest * (light(stop) - light(begin)) - own.sleep * (stop - begin)).clip(0)

    def steady_drains(self, end: float) -> tuple[np.ndarray, Windows]:
        """The highest drain that each sensor can keep up until then, and the windows that limit them.

        Each of Newton's steps lowers a drain to what its most overdrawn window allows.
        """
        drains, limited = np.full(len(self.battery), math.inf), np.flatnonzero(self.battery < math.inf)
        first, stop = np.zeros(len(drains), np.int64), np.full(len(drains), TO_THE_END)
        windows = Windows(limited, first[limited], stop[limited])
        for _ in range(MOST_NEWTON_STEPS):
            begins, ends = self.spans(windows, end)
            allowed = self.budgets(windows, end) / (ends - begins)
            if not (is_lower := allowed < drains[windows.sensor]).any():
                break
            sensors, firsts, stops = windows.select(is_lower)
            drains[sensors], first[sensors], stop[sensors] = allowed[is_lower], firsts, stops
            windows = self.of(sensors).overdrawn(ONE_BLOCK, drains[None, sensors], end)
            windows = windows._replace(sensor=sensors[windows.sensor])
        return drains, Windows(limited, first[limited], stop[limited])

    def without_ceiling(self, times: np.ndarray) -> np.ndarray:
        """By time and sensor: the charge under sleep alone, if no harvest were ever lost."""
        light = self.calendar.light(times)
        return (self.battery + np.outer(light, self.harvest) - np.outer(times, self.sleep)).clip(0)

    def most_held(self, times: np.ndarray) -> np.ndarray:
        """By time and sensor: no charge is higher then."""
        return np.minimum(self.capacity, self.without_ceiling(times))


def cells_of(network: Network) -> Cells:
    """Stand-ins are on mains."""
    instance, stand_ins = network.instance, (0, len(network.battery) - len(network.instance.sensors))
    capacity = np.pad(instance.capacities, stand_ins, constant_values=math.inf)
    harvest, sleep = np.pad(instance.rates.harvest, stand_ins), np.pad(instance.rates.sleep, stand_ins)
    return Cells(Calendar(instance.seasons), network.battery, capacity, harvest, sleep)
