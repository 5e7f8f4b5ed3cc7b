"""The charge of every battery as a schedule or a plan runs."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.lifetime.seasons.calendar import Calendar
from colgen.lifetime.usage.spending import mixes_in
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.instance import Instance

MOST_CORNERS = 200_000  # over all curves; each takes about 15 bytes of a page
MOST_BANDS, MOST_SEASONS = 600, 30_000  # that are drawn, and that the charges follow one by one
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


def follows_mean_course(instance: Instance, result: Result | Plan) -> bool:
    """Slots that take turns in many cycles are drawn once, each with its time over all of them."""
    if isinstance(result, Plan) or not 0 < sum(slot.duration for slot in result.schedule) < math.inf:
        return False
    return instance.is_seasonal or (result.cycle is not None and result.cycle.period < result.lifetime < math.inf)


class Bands(NamedTuple):
    """The seasons up to some time. Where they are too many, several are `joined` in a band, at their mean factor."""

    edges: np.ndarray
    factors: np.ndarray
    joined: bool


def season_bands(instance: Instance, end: float, most: int = MOST_BANDS) -> Bands:
    if not instance.is_seasonal:
        return Bands(np.array([0, end]), np.ones(1), False)
    calendar = Calendar(instance.seasons)
    count = calendar.last_season(end * (1 - 1e-9)) + 1
    seasons = np.arange(0, count, math.ceil(count / most))
    edges, joined = np.append(calendar.start(seasons), end), len(seasons) < count
    factors = np.diff(calendar.light(edges)) / np.diff(edges) if joined else calendar.factors[seasons % calendar.count]
    return Bands(edges, factors, joined)


def schedule_charges(view: ScheduleView, result: Result, times: np.ndarray) -> Charges:
    """The slots run between `times`."""
    instance = view.network.instance
    start, full, count = instance.arrays.battery, instance.full_batteries, len(instance.sensors)
    if not follows_mean_course(instance, result):
        limits = np.full(count, -math.inf), instance.capacities
        return _followed(start, full, limits, lambda: _slot_rates(view, times), times[-1])
    bands, limits = season_bands(instance, times[-1], MOST_SEASONS), (np.zeros(count), instance.capacities)
    charges = _followed(start, full, limits, lambda: _mean_rates(view, times, bands), times[-1])
    # A schedule without end may reach its lowest charge only when it is repeated.
    stated = [result.lowest_charges.get(name, math.inf) for name in instance.arrays.sensor_ids]
    return charges._replace(lowest=np.minimum(charges.lowest, stated), smoothed=charges.smoothed or bands.joined)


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


def _mean_rates(view: ScheduleView, times: np.ndarray, bands: Bands) -> Rates:
    (awake, drain, _), instance = view.schedule.columns, view.network.instance
    spent, rates = drain * np.diff(times).repeat(awake.sizes()), instance.rates
    starts, factors = bands.edges[:-1], bands.factors
    for first, last in ((mix.start, mix.stop) for mix in mixes_in(view.slots)):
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
