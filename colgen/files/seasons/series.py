"""A table's rows as a series without gaps, over whole years where it has them."""

import re
from typing import NamedTuple

import numpy as np

from colgen.errors import InputError
from colgen.files.notes import WARNING, Notify
from colgen.files.options import ReadOptions
from colgen.files.seasons.layouts import PARTS
from colgen.files.seasons.stamps import TYPICAL_YEAR, moments_of, month_name
from colgen.files.tables.numerals import Numerals
from colgen.files.tables.table import Table
from colgen.files.workbooks.sheet import refuse_uncalculated
from colgen.network import limits

HOUR, DAY = 60, 24 * 60  # in minutes
_MISSING = (-99, -999, -9900, -9999)  # as NASA POWER and TMY3 mark it
_LONGEST_GAP = 7  # days; filling a longer one would be making up the weather
_NIGHT_NOISE = 0.02  # of the largest value: a pyranometer reads a little below zero in the dark
_MOST_DAILY_KWH = 15  # on a square metre; a larger figure is a month's


class Series(NamedTuple):
    """A mean rate between each two `edges`. Those of a typical year lie in `TYPICAL_YEAR`."""

    edges: np.ndarray
    rates: np.ndarray
    is_monthly: bool
    title: str


def read_series(table: Table, options: ReadOptions) -> Series:
    keys = ["harvest"] if "harvest" in table.columns else list(PARTS)
    title = " + ".join(table.title(key) for key in keys).replace("'figures'", "the figures")
    values = sum(column_values(table, key, options) for key in keys)
    places = np.array([row.place for row in table.rows], object)
    moments = moments_of(table)
    order = np.argsort(moments, kind="stable")
    moments, values, places = _in_one_year(moments[order], np.asarray(values)[order], places[order])
    if not (values > 0).any():
        raise InputError(f"there is no harvest at any time in {title}")
    apart = np.diff(np.unique(moments)).astype(int)
    if not len(apart) or np.median(apart) >= 28 * DAY:
        edges, rates = _by_month(moments, values, places, options.notify)
        if _holds_totals(table.heading(keys[0]), rates):
            rates, title = rates / np.diff(edges).astype(float), f"{title}, as each month's total"
        else:
            title = f"{title}, as each month's mean"
        return _whole_years(Series(edges, rates, True, title), options.notify)
    step = max(1, round(np.median(apart) / HOUR)) * HOUR
    return _whole_years(Series(*_by_step(moments, values, places, step, options.notify), False, title), options.notify)


def column_values(table: Table, key: str, options: ReadOptions) -> np.ndarray:
    """A column's numbers, with NaN where one is missing."""
    refuse_uncalculated(table)
    cells = ["" if cell.lower() == "nan" else cell for cell in table.cells(key)]
    places = [row.place for row in table.rows]
    values = np.array(Numerals({key: cells}, places, table.separator, options.decimal, options.notify).read(key), float)
    values[np.isin(values, _MISSING)] = np.nan
    wrong = (values < -_NIGHT_NOISE * np.nanmax(values, initial=0)) | (values > 1e15)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"{table.title(key)} must be between 0 and 1e+15, but is {cells[row]}", places[row])
    if below := int((values < 0).sum()):
        options.notify(f"Took {below:,} value(s) a little below zero for 0, first in {places[np.argmax(values < 0)]}.")
    return values.clip(0)


