"""A series as an instance's pairs of a length and a factor, counted from the start date."""

from datetime import date

import numpy as np

from colgen.errors import InputError
from colgen.files.notes import Default, Notify
from colgen.files.seasons.series import DAY, HOUR, Series
from colgen.files.seasons.stamps import TYPICAL_YEAR, month_name, start_moment

Pairs = tuple[tuple[float, float], ...]
_SHORTEST_SEASON = 7 * DAY  # a shorter part of a month joins its neighbour, or one night could be a season


def placed(series: Series, start: str | date | None, minute: float, notify: Notify) -> tuple[Pairs, Pairs]:
    """The seasons, and the series if that is finer, with factors whose mean is 1. `minute` is a minute's length."""
    origin = series.edges[0]
    edges = (series.edges - origin).astype(float)
    totals = np.append(0, np.cumsum(series.rates * np.diff(edges)))
    if not totals[-1]:
        raise InputError(f"there is no harvest at any time in {series.title}")
    whole, mean, offset = edges[-1], totals[-1] / edges[-1], float((_start(series, start, notify) - origin).astype(int))

    def from_start(moments: np.ndarray) -> np.ndarray:
        return np.unique(np.append((moments - offset) % whole, [0, whole]))

    ends = from_start(edges)
    factors = series.rates[edges.searchsorted((ends[:-1] + offset) % whole, "right") - 1] / mean
    finer: Pairs = ()
    if series.is_monthly:
        seasons = _pairs(np.diff(ends) * minute, factors)
    else:
        months = np.arange(origin.astype("M8[M]") + 1, series.edges[-1].astype("M8[M]") + 1)
        cuts = from_start(np.append(0, (months - origin).astype(float)))
        cuts = cuts[(cuts == 0) | ((np.diff(cuts, prepend=0) >= _SHORTEST_SEASON) & (whole - cuts >= _SHORTEST_SEASON))]
        cuts = np.append(cuts, whole)
        gained = np.interp(cuts, ends, np.append(0, np.cumsum(factors * np.diff(ends))))
        seasons = _pairs(np.diff(cuts) * minute, np.diff(gained) / np.diff(cuts))
        changes = np.flatnonzero(np.diff(factors, prepend=-1))  # a night is one step
        finer = _pairs(np.diff(np.append(ends[changes], whole)) * minute, factors[changes])
    step = "month" if series.is_monthly else {HOUR: "hour", DAY: "day"}.get(int(edges[1]), "step")
    least, most = min(factor for _, factor in seasons), max(factor for _, factor in seasons)
    notify(
        f"Read {len(series.rates):,} {step}s of {series.title}. Their mean is the harvest, "
        f"and the seasons have {least:.3g} to {most:.3g} times that."
    )
    return seasons, finer


def _pairs(lengths: np.ndarray, factors: np.ndarray) -> Pairs:
    return tuple(zip(lengths.round(9).tolist(), factors.tolist(), strict=True))


def _start(series: Series, start: str | date | None, notify: Notify) -> np.datetime64:
    """A date beyond the series means the first day in it with the same place in the year."""
    first, end = series.edges[[0, -1]]
    if start is None:
        day = first.astype(object)
        text = f"{day.day} {month_name(day.month)}" + f" {day.year}" * (day.year != TYPICAL_YEAR)
        notify(Default.of("--start-date", f"the network starts with the seasons, on {text}", f"a start on {text}"))
        return first
    if first <= (moment := start_moment(start)) < end:
        return moment
    month = moment.astype("M8[M]")
    for year in first.astype("M8[Y]") + np.arange(2):
        same = (year.astype("M8[M]") + month.astype(int) % 12).astype("M8[m]") + (moment - month)
        if first <= same < end:
            if end - first > np.timedelta64(367, "D"):
                notify(f"The series lacks the year of --start-date, and is followed from that day in {year}.")
            return same
    raise InputError(f"the series runs from {first} to {end}, and lacks this day of the year", "--start-date")
