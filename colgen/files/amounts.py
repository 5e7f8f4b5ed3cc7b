"""Options that carry a unit, such as `battery="2400mAh"`, as plain numbers with their units beside them."""

import contextlib
import re
from dataclasses import replace
from typing import Any

from colgen.errors import InputError
from colgen.files.options import FULL, Ignored, ReadOptions, flag
from colgen.network import units, values
from colgen.network.units import Unit
from colgen.network.validation.energy import TRAFFIC_NUMBERS
from colgen.network.values import shown

LENGTHS = ("ranges", "radio_range", "spacing", "conflict_range")
POWERS = ("powers", "sleep_power", "harvest", "head_power")
BIT_COSTS = ("send", "receive", "aggregate", "amplifier")
MEASURES = {"voltage": "voltage", "battery": "battery", "capacity": "battery", "rates": "bit rate"}
MEASURES |= dict.fromkeys(LENGTHS, "length") | dict.fromkeys(POWERS, "power") | dict.fromkeys(BIT_COSTS, "bit's cost")

_LISTS = ("ranges", "powers", "rates", "amplifier")
_ALLOWED = TRAFFIC_NUMBERS | dict.fromkeys(["sleep_power", "harvest", "rates"], values.RATE)
_ALLOWED |= {"voltage": values.VOLTAGE, "amplifier": values.BIT_COST, "capacity": values.BATTERY}
_AMOUNT = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|nan))\s*([^\W\d_]\D*)", re.IGNORECASE)


def split_units(given: dict[str, Any]) -> ReadOptions:
    """Bare numbers pass untouched. The amplifier's rows become its coefficients and `exponents`."""
    options, stated = dict(given), {}
    options["ignore"] = Ignored(given.get("ignore", ()))
    if "amplifier" in given:
        options["amplifier"], options["exponents"] = _amplifier_columns(given["amplifier"])
    if is_full := str(given.get("capacity")).strip().lower() == FULL:
        options["capacity"] = FULL
    for key in (key for key in MEASURES if key in given and not (key == "capacity" and is_full)):
        items = _items(options[key]) if key in _LISTS else [options[key]]
        if key not in _ALLOWED and not any(isinstance(item, str) for item in items):
            continue
        numbers, unit = _in_one_unit([_amount(item, key) for item in items], key, options.get("voltage"))
        options[key] = numbers if key in _LISTS else numbers[0]
        if unit and key == "voltage":
            options[key] = units.convert(numbers[0], unit, units.VOLT)
        elif unit:
            stated[key] = unit
    return ReadOptions(**options, stated=stated, bare_units=_bare_units(given.get("units", ())))


def converted(options: ReadOptions, key: str, wanted: Unit | None) -> ReadOptions:
    """With this option in the unit `wanted`, if both are known."""
    if wanted is None or key not in options.stated or getattr(options, key) is None:
        return options
    given = getattr(options, key)
    numbers = [
        units.convert(number, options.stated[key], wanted, options.voltage, flag(key))
        for number in (given if key in _LISTS else [given])
    ]
    change: dict[str, Any] = {key: numbers if key in _LISTS else numbers[0]}
    return replace(options, **change, stated=options.stated | {key: wanted})


def _items(given: Any) -> list[Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    return given.split(",") if isinstance(given, str) else list(given) if isinstance(given, list | tuple) else [given]


def _amount(item: Any, key: str) -> tuple[Any, Unit | None]:
    number, unit = item, None
    if isinstance(item, str):
        number, unit = parsed_amount(item, key, flag(key))
    if key in _ALLOWED:
        _ALLOWED[key].check(number, flag(key))
    return number, unit


def parsed_amount(text: str, key: str, place: str) -> tuple[float, Unit | None]:
    text = text.strip().replace("\u2212", "-")
    with contextlib.suppress(ValueError):
        return float(text), None
    if not (found := _AMOUNT.fullmatch(text[:100])):
        hint = "; write a decimal point, and no commas between digits" if "," in text else ""
        raise InputError(f"expected a number, with or without a unit, not {shown(text)}{hint}", place)
    return float(found[1]), units.amount_unit(found[2], MEASURES[key], place)


def _in_one_unit(amounts: list[tuple[Any, Unit | None]], key: str, voltage: Any) -> tuple[list[Any], Unit | None]:
    first = next((unit for _, unit in amounts if unit), None)
    if first is None:
        return [number for number, _ in amounts], None
    for number, unit in amounts:
        if unit is None and (not isinstance(number, int | float) or number):
            raise InputError(f"{shown(number)} has no unit, but another value has; give each its own", flag(key))
    return [units.convert(number, unit or first, first, voltage, flag(key)) for number, unit in amounts], first


def _amplifier_columns(given: Any) -> tuple[list[Any], list[float]]:
    rows = [given] if isinstance(given, str) else _items(given)
    if len(rows) == 2 and not any(len(_items(row)) > 1 for row in rows):
        rows = [rows]
    coefficients, exponents = [], []
    for row in map(_items, rows):
        with contextlib.suppress(ValueError):
            row[1:] = [float(item) if isinstance(item, str) else item for item in row[1:]]
        if len(row) != 2:
            raise InputError(f"expected a cost and an exponent, as in 10pJ,2, not {shown(row)}", "--amplifier")
        if fault := values.PATH_LOSS.fault(row[1]):
            raise InputError(f"the exponent {fault}", "--amplifier")
        coefficients.append(row[0])
        exponents.append(row[1])
    return coefficients, exponents


def _bare_units(given: Any) -> dict[str, Unit]:
    """By "battery", "power" and "length", from a list such as mAh,mA,m."""
    found: dict[str, Unit] = {}
    for word in _items(given):
        if not (measure := isinstance(word, str) and units.measured_by(word)):
            cause = f"expected units of a battery, a power or a length, as in mAh,mA,m, not {shown(word)}"
            raise InputError(cause, "--units")
        if found.setdefault(measure, unit := units.known_unit(word, measure)) != unit:
            raise InputError(f"a {measure} cannot be in both {found[measure].symbol} and {unit.symbol}", "--units")
    return found
