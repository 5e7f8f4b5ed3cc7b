"""Prices by season, and the bound that they prove.

A schedule cannot cost more by any time than its supply is worth: the batteries at the first prices, the net harvest
at each season's, and what a cell can hold wherever its price rises.
"""

import math
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Result
from colgen.lifetime.seasons.calendar import Calendar
from colgen.lifetime.seasons.cells import Cells
from colgen.lifetime.seasons.timeline import ONE_BLOCK, Timeline
from colgen.network.instance import Instance

MARGIN = 2e-8  # a cost must exceed the supply by this share, or a winter that is just survived might refute all later


class Proof(NamedTuple):
    timeline: Timeline
    prices: np.ndarray  # by block and sensor
    costs: np.ndarray  # by block: no configuration costs less in a unit of time,
    floor: float = 0.0  # unless it has a sensor that sleep empties by this time

    @staticmethod
    def from_season(first: int, prices: np.ndarray, floor: float) -> "Proof":
        """With prices under which every configuration costs 1, and none before that season."""
        if not first:
            return Proof(ONE_BLOCK, prices[None], np.ones(1), floor)
        return Proof(Timeline.of([0, first]), np.array([0 * prices, prices]), np.array([0.0, 1.0]), floor)

    def bound(self, cells: Cells, emptied_at: np.ndarray) -> float:
        """The supply of a sensor that is left out counts for nothing, so the bound may pass several such times."""
        floor, is_priced = self.floor, self.prices.any(axis=0)
        while True:
            sensors = np.flatnonzero(is_priced & (emptied_at > floor))
            short_at = self._replace(prices=self.prices[:, sensors])._first_shortage(cells.of(sensors))
            if short_at <= (next_floor := float(emptied_at[sensors].min(initial=math.inf))):
                return max(short_at, floor)
            floor = next_floor

    def rises(self) -> np.ndarray:
        """By run and sensor. The first is from nothing."""
        return np.diff(self.prices[self.timeline.blocks], axis=0, prepend=0).clip(0)

    def _first_shortage(self, cells: Cells) -> float:
        """The worth of all cells together runs like one charge without a ceiling, which is topped up at each run."""
        calendar, (starts, blocks, _) = cells.calendar, self.timeline
        income, cost = (self.prices @ cells.harvest)[blocks], (self.costs + self.prices @ cells.sleep)[blocks]
        begins, least_cost = calendar.start(starts), cost * (1 - MARGIN)
        spent = np.append(0, np.cumsum(cost[:-1] * np.diff(begins)))
        earned = np.append(0, np.cumsum(income[:-1] * np.diff(calendar.light_before(starts))))
        worth = np.cumsum((self.rises() * cells.most_held(begins)).sum(axis=1)) + earned - spent * (1 - MARGIN)
        _, times, light, of_step = self.timeline.steps(calendar, begins[-1])
        left = worth[of_step] + income[of_step] * (light[1:] - calendar.light_before(starts)[of_step])
        run = int(of_step[left < least_cost[of_step] * (times[1:] - begins[of_step])].min(initial=len(starts) - 1))
        pooled = Cells(calendar, worth[[run]].clip(0), np.array([math.inf]), income[[run]], least_cost[[run]])
        time = float(pooled.emptied_at(0.0, int(starts[run]))[0])
        if time > calendar.horizon or (run + 1 < len(starts) and time > begins[run + 1]):
            return math.inf
        season = int(calendar.season_at(time))
        falling = cost[run] - income[run] * calendar.factors[season % calendar.count]
        margin = MARGIN * (spent[run] + cost[run] * (time - begins[run]))
        return max(time - margin / falling, float(calendar.start(season))) if falling > 0 else time


def tightest_window(cells: Cells, prices: np.ndarray, earliest: float, latest: float) -> tuple[int, float]:
    """The first season and the end of the window whose supply is first short, or else most nearly so.

    Under the prices every configuration costs 1. The window ends between these two times.
    """
    own, steps = cells.of(sensors := np.flatnonzero(prices)), ONE_BLOCK.steps(cells.calendar, latest)
    gained = steps.light * (prices[sensors] @ own.harvest) - steps.times * (1 + prices[sensors] @ own.sleep)
    parts = own.in_parts(len(steps.times))
    offset = sum(own.of(part).most_held(steps.times) @ prices[sensors[part]] for part in parts) - gained
    left = np.where(steps.times > earliest, gained + np.minimum.accumulate(offset), math.inf)[1:]
    stop = 1 + int((left < 0).argmax() if left.min() < 0 else left.argmin())
    return int(steps.seasons[offset[:stop].argmin()]), float(steps.times[stop])


def proof_of(instance: Instance, result: Result) -> Proof:
    """As the result states it. Prices of unknown sensors and of those on mains are left out."""
    entries = {0: ({}, 0.0) if result.season_prices else (result.prices, 1.0)}
    entries |= {entry.season: (entry.prices, entry.cost) for entry in result.season_prices}
    listed = [[prices.get(name, 0.0) for name in instance.arrays.sensor_ids] for prices, _ in entries.values()]
    prices = np.where(instance.arrays.battery < math.inf, listed, 0.0)
    return Proof(Timeline.of(list(entries)), prices, np.array([cost for _, cost in entries.values()]))


class Inequality(NamedTuple):
    """Weighted by sensor, `battery + capacity + harvest - sleep` is at least `need` if the network lasts."""

    battery: np.ndarray
    capacity: np.ndarray  # 0 where it is infinite
    harvest: np.ndarray
    sleep: np.ndarray
    need: float


def inequality(cells: Cells, proof: Proof, time: float) -> Inequality:
    """What the proof asks of any cells with which the same configurations last so long.

    Where a price rises, it counts the capacity or all that came in before, whichever is less for these cells.
    """
    calendar = cells.calendar
    runs = int(proof.timeline.starts.searchsorted(calendar.last_season(time), "right"))
    blocks = proof.timeline.blocks[:runs]
    times = np.append(calendar.start(proof.timeline.starts[:runs]), time)
    has_room = cells.without_ceiling(times[:-1]) <= cells.capacity
    return inequality_of(calendar, times, proof.prices[blocks], proof.costs[blocks], has_room)


def inequality_of(
    calendar: Calendar, times: np.ndarray, prices: np.ndarray, costs: np.ndarray, has_room: np.ndarray
) -> Inequality:
    """The prices and costs hold between the `times`. A cell without room counts by its capacity as its price rises."""
    light, rises = calendar.light(times), np.diff(prices, axis=0, prepend=0).clip(0)
    carried = rises * has_room
    return Inequality(
        battery=carried.sum(axis=0),
        capacity=(rises - carried).sum(axis=0),
        harvest=np.diff(light) @ prices + light[:-1] @ carried,
        sleep=np.diff(times) @ prices + times[:-1] @ carried,
        need=float(np.diff(times) @ costs),
    )
