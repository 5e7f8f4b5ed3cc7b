"""Elapsed times as a clock shows them."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from colgen.errors import InputError
from colgen.lifetime.usage.durations import seconds_in
from colgen.network.values import shown, suggestion

WHOLE_SECONDS_FROM = 1000  # seconds in the shortest slot; below that, rounding would take over 0.1% of it
# Python alone reads the offset in 2027-03-01-05:00 as a time, and 06.30 as 0.3 seconds past six.
_ISO_MOMENT = re.compile(
    r"\d{4}-?(\d\d-?\d\d|W\d\d(-?\d)?)"
    r"([^-+\u2212\u2013\dZ]\d\d(:?\d\d(:?\d\d([.,]\d+)?)?)?"
    r" ?(Z|[-+]\d\d(:?\d\d){0,2})?)?"
)


class Clock:
    """Its zone is `time_zone`, or else that of `start`, or else the computer's."""

    def __init__(self, start: datetime | str, time_zone: str | None, time_unit: str | None) -> None:
        if time_unit is None:
            raise InputError(
                "clock times need a unit of time, and this network's numbers are bare; "
                "solve it with units, as in --battery 2400mAh --powers 3mA",
                "--start",
            )
        start = _moment(start, "--start")
        self._seconds, self._zone = seconds_in(time_unit), start.tzinfo if time_zone is None else zone_named(time_zone)
        try:
            self._start = (start if start.tzinfo else self._placed(start)).astimezone(UTC)
            first = self._start.astimezone(self._zone)
        except (OverflowError, OSError):
            raise InputError(f"the calendar does not reach {start.isoformat()}", "--start") from None
        self.zone_name = str(self._zone) if self._zone else f"this computer's zone ({first.tzname()} at the start)"

    def _placed(self, start: datetime) -> datetime:
        early, late = (start.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1))
        if early != late:
            what = "comes twice" if early < late else "does not exist"
            cause = f"{start.isoformat()} {what} there, as the clocks change; add its offset, such as +01:00"
            raise InputError(cause, "--start")
        return start.replace(tzinfo=self._zone)

    def elapsed(self, moment: datetime | str, place: str = "") -> float:
        """The time since the start. A moment without an offset is in the clock's zone."""
        moment = _moment(moment, place)
        try:
            seconds = (moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).timestamp()
        except (OverflowError, OSError, ValueError):
            raise InputError(f"the calendar does not reach {moment.isoformat()}", place or None) from None
        return (seconds - self._start.timestamp()) / self._seconds

    def read(self, times: Sequence[float]) -> list[datetime]:
        """For rising times. Each has a fixed offset, since Python subtracts within a zone as if no clock changed."""
        shortest = min((b - a for a, b in itertools.pairwise(times) if b > a), default=0.0) * self._seconds
        digits = 0 if shortest >= WHOLE_SECONDS_FROM else 3
        try:
            moments = (self._start + timedelta(seconds=round(time * self._seconds, digits)) for time in times)
            local = [moment.astimezone(self._zone) for moment in moments]
        except (OverflowError, OSError, ValueError):
            cause = "the timetable runs past the year 9999, where the calendar ends; write its first part with --until"
            raise InputError(cause, "--start") from None
        return [moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()), fold=0) for moment in local]


def _moment(start: datetime | str, place: str) -> datetime:
    if isinstance(start, datetime):
        return start
    if _ISO_MOMENT.fullmatch(start.strip()):
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(start.strip())
    cause = f"expected a date and a time, as in 2027-03-01T06:00 or 2027-03-01T06:00+01:00, not {shown(start)}"
    raise InputError(cause, place)


def zone_named(name: str) -> tzinfo | None:
    with contextlib.suppress(ValueError):
        return UTC if name.upper() == "UTC" else datetime.strptime(name.removeprefix("UTC"), "%z").tzinfo
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = available_timezones()
    advice = suggestion(name, sorted(known)) or "; give a name such as Europe/Paris, or an offset such as +01:00"
    advice = advice if known else "; this computer has no list of zones, which `pip install tzdata` adds"
    raise InputError(f"no time zone is called {shown(name)}{advice}", "--time-zone")
