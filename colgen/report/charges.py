"""The charge of every battery as a schedule or a plan runs."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.instance import Instance

MOST_CORNERS = 200_000  # over all curves; each takes about 15 bytes of a page
MOST_BANDS = 600
Rates = Iterator[tuple[float, np.ndarray]]  # until each time, how fast every charge rises


class Charges(NamedTuple):
    """By sensor, in the batteries' unit. A curve is straight between its corners, and below 0 where overdrawn."""

    full: np.ndarray  # infinite on mains, whose curves are 0
    curves: list[np.ndarray]  # rows of (time, charge)
    lowest: np.ndarray
    smoothed: bool  # whether corners that lie close together are left out

    def at(self, times: np.ndarray) -> np.ndarray:
        """A row for each time. As a gauge shows them, charges lie between empty and full."""
        return np.array([np.interp(times, *curve.T) for curve in self.curves]).T.clip(0, self.full)

    def is_overfilled(self) -> bool:
        return any(curve[:, 1].max() > full * (1 + 1e-6) for curve, full in zip(self.curves, self.full, strict=True))


def has_ceiling(instance: Instance) -> bool:
    return bool((instance.rates.harvest[instance.capacities < math.inf] > 0).any())


def follows_mean_course(instance: Instance, result: Result | Plan) -> bool:
    """Slots that take turns in many cycles are drawn once, each with its time over all of them."""
    if isinstance(result, Plan) or not 0 < sum(slot.duration for slot in result.schedule) < math.inf:
        return False
    if instance.is_seasonal:
        return True
    return result.lifetime < math.inf and (
        result.cycle.period < result.lifetime if result.cycle else has_ceiling(instance)
    )


def mixes(result: Result) -> list[int]:
    """The first slot of each mix, and then the number of slots. Without seasons, all slots are one mix."""
    seasons = [slot.season for slot in result.schedule]
    return [0, *(i for i, (before, own) in enumerate(pairwise(seasons), 1) if before != own), len(seasons)]


def seasons_until(instance: Instance, end: float) -> tuple[np.ndarray, np.ndarray]:
    """When each season starts, and its factor. Seasons that change no harvest count as one."""
    if not instance.is_seasonal:
        return np.zeros(1), np.ones(1)
    lengths, factors = np.array(instance.seasons, float).T
    years = np.arange(math.ceil(end / lengths.sum()) or 1)
    starts = (years[:, None] * lengths.sum() + (lengths.cumsum() - lengths)).ravel()
    count = max(1, int(starts.searchsorted(end * (1 - 1e-9))))
    return starts[:count], np.resize(factors, count)