def _in_one_year(moments: np.ndarray, values: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """A typical year takes each month from another year, and has no leap day."""
    months = moments.astype("M8[M]")
    distinct = np.unique(months).astype(int)
    if len(set(distinct % 12)) < len(distinct) or distinct[-1] - distinct[0] < 12:
        return moments, values, places
    month = np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(int) % 12
    moments = month.astype("M8[m]") + (moments - months)
    kept = np.flatnonzero(moments < month + 1)
    kept = kept[np.argsort(moments[kept], kind="stable")]
    return moments[kept], values[kept], places[kept]


def _known_span(values: np.ndarray, places: np.ndarray, notify: Notify) -> slice:
    """A download often reaches beyond the data."""
    first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
    for where, rows in (("start", places[:first]), ("end", places[last + 1 :])):
        if len(rows):
            notify(f"Left out {len(rows):,} missing value(s) at the {where}, from {rows[0]} on.")
    return slice(first, last + 1)


def _by_month(moments: np.ndarray, values: np.ndarray, places: np.ndarray, notify: Notify) -> tuple[np.ndarray, ...]:
    span = _known_span(values, places, notify) if (~np.isnan(values)).sum() >= 12 else slice(None)
    months, values, places = moments[span].astype("M8[M]"), values[span], places[span]
    for i, month in enumerate(months):
        if i and month == months[i - 1]:
            raise InputError(f"{_month_text(month)} has a second figure; the first is in {places[i - 1]}", places[i])
        if np.isnan(values[i]):
            raise InputError(f"the figure for {_month_text(month)} is missing; give 0 for no harvest", places[i])
    first = months[0].astype("M8[Y]") if _year_of(months[0]) == TYPICAL_YEAR == _year_of(months[-1]) else months[0]
    edges = first.astype("M8[M]") + np.arange(max(12, (months[-1] - first).astype(int) + 1) + 1)
    if len(lacking := np.setdiff1d(edges[:-1], months)):
        place = places[min(months.searchsorted(lacking[0]), len(places) - 1)]
        raise InputError(f"there is no figure for {_month_text(lacking[0])}; each month needs one", place)
    return edges.astype("M8[m]"), values


def _year_of(moment: np.datetime64) -> int:
    return 1970 + int(moment.astype("M8[Y]").astype(int))


def _month_text(month: np.datetime64) -> str:
    return month_name(int(month.astype(int)) % 12 + 1) + f" {_year_of(month)}" * (_year_of(month) != TYPICAL_YEAR)


def _holds_totals(title: str, values: np.ndarray) -> bool:
    if re.search(r"(?i)(?:/|per[ _])(?:d|day)\b|daily", title):
        return False
    is_large = "kwh" in title.lower() and values.max() > _MOST_DAILY_KWH
    return is_large or bool(re.search(r"(?i)_m$|(?:/|per[ _])mo(?:nth)?\b|total|\bsum\b", title))


def _by_step(
    moments: np.ndarray, values: np.ndarray, places: np.ndarray, step: int, notify: Notify
) -> tuple[np.ndarray, np.ndarray]:
    """Readings that are less than an hour apart are averaged."""
    span = _known_span(values, places, notify)
    moments, values, places, midnight = moments[span], values[span], places[span], moments[span][0].astype("M8[D]")
    if len(twice := np.flatnonzero(moments[1:] == moments[:-1])):
        notify(f"{WARNING}Averaged {len(twice):,} value(s) whose time is repeated, first in {places[twice[0] + 1]}.")
    index = (moments - midnight).astype(int) // step
    first, index, known = index[0], index - index[0], ~np.isnan(values)
    limits.check_limit(index[-1], limits.MAX_SEASONS - 2, "steps between the first time and the last", places[-1])
    counts = np.bincount(index[known])
    rates = np.bincount(index[known], values[known]) / np.where(counts, counts, np.nan)
    edges = midnight.astype("M8[m]") + step * (first + np.arange(len(rates) + 1))
    if len(gaps := np.flatnonzero(counts == 0)):
        _fill(rates, edges, step, places[index.searchsorted(np.arange(len(rates)))])
        where = f"first at {_moment_text(edges[gaps[0]])} ({places[index.searchsorted(gaps[0])]})"
        notify(f"{WARNING}Filled {len(gaps):,} missing value(s) from the days before and after, {where}.")
    return edges, rates


def _fill(rates: np.ndarray, edges: np.ndarray, step: int, places: np.ndarray) -> None:
    """Fill gaps from the same time of day, since the hours beside a gap may be night."""
    stride = DAY // step if DAY % step == 0 else 1
    for start in range(stride):
        own = rates[start::stride]
        known = np.flatnonzero(~np.isnan(own))
        bounds = np.concatenate([[-1], known, [len(own)]])
        longest = int(np.diff(bounds).argmax())
        days = (bounds[longest + 1] - bounds[longest] - 1) * stride * step / DAY
        if days > _LONGEST_GAP or (len(own) and not len(known)):
            at = start + stride * (bounds[longest] + 1)
            cause = f"the series has a gap of {days:g} day(s) from {_moment_text(edges[at])}, too long to fill"
            raise InputError(f"{cause}; give the values, or a part without it", places[at])
        own[:] = np.interp(np.arange(len(own)), known, own[known]) if len(own) else own


def _moment_text(moment: np.datetime64) -> str:
    day = str(moment).replace("T00:00", "").replace("T", " ")
    return f"{int(day[8:10])} {_month_text(moment.astype('M8[M]'))}{day[10:]}"


def _whole_years(series: Series, notify: Notify) -> Series:
    """Cut the series to whole years. It repeats, and a part of a year would shift the seasons each time."""
    edges, month = series.edges, series.edges[0].astype("M8[M]")
    days = float((edges[-1] - edges[0]).astype(int)) / DAY
    if (years := int((days + 2) // 365.25)) == 0:
        notify(f"{WARNING}The series covers only {days:.4g} day(s) of the year, and repeats after that.")
        return series
    end = (month + 12 * years).astype("M8[m]") + (edges[0] - month)
    count = min(int(edges.searchsorted(end)), len(series.rates))
    if count < len(series.rates):
        notify(f"Left out the values from {_moment_text(edges[count])} on, so that whole years repeat.")
    return series._replace(edges=edges[: count + 1], rates=series.rates[:count])
