"""Prices by season, scaled so that the upper bound holds if no configuration costs less than 1 under any of them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.checking.lifetime.faults import is_amount
from colgen.checking.lifetime.prices import BARRED, Prices
from colgen.checking.lifetime.seasons.charges import is_season
from colgen.checking.lifetime.seasons.years import LATEST_SEASON, Years
from colgen.checking.program import BOUND_TOLERANCE
from colgen.checking.scene import Scene
from colgen.documents.result import SeasonPrices
from colgen.network.values import shown

_STRICTLY = 1 + 1e-8  # a cost must exceed the supply so many times, or the schedule might just get through a winter
_TINY = 1e-100  # a shorter bound is checked as 0, and costs stay within this range, so that nothing underflows
_CLEARLY = 1e-12  # of a battery and a year's harvest; sleep must empty a sensor by more before it is left out


class _Account(NamedTuple):
    """Up to some time."""

    need: float = 0.0  # the costs that the prices state
    supply: float = 0.0
    sleep: float = 0.0

    def share(self, strictly: float = _STRICTLY) -> float:
        """If configurations cost this share of what is stated, no schedule gets beyond this time."""
        left = self.supply * strictly - self.sleep
        return max(left / self.need, 0.0) if 0 < self.need < math.inf and math.isfinite(left) else math.inf


def entry_faults(entries: list[SeasonPrices]) -> Iterator[str]:
    seasons = [entry.season for entry in entries]
    if not all(map(is_season, seasons)) or seasons != sorted(set(seasons)):
        yield f"season_prices: their seasons must be whole numbers that rise, but are {shown(seasons)}"
    for entry in entries:
        if not is_amount(entry.cost) or entry.cost == math.inf:
            yield f"season_prices: a cost must be finite and not negative, but is {shown(entry.cost)}"


def scaled_by_season(
    scene: Scene, entries: list[SeasonPrices], upper_bound: float
) -> list[tuple[SeasonPrices, Prices]] | None:
    """Each distinct entry that the proof needs, or None if they state no cost within the bound."""
    years = Years(scene)
    time = upper_bound * (1 + BOUND_TOLERANCE) if upper_bound >= _TINY else 0.0
    last, more = years.after(0, min(time, LATEST_SEASON * years.length / len(years.seasons)))
    (living, doubt), entries = _living(scene, years, last, more), [entry for entry in entries if entry.season <= last]
    is_priced = living & (scene.battery < math.inf)

    def prices_of(entry: SeasonPrices) -> np.ndarray:
        prices = np.zeros(len(living))
        prices[[scene.sensor_number[name] for name in entry.prices]] = list(entry.prices.values())
        return np.where(is_priced, prices, 0.0)

    def cost_of(entry: SeasonPrices) -> float:
        """Any cost is sound, since it only shares the supply among the seasons."""
        return min(entry.cost / unit, 1 / _TINY) if entry.cost / unit > _TINY else 0.0

    unit = max((float(prices_of(entry).max()) for entry in entries), default=0.0) or 1.0
    account, earlier, shares = _Account(), np.zeros(len(living)), [(math.inf, 0)]
    for count, entry in enumerate(entries, 1):
        scene.check_clock()
        prices, (elapsed, light) = prices_of(entry) / unit, years.between(0, entry.season)
        held = np.minimum(years.capacity, np.maximum(scene.battery + scene.harvest * light - scene.sleep * elapsed, 0))
        rising = prices > earlier
        account = account._replace(
            supply=account.supply + math.fsum((prices - earlier)[rising] * (held + doubt)[rising])
        )
        rates = _Account(cost_of(entry), float(prices @ scene.harvest), float(prices @ scene.sleep))
        stop = entries[count].season if count < len(entries) else last
        year = len(years.seasons)  # the least share lies in the first year of these prices, or in the last
        first_year = range(entry.season, min(entry.season + year, stop))
        for season in {*first_year, *range(max(stop - year, entry.season), stop)}:
            shares.append((_after(account, rates, *years.between(entry.season, season + 1)).share(), count))
        account, earlier = _after(account, rates, *years.between(entry.season, stop)), prices
        if count == len(entries):
            shares.append((_share_within(account, rates, years.seasons[last % year], more), count))
    share, count = min(shares)
    if share == math.inf:
        return None
    distinct, scaled = {(entry.cost, *entry.prices.items()): entry for entry in entries[:count] if cost_of(entry)}, []
    for entry in distinct.values():
        scale = 1 / max(cost_of(entry) * share, 1 / BARRED)
        own = prices_of(entry) / unit * scale
        scaled.append((entry, Prices(np.flatnonzero(living), own, scale * cost_of(entry), np.zeros(len(scene.degree)))))
    return scaled


def _after(account: _Account, rates: _Account, time: float, light: float) -> _Account:
    return _Account(
        account.need + rates.need * time, account.supply + rates.supply * light, account.sleep + rates.sleep * time
    )


def _share_within(account: _Account, rates: _Account, season: tuple[float, float], time: float) -> float:
    """At so much `time` into a season. A tie there is enough if the supply falls strictly short by the season's end."""
    length, factor = season
    then, at_the_end = _after(account, rates, time, time * factor), _after(account, rates, length, length * factor)
    is_instant = not then.need and not then.supply
    return min(then.share(), max(0.0 if is_instant else then.share(1.0), at_the_end.share()))


def _living(scene: Scene, years: Years, last: int, more: float) -> tuple[np.ndarray, np.ndarray]:
    """The sensors that sleep alone does not empty by then, or at once; and how far below zero they may yet be."""
    light = years.between(0, last)[1] + more * years.seasons[last % len(years.seasons)][1]
    doubt = _CLEARLY * (scene.battery + scene.harvest * min(light, years.light))
    lasting = years.effect(0, last, more, scene.harvest, scene.sleep).lowest(scene.battery) >= -doubt
    starting = (scene.battery > 0) | ((scene.harvest > 0) & (scene.harvest * years.seasons[0][1] >= scene.sleep))
    return lasting & starting, doubt
