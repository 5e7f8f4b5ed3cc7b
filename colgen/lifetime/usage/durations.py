"""Times as people write them."""

import re

from colgen.documents.display.wording import SECONDS_IN, TIME_UNITS
from colgen.errors import InputError
from colgen.network.values import Allowed, shown

_SECONDS = {
    spelling: seconds
    for seconds, spellings in (
        (1e-3, "ms millisecond milliseconds"),
        (SECONDS_IN["second"], "s sec secs second seconds"),
        (SECONDS_IN["minute"], "min mins minute minutes"),
        (SECONDS_IN["hour"], "h hr hrs hour hours"),
        (SECONDS_IN["day"], "d day days"),
        (7 * SECONDS_IN["day"], "w wk week weeks"),
        (SECONDS_IN["year"], "y yr yrs year years"),
    )
    for spelling in spellings.split()
}
_PART = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]+)\s*"
ANY_TIME, SOME_TIME = Allowed(0, 1e300), Allowed(1e-300, 1e300)


def seconds_in(time_unit: str) -> float:
    return SECONDS_IN[TIME_UNITS[time_unit]]


def to_time(given: float | str, time_unit: str | None, place: str, allowed: Allowed = ANY_TIME) -> float:
    """A number as it is, and a text such as "1.5d" or "1h 30min" in the result's unit of time."""
    time = _parsed(given, time_unit, place) if isinstance(given, str) else given
    allowed.check(time, place)
    return float(time)


def _parsed(text: str, time_unit: str | None, place: str) -> float:
    try:
        return float(text)
    except ValueError:
        parts = re.findall(_PART, text.lower())
    known = all(unit in _SECONDS for _, unit in parts) and not any(number[0] == "-" for number, _ in parts[1:])
    if not parts or not known or re.sub(_PART, "", text.lower()):
        raise InputError(f"expected a number, bare or with s, min, h, d, w or y as in 1.5d, not {shown(text)}", place)
    if time_unit is None:
        cause = f"{shown(text)} has a unit, but the network's batteries and powers have none; give a bare number"
        raise InputError(cause, place)
    seconds = sum(abs(float(number)) * _SECONDS[unit] for number, unit in parts)
    return (-seconds if parts[0][0][0] == "-" else seconds) / seconds_in(time_unit)