def season_bands(instance: Instance, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges and the factors of the seasons as they are drawn. Too many are joined, at their mean factor."""
    starts, factors = seasons_until(instance, end)
    edges = np.append(starts, end)
    firsts = np.arange(0, len(starts), math.ceil(len(starts) / MOST_BANDS))
    joined = np.append(starts[firsts], end)
    return joined, np.add.reduceat(factors * np.diff(edges), firsts) / np.diff(joined)


def schedule_charges(view: ScheduleView, result: Result, times: np.ndarray) -> Charges:
    """The slots run between `times`."""
    instance = view.network.instance
    mean = follows_mean_course(instance, result)
    limits = np.full(len(instance.sensors), 0 if mean else -math.inf), instance.capacities
    rates = (lambda: _mean_rates(view, result, times)) if mean else (lambda: _slot_rates(view, times))
    return _followed(instance.arrays.battery, instance.full_batteries, limits, rates, times[-1])


def plan_charges(instance: Instance, plan: Plan) -> Charges:
    """Of the usable share of each battery."""
    usable, number = plan.energy_model.efficiency, {name: i for i, name in enumerate(instance.arrays.sensor_ids)}
    start, count = instance.arrays.battery * usable, len(plan.periods)
    spent = np.zeros((count, len(start)))
    for name, spending in plan.sensors.items():
        if spending.charge_left is not None:
            spent[:, number[name]] = -np.diff([start[number[name]], *spending.charge_left])
    rates = [(plan.period_length * (period + 1), -own / plan.period_length) for period, own in enumerate(spent)]
    limits = np.full(len(start), -math.inf), np.full(len(start), math.inf)
    return _followed(start, instance.full_batteries * usable, limits, lambda: rates, count * plan.period_length)


def _slot_rates(view: ScheduleView, times: np.ndarray) -> Rates:
    (awake, drain, _), asleep = view.schedule.columns, view.network.instance.rates.net_harvest
    for slot, end in enumerate(times[1:].tolist()):
        rate = asleep.copy()
        rate[awake.of(slot)] -= drain[awake.start[slot] : awake.start[slot + 1]]
        yield end, rate


def _mean_rates(view: ScheduleView, result: Result, times: np.ndarray) -> Rates:
    (awake, drain, _), instance = view.schedule.columns, view.network.instance
    spent, rates = drain * np.diff(times).repeat(awake.sizes()), instance.rates
    starts, factors = seasons_until(instance, times[-1])
    for first, last in pairwise(mixes(result)):
        if (length := times[last] - times[first]) > 0:
            own = slice(awake.start[first], awake.start[last])
            draws = rates.sleep + np.bincount(awake.items[own], spent[own], len(rates.sleep)) / length
            season, after = starts.searchsorted(times[first], "right"), starts.searchsorted(times[last])
            for end, factor in zip([*starts[season:after], times[last]], factors[season - 1 : after], strict=True):
                yield end, factor * rates.harvest - draws


def _followed(
    start: np.ndarray,
    full: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    rates: Callable[[], Iterable[tuple[float, np.ndarray]]],
    end: float,
) -> Charges:
    for grain in (0.0, 2 * end * len(start) / MOST_CORNERS):
        corners = _Corners(start, limits, grain)
        for until, rate in rates():
            corners.advance(until, rate)
            if not grain and corners.count > MOST_CORNERS:
                break
        else:
            break
    return Charges(full, corners.curves(), corners.lowest.clip(0), bool(grain))


class _Corners:
    """Follows all charges, and notes where each one bends. A bend within `grain` of the last corner may wait."""

    def __init__(self, start: np.ndarray, limits: tuple[np.ndarray, np.ndarray], grain: float) -> None:
        self._on_mains, self._limits, self._grain = np.isinf(start), limits, grain
        self._time, self._charge, self._rate = 0.0, np.where(self._on_mains, 0, start), np.zeros(len(start))
        self._noted_at, self._has_bent = np.zeros(len(start)), np.zeros(len(start), bool)
        self._rows: list[np.ndarray] = []
        self.count, self.lowest = 0, self._charge
        self._note(np.arange(len(start)), 0.0, self._charge)

    def advance(self, until: float, rate: np.ndarray) -> None:
        (floor, ceiling), before = self._limits, self._charge
        is_stuck = self._on_mains | np.where(rate > 0, before >= ceiling, before <= floor)
        rate = np.where(is_stuck, 0, rate)
        self._has_bent |= (rate != self._rate) & (self._time > 0)
        due = np.flatnonzero(self._has_bent & (until - self._noted_at > self._grain))
        self._note(due, self._time, before[due])
        free = before + rate * (until - self._time)
        after = free.clip(floor, ceiling)
        if len(stopped := np.flatnonzero(after != free)):
            self._has_bent[stopped] = True
            due = stopped[until - self._noted_at[stopped] > self._grain]
            self._note(due, np.minimum(self._time + (after - before)[due] / rate[due], until), after[due])
            rate[stopped] = 0
        self._time, self._charge, self._rate, self.lowest = until, after, rate, np.minimum(self.lowest, after)

    def _note(self, sensors: np.ndarray, time: float | np.ndarray, charge: np.ndarray) -> None:
        self._noted_at[sensors], self._has_bent[sensors] = time, False
        self._rows.append(np.column_stack([sensors, self._noted_at[sensors], charge]))
        self.count += len(sensors)

    def curves(self) -> list[np.ndarray]:
        self._note(np.arange(len(self._charge)), self._time, self._charge)
        rows = np.concatenate(self._rows)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)
