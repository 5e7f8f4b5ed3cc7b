"""Which row of a log is each sensor's latest, and when it was taken."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from colgen.advice.clock import Clock
from colgen.errors import InputError
from colgen.files.notes import WARNING, Notify
from colgen.files.syntax.text import normalised
from colgen.files.tables.moments import is_moment, read_moments
from colgen.files.tables.numerals import BLANKS, Numerals
from colgen.files.tables.table import Table, listed
from colgen.lifetime.usage.durations import to_time
from colgen.network.values import shown

_UNITS = "ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?"
_TAKEN = (
    "last|latest|measured|measurement|reading|read|received|receive|recorded|reported|seen|heard|created|updated|sample"
)
TIME_NAMES = {
    "time": [
        f"(?:{_TAKEN}|local|utc|unix)?(?:(?:date)?time(?:stamp)?|ts)(?:utc|gmt|local|iso|{_UNITS})?",
        f"(?:last)?(?:{_TAKEN})(?:at|on)|last(?:{_TAKEN}|update|changed)|when|epoch|zeit(?:stempel|punkt)?|uhrzeit|heure|hora",
        f"elapsed(?:time)?(?:{_UNITS})?|days?|hours?|weeks?",
    ],
    "date": [f"(?:{_TAKEN})?date(?:utc)?|datum|fecha"],
}
_SERIAL_ZERO, _SERIAL_DAYS = datetime(1899, 12, 30), (36526, 73051)  # the years 2000 to 2099
STALE_SECONDS = 86400  # behind the newest reading


class Times(NamedTuple):
    """When the rows were logged."""

    values: list[float]
    kind: str  # "elapsed" in the result's time since the start; "calendar" in seconds; or "order" alone


class LogSettings(NamedTuple):
    at: float | None
    time_unit: str | None
    clock: Clock | None  # of the start
    zone: tzinfo | None  # for times without an offset
    decimal: str | None
    notify: Notify


def is_log(table: Table) -> bool:
    return any(key in table.columns and any(table.cells(key)) for key in TIME_NAMES)


def latest_rows(table: Table, charges: dict[int, float], settings: LogSettings) -> tuple[list[int], dict[str, float]]:
    """`charges` are by row. Returns each sensor's latest row, and by id its time since the start, if that is known."""
    rows, ids, notify = list(charges), list(map(str, table.cells("id"))), settings.notify
    needs_times = settings.clock or table.named.keys() & TIME_NAMES or len({ids[row] for row in rows}) < len(rows)
    try:
        ways = _times(table, rows, settings)
        # In a plain table, a column of days may as well say how long each charge will last.
        if not needs_times and _is_late(max(ways[0].values), ways[0].kind, settings.at):
            raise InputError("some times are after --at")
    except InputError as error:
        if needs_times:
            raise
        notify(f"{WARNING}Each sensor has one reading, which counts whatever its time ({error}).")
        return rows, {}
    found = [_latest(ids, charges, times, settings.at) for times in ways]
    if any(each != found[0] for each in found) or (settings.clock and ways[0] != ways[-1]):
        cause = "the dates may have the day or the month first, and that matters; write them as in 2027-03-01"
        raise InputError(cause, table.title("date" if "date" in table.columns else "time"))
    (values, kind), latest = min(ways, key=lambda times: max(times.values) - min(times.values)), found[0]
    time_of = dict(zip(rows, values, strict=True))
    if late := [row for row in rows if _is_late(time_of[row], kind, settings.at)]:
        places = listed(table.rows[row].place for row in late)
        notify(f"Left out {len(late):,} reading(s) from after --at, in {places}.")
    if not latest:
        raise InputError("every reading is from after --at")
    tied = [row for row in rows if ids[row] in latest and time_of[row] == time_of[latest[ids[row]]]]
    if unsure := dict.fromkeys(shown(ids[row]) for row in tied if charges[row] != charges[latest[ids[row]]]):
        notify(f"{WARNING}The latest readings of {listed(unsure)} have the same time but differ, so the lowest counts.")
    if kind == "elapsed":
        notify("Each sensor's latest reading counts, with what the plan spends and harvests from then until --at.")
        return list(latest.values()), {name: max(time_of[row], 0.0) for name, row in latest.items()}
    notify("Each sensor's latest reading counts as its charge at --at.")
    oldest = max(values) - STALE_SECONDS
    if kind == "calendar" and (stale := [shown(name) for name, row in latest.items() if time_of[row] < oldest]):
        remedy = "With --start, what was spent since is taken off; --failed names those that have died."
        notify(f"{WARNING}The latest reading is over a day behind the log's end for {listed(stale)}. {remedy}")
    return list(latest.values()), {}


