"""The numbers and texts that an instance may hold."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

from colgen.errors import InputError


class Allowed(NamedTuple):
    """A closed interval, and zero as well where `zero` is set. The ends keep squares and ratios well within a float."""

    low: float
    high: float
    zero: bool = False
    whole: bool = False

    def check(self, value: Any, place: str) -> None:
        if fault := self.fault(value):
            raise InputError(fault, place)

    def fault(self, value: Any) -> str | None:
        if type(value) is float and not self.whole and self.low <= value <= self.high:
            return None
        if isinstance(value, bool) or not isinstance(value, numbers.Integral if self.whole else numbers.Real):
            return f"must be a {'whole ' if self.whole else ''}number, not {shown(value)}"
        number: Any = value
        if self.low <= number <= self.high or (self.zero and number == 0):
            return None
        if number != number or abs(number) == float("inf"):
            return f"must be a finite number, not {number}"
        if number <= 0 <= self.low:
            return f"must {'not be negative' if self.zero or self.low == 0 else 'be positive'}, but is {number}"
        return f"must be {'0 or ' if self.zero else ''}between {self.low:g} and {self.high:g}, but is {number}"


COORDINATE = Allowed(-1e15, 1e15)
LATITUDE = Allowed(-90, 90)
LONGITUDE = Allowed(-180, 360)
RANGE = Allowed(1e-15, 1e18, zero=True)
LENGTH = Allowed(1e-15, 1e15)
BATTERY = Allowed(1e-15, 1e15, zero=True)
POWER = Allowed(1e-15, 1e15, zero=True)  # 0 only beside traffic
COUNT = Allowed(1, 1_000_000, whole=True)
SHARE = Allowed(1e-9, 1)
FRACTION = Allowed(0, 1)
CONFIDENCE = Allowed(1e-6, 1)
WEIGHT = Allowed(1e-9, 1e12, zero=True)  # in a rule, or its limit
DECAY = Allowed(0, 1e15)
INDEX = Allowed(0, 1_000_000, whole=True)
FIELD_OF_VIEW = Allowed(1e-6, 360)
BEARING = Allowed(-360, 360)
BEARINGS = Allowed(1, 3600, whole=True)
EXPONENT = Allowed(0.01, 100)
RATE = Allowed(1e-15, 1e15, zero=True)  # of sleep, harvest or bits
BIT_COST = Allowed(0, 1e15)
PATH_LOSS = Allowed(0, 10)
SEASON_LENGTH = Allowed(1e-15, 1e15)
SEASON_FACTOR = Allowed(0, 1e6)
VOLTAGE = Allowed(1e-6, 1e6)


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and without control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that names the nearest known word, or nothing if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], list(by_lower)[:5000], n=1)
    return f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def check_text(value: Any, place: str) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"must be a text that is not blank, not {shown(value)}", place)


def check_flag(value: Any, place: str) -> None:
    if not isinstance(value, bool) and (getattr(value, "dtype", None) != "bool" or value.ndim):
        raise InputError(f"must be true or false, not {shown(value)}", place)


def check_list(items: Any, kind: type, place: str) -> None:
    if not isinstance(items, tuple | list):
        raise InputError(f"must be a list, not {shown(items)}", place)
    if not all(issubclass(found, kind) for found in set(map(type, items))):
        i = next(i for i, item in enumerate(items) if not isinstance(item, kind))
        raise InputError(f"must be a {kind.__name__}, not {shown(items[i])}", f"{place}[{i}]")
