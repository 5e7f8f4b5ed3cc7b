"""A column of dates and times, as loggers and spreadsheets write them."""

import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from colgen.errors import InputError
from colgen.files.tables.numerals import looks_numeric
from colgen.network.values import shown

_DIGITS_ALONE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?")  # as in 202703010600
_UNIX = re.compile(r"(\d{9,10})((?:\d{3}){0,3})(?:[.,](\d+))?")  # in seconds, or in thousandths and so on
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(?:\d{4}|\d\d)(?!\d)")
_NO_DATE = datetime(4, 1, 1)


def is_moment(cell: str) -> bool:
    """A bare number is none, unless it is a date in digits or a Unix time."""
    return bool(_DIGITS_ALONE.fullmatch(cell) or _UNIX.fullmatch(cell) or (cell and not looks_numeric(cell)))


def read_moments(cells: Sequence[str], places: Sequence[str]) -> list[list[datetime]]:
    """The column in each way that it can be read: in two, if 03/04/2027 may be in April or in March."""
    first_place = dict(zip(reversed(cells), reversed(places), strict=True))
    dates = [found for cell in first_place if (found := _DAY_AND_MONTH.search(cell))]
    day_first = next((d.string for d in dates if int(d[1]) > 12 or d[2] == "."), None)
    month_first = next((d.string for d in dates if int(d[3]) > 12), None)
    if day_first and month_first:
        cause = f"{shown(month_first)} has its month first, but {shown(day_first)} its day"
        raise InputError(f"{cause}; write dates as in 2027-03-01", first_place[month_first])
    ways = [bool(day_first)] if day_first or month_first or not dates else [True, False]
    read = [{cell: _moment(cell, way, place) for cell, place in reversed(first_place.items())} for way in ways]
    return [[moments[cell] for cell in cells] for moments in read]


def _moment(cell: str, day_first: bool, place: str) -> datetime:
    if not _DIGITS_ALONE.fullmatch(cell) and (unix := _UNIX.fullmatch(cell)):
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(f"{unix[1]}.{unix[2]}{unix[3] or ''}"))
    if "-" in cell:
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(cell)
    from dateutil import parser

    # dateutil reads UTC+1 as an hour behind, and it would put the day first in 2027/03/01 too.
    text, day_first = re.sub(r"(?:UTC|GMT)(?=[-+])", "", cell[:100]), day_first and bool(_DAY_AND_MONTH.search(cell))
    with contextlib.suppress(ValueError, ArithmeticError):
        moment = parser.parse(text, default=_NO_DATE, dayfirst=day_first, tzinfos=lambda name, offset: offset)
        if moment.year != _NO_DATE.year:
            moment.utcoffset()
            return moment
    raise InputError(f"expected a date with its year, as in 2027-03-01 06:00, not {shown(cell)}", place)