def _is_late(time: float, kind: str, at: float | None) -> bool:
    return kind == "elapsed" and at is not None and time > at * (1 + 1e-9)


def _latest(ids: list[str], charges: dict[int, float], times: Times, at: float | None) -> dict[str, int]:
    timed = sorted(zip(times.values, charges, strict=True), key=lambda each: (each[0], -charges[each[1]]))
    return {ids[row]: row for time, row in timed if not _is_late(time, times.kind, at)}


def _times(table: Table, rows: list[int], settings: LogSettings) -> list[Times]:
    """The times of the rows, once for each way in which their dates can be read."""
    keys, places = [key for key in ("date", "time") if key in table.columns], [table.rows[row].place for row in rows]
    columns = {key: [cells[row] for row in rows] for key in keys if any(cells := table.cells(key))}
    if len(columns) == 2 and all(re.match(r"\d\d?:\d\d", cell) for cell in columns["time"] if cell):
        days = (re.sub(r"[ T]00:00:00$", "", day) for day in columns["date"])
        columns = {"date": [f"{day} {time}".strip() for day, time in zip(days, columns["time"], strict=True)]}
    is_dated = {key: any(map(is_moment, cells)) for key, cells in columns.items()}
    key = max(reversed(columns), key=is_dated.__getitem__)
    for cell, place in zip(columns[key], places, strict=True):
        if cell.lower() in BLANKS:
            raise InputError(f"the time is missing; fill it in, or {table.remedy(key)}", place)
    if is_dated[key]:
        in_utc = bool(re.search("utc|gmt", normalised(table.heading(key))))
        return [_placed(moments, places, in_utc, settings) for moments in read_moments(columns[key], places)]
    numbers = Numerals({"time": columns[key]}, places, table.separator, settings.decimal, settings.notify).read("time")
    unit = re.fullmatch(f"(?:elapsed)?(?:time)?({_UNITS})", normalised(table.heading(key)))
    if unit and settings.time_unit:
        size = to_time(f"1{unit[1]}", settings.time_unit, table.title(key))
        return [Times([size * (number or 0) for number in numbers], "elapsed")]
    if settings.clock and all(_SERIAL_DAYS[0] < (number or 0) < _SERIAL_DAYS[1] for number in numbers):
        settings.notify(f"Read {table.title(key)} as the numbers that a spreadsheet has for dates.")
        return [_placed([_SERIAL_ZERO + timedelta(days or 0) for days in numbers], places, False, settings)]
    if settings.clock:
        raise InputError("bare numbers only give an order; write dates, or leave out --start", table.title(key))
    return [Times([number or 0 for number in numbers], "order")]


def _placed(moments: Sequence[datetime], places: Sequence[str], in_utc: bool, settings: LogSettings) -> Times:
    zone = UTC if in_utc else settings.zone
    is_bare = [moment.tzinfo is None for moment in moments]
    if zone is None and settings.clock is None and 0 < sum(is_bare) < len(moments):
        cause = "this time has no offset, though others have one; say where it is with --time-zone"
        raise InputError(cause, places[is_bare.index(True)])
    if zone is not None or settings.clock is None:
        moments = [moment if moment.tzinfo else moment.replace(tzinfo=zone or UTC) for moment in moments]
    if settings.clock:
        return Times(list(map(settings.clock.elapsed, moments)), "elapsed")
    return Times([moment.timestamp() for moment in moments], "calendar")
