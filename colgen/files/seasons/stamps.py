"""The moment that each row of a table stands for."""

import re
from datetime import date, datetime

import numpy as np

from colgen.errors import InputError
from colgen.files.syntax.text import normalised
from colgen.files.tables.table import Table
from colgen.network.values import shown

TYPICAL_YEAR = 2001  # stands for a year without a number, and has no leap day
TIME_KEYS = ("date", "time", "year", "month", "day", "day_of_year", "hour", "minute")

# In English, French, German, Italian, Portuguese and Spanish, whole or shortened.
_MONTHS = [
    "january janvier januar janner gennaio janeiro enero",
    "february fevrier februar febbraio fevereiro febrero",
    "march mars marz mrz maerz marzo marco",
    "april avril aprile abril",
    "may mai maggio maio mayo",
    "june juin juni giugno junho junio",
    "july juillet juli luglio julho julio",
    "august aout agosto",
    "september septembre settembre setembro septiembre",
    "october octobre oktober ottobre outubro octubre",
    "november novembre novembro noviembre",
    "december decembre dezember dicembre dezembro diciembre",
]
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_CLOCK = r"(?:[T ,]+(?P<next>1 day, )?(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::[\d.]+)?)? ?(?P<half>[AP]M)?.*)?"
_STAMPS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?:(?P<day>\d\d)(?:[:T ]?(?P<hour>\d\d):?(?P<minute>\d\d)?)?)?",
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?){_CLOCK})?",
        rf"(?P<one>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{{4}}){_CLOCK}",
        rf"(?:(?P<day>\d\d?)[-. ]+)?(?P<month>[^\d .-]{{3,9}}|\d\d?(?=/))[-./ ]+(?P<year>\d{{4}}){_CLOCK}",
    )
]

Parts = tuple[int, int, int, int, int]  # year, month, day, hour and minute


def month_named(cell: str) -> int | None:
    return _MONTH_OF.get(normalised(cell))


def month_name(number: int) -> str:
    return _MONTHS[number - 1].split()[0].capitalize()


def moments_of(table: Table) -> np.ndarray:
    """In minutes. A row that is stamped with the end of its hour, as in TMY3, gets the minute before."""
    months = table.cells("month")[:12] if "month" in table.columns else []
    is_split = "day_of_year" in table.columns or any(1 <= _whole_number(cell, "month") <= 12 for cell in months)
    parts = np.array(_from_columns(table) if is_split else _from_stamps(table), np.int64)
    year, month, day, hour, minute = parts.T
    first = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = first.astype("M8[D]") + (day - 1)
    last = first + 1 if "day_of_year" not in table.columns else first + 12
    wrong = (year < 1) | (month < 1) | (month > 12) | (day < 1) | (days >= last) | (hour > 24) | (minute > 59)
    if wrong.any():
        raise InputError("the calendar has no such date or time", table.rows[int(wrong.argmax())].place)
    ends_hours = hour.max() == 24 or (table.heading("date") == "Date (MM/DD/YYYY)" and hour[0] == 1)
    return days.astype("M8[m]") + (60 * hour + minute - int(ends_hours))


def _from_columns(table: Table) -> list[Parts]:
    def numbers(key: str, default: int) -> list[int]:
        cells = table.cells(key) if key in table.columns else [str(default)] * len(table.rows)
        known = {cell: _whole_number(cell, key) for cell in set(cells)}
        for cell, row in zip(cells, table.rows, strict=True):
            if known[cell] < 0:
                raise InputError(f"cannot tell the {key.replace('_', ' ')} from {shown(cell)}", row.place)
        return [known[cell] for cell in cells]

    if "day_of_year" in table.columns:
        months, days = [1] * len(table.rows), numbers("day_of_year", 1)
    else:
        months, days = numbers("month", 1), numbers("day", 1)
    hours = numbers("hour" if "hour" in table.columns else "time", 0)
    return list(zip(numbers("year", TYPICAL_YEAR), months, days, hours, numbers("minute", 0), strict=True))


def _whole_number(cell: str, key: str) -> int:
    if found := re.fullmatch(r"([0-9]{1,4})(?:[.,]0*|(?::00)+)?", cell):
        return int(found[1])
    return (key == "month" and month_named(cell)) or -1


def _from_stamps(table: Table) -> list[Parts]:
    choices: list[list[str]] = [["date", "day", "month"], ["time", "hour"]]
    keys = [key for choice in choices for key in [key for key in choice if key in table.columns][:1]]
    if not keys:
        raise InputError("no column holds the months or the dates; name it with --season-columns, as in time=1")
    stamps = [" ".join(cells).replace(" 00:00:00 ", " ").strip() for cells in zip(*map(table.cells, keys), strict=True)]
    found = []
    for stamp, row in zip(stamps, table.rows, strict=True):
        if re.fullmatch(r"[0-9]{5}(?:\.[0-9]+)?", stamp):  # a spreadsheet's count of days
            stamp = str(np.datetime64("1899-12-30T00:00") + round(float(stamp) * 24 * 60))
        if not (match := next(filter(None, (pattern.fullmatch(stamp[:60]) for pattern in _STAMPS)), None)):
            raise InputError(f"expected a date, as in 2027-03-01 06:00, not {shown(stamp)}", row.place)
        found.append(match.groupdict())
    day, month = _day_and_month(table, found, stamps, table.heading(keys[0]))
    return [_parts(each, each.get(day) or each.get("day"), each.get(month) or each["month"]) for each in found]


def _day_and_month(table: Table, found: list[dict[str, str]], stamps: list[str], title: str) -> tuple[str, str]:
    """Which of the numbers in 01/02/2027 is the day, and which the month."""
    doubtful = [i for i, each in enumerate(found) if "one" in each]
    one, other = ({int(found[i][key]) for i in doubtful} for key in ("one", "other"))
    if not doubtful or max(one) > 12 or max(other) > 12:
        return ("other", "one") if doubtful and max(other) > 12 else ("one", "other")
    if stated := re.search(r"(?i)(mm)\W?dd|dd\W?mm", title):
        return ("other", "one") if stated[1] else ("one", "other")
    if sorted(map(len, (one, other))) == [1, 12]:  # one day of each month
        return ("one", "other") if len(one) == 1 else ("other", "one")
    cause = f"{shown(stamps[doubtful[0]])} may start with the day or with the month; write it as in 2027-03-01"
    raise InputError(cause, table.rows[doubtful[0]].place)


def _parts(found: dict[str, str], day: str | None, month: str) -> Parts:
    hour = int(found.get("hour") or 0) + 24 * bool(found.get("next"))  # a workbook holds 24:00 as one day
    if half := found.get("half"):
        hour = hour % 12 + 12 * (half.upper() == "PM")
    number = int(month) if month.isdecimal() else month_named(month) or 0
    return int(found["year"]), number, int(day or 1), hour, int(found.get("minute") or 0)


def start_moment(start: str | date) -> np.datetime64:
    """On the clock of the file, whatever offset it has. A month's name means its first day."""
    text = start.isoformat() if isinstance(start, date) else start.strip()
    if month := month_named(text) if text.isalpha() else None:
        text = f"{TYPICAL_YEAR}-{month:02}-01"
    try:
        return np.datetime64(datetime.fromisoformat(text).replace(tzinfo=None), "m")
    except ValueError:
        cause = f"expected a date, as in 2027-03-01 or 2027-03-01T06:00, not {shown(text)}"
        raise InputError(cause, "--start-date") from None
