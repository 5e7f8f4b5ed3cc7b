"""The units of batteries and powers, and the time that one over the other gives."""

from typing import Literal, NamedTuple

from colgen.errors import InputError

Quantity = Literal["charge", "energy", "current", "power", "share"]
SECONDS = {"s": 1, "h": 3600}
RATE_OF = {"charge": "current", "energy": "power"}


class Unit(NamedTuple):
    """`size` is in coulombs, joules, amperes or watts. A battery's unit also sets the unit of time."""

    symbol: str
    quantity: Quantity
    size: float
    time_unit: str | None = None


PERCENT = Unit("%", "share", 0.01)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_BASES = {
    Unit("Ah", "charge", 3600, "h"): "amp-hour ampere-hour amphr ahr",
    Unit("Wh", "energy", 3600, "h"): "watt-hour whr",
    Unit("C", "charge", 1, "s"): "coulomb",
    Unit("J", "energy", 1, "s"): "joule",
    Unit("A", "current", 1): "amp ampere",
    Unit("W", "power", 1): "watt j/s",
}
_PREFIX_NAMES = {"n": "nano", "u": "micro", "m": "milli", "": "", "k": "kilo"}

UNITS = {"%": PERCENT, "MJ": Unit("MJ", "energy", 1e6, "s")}
SPELLINGS = dict.fromkeys(["%", "percent", "percentage", "pct", "perc"], PERCENT)  # in lower case
for _base, _names in _BASES.items():
    for _prefix, _size in _PREFIXES.items():
        _unit = _base._replace(symbol=_prefix + _base.symbol, size=_size * _base.size)
        UNITS[_unit.symbol] = SPELLINGS[_unit.symbol.lower()] = _unit
        for _name in _names.replace("-", "").split():
            for _start in (_prefix, _PREFIX_NAMES[_prefix]):
                SPELLINGS[_start + _name] = SPELLINGS[f"{_start}{_name}s"] = _unit


def unit_named(text: str) -> Unit | None:
    """Case matters only between mJ and MJ: no sensor draws megawatts, but headers are often in capitals."""
    word = "".join(letter for letter in text if letter not in " -·⋅*.").replace("\u00b5", "u").replace("\u03bc", "u")
    return UNITS.get(word) or SPELLINGS.get(word.lower())


def check_battery_unit(unit: Unit, place: str | None = None) -> None:
    if unit.quantity not in RATE_OF:
        raise InputError(f"a battery is in Ah, Wh, J, C or their multiples, but {_what(unit)}", place)


def check_power_unit(unit: Unit, place: str | None = None) -> None:
    if unit.quantity not in RATE_OF.values():
        raise InputError(f"a power is in A, W or their multiples, but {_what(unit)}", place)


def drain(battery: Unit, power: Unit, voltage: float | None = None) -> float:
    """How many of the battery's units one unit of power spends in one `battery.time_unit`."""
    check_battery_unit(battery)
    check_power_unit(power)
    spent = power.size * SECONDS[battery.time_unit or "s"] / battery.size
    if RATE_OF[battery.quantity] == power.quantity:
        return spent
    if voltage is None:
        raise InputError(f"batteries in {battery.symbol} against powers in {power.symbol} need a voltage")
    return spent * voltage if power.quantity == "current" else spent / voltage


def _what(unit: Unit) -> str:
    return f"{unit.symbol} measures {'a share' if unit is PERCENT else unit.quantity}"
