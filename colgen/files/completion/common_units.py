"""Bring a file's numbers and the options' into the instance's units: one for batteries, powers and lengths each."""

from dataclasses import replace
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.files.amounts import BIT_COSTS, LENGTHS, POWERS, converted
from colgen.files.notes import WARNING
from colgen.files.options import Draft, ReadOptions, flag
from colgen.files.settings import declared_units
from colgen.network import units
from colgen.network.records import Sensor, Units
from colgen.network.units import METRE, Unit

_OF_SENSORS = {"battery": "batteries", "powers": "powers", "sleep_power": "sleep powers", "harvest": "harvests"}
_LACKING = {
    "battery": "the batteries have none; give it as in --battery 2400mAh, in a title, or with --units mAh",
    "powers": "the powers have none; give it as in --powers 3mA,10mA, in a title, or with --units mA",
}


def unify_units(draft: Draft, options: ReadOptions) -> ReadOptions:
    """Convert the draft and set its `units`. Returns the options in those units."""
    declared = draft.keys.get("units") or Units()
    if options.ranges is None and "powers" in options.stated and not options.replaces_powers:
        if "powers" not in draft.units:
            options.notify("The file's own powers are kept, not the preset's.")
        options = replace(options, powers=None, stated={k: u for k, u in options.stated.items() if k != "powers"})
    own = declared_units(declared, options)
    options = replace(options, voltage=options.voltage or declared.voltage, bare_units=options.bare_units | own)
    written = _written_units(draft, options)
    battery = own.get("battery") or written.get("battery")
    power = own.get("power") or _power_unit(draft, battery, written.get("powers"))
    if battery and power:
        _check_time(battery, power, options, tell="battery" not in own)
    else:
        _do_without(draft, options, battery, power)
    length = _length_unit(draft, options)
    if battery:
        _note_bare_costs(draft, options, battery)

    wanted = {key: power if key in POWERS else battery for key in ("battery", "capacity", *BIT_COSTS, *POWERS)}
    _convert_draft(draft, written, wanted, options.voltage, shared="battery" not in own)
    options = replace(options, stated=written | options.stated)
    for key, unit in (wanted | dict.fromkeys(LENGTHS, length)).items():
        options = converted(options, key, unit)
    symbols = {"battery": battery.symbol, "power": power.symbol} if battery and power else {}
    if symbols or length or options.voltage:
        draft.keys["units"] = Units(**symbols, length=length.symbol if length else None, voltage=options.voltage)
    return options


def _written_units(draft: Draft, options: ReadOptions) -> dict[str, Unit]:
    """By option, what its bare numbers and the file's are in. Sleep and harvest follow the powers."""
    written: dict[str, Unit] = {}
    for key in ("battery", *POWERS):
        unit = draft.units.get(key) or options.bare_units.get("battery" if key == "battery" else "power")
        is_bare_flag = getattr(options, key) is not None and key not in options.stated
        if unit is None and (unit := options.stated.get(key)):
            if _has_own(draft, key, options):
                options.notify(
                    f"{WARNING}The file's {_OF_SENSORS[key]} have no unit, and were taken to be in {unit.symbol}."
                )
        elif unit is None and key != "battery" and (unit := written.get("powers")):
            if is_bare_flag or _has_own(draft, key, options):
                options.notify(f"{key} has no unit, and was taken to be in {unit.symbol} like the powers.")
        elif unit and is_bare_flag and key in POWERS[1:]:
            options.notify(f"{flag(key)} has no unit, and was taken to be in {unit.symbol}.")
        if unit:
            written[key] = unit
    return written


def _note_bare_costs(draft: Draft, options: ReadOptions, battery: Unit) -> None:
    bare = [flag(key) for key in BIT_COSTS if getattr(options, key) and key not in options.stated]
    if draft.keys.get("traffic") and "battery" not in options.bare_units:
        bare.append("The file's traffic")
    for name in bare:
        options.notify(f"{name} has no unit, and was taken to be in {battery.symbol} like the batteries.")


def _has_own(draft: Draft, key: str, options: ReadOptions) -> bool:
    if draft.keys.get(key) and getattr(options, key) is None:
        return True
    return any(getattr(sensor, "roles" if key == "powers" else key, None) is not None for sensor in draft.sensors)


def _power_unit(draft: Draft, battery: Unit | None, power: Unit | None) -> Unit | None:
    """Batteries keep their numbers, since replanning asks for them again. A column of powers is made to suit them."""
    if power is None:
        return None
    suited = battery and units.unit_rate(battery)
    if suited and suited.quantity == power.quantity and "powers" in draft.units:
        return suited
    return units.UNITS.get(power.symbol) or units.UNITS["mA" if power.quantity == "current" else "mW"]


def _check_time(battery: Unit, power: Unit, options: ReadOptions, tell: bool) -> None:
    try:
        units.drain(battery, power, options.voltage)
    except InputError as error:
        raise InputError(f"{error.cause}; give it as in --voltage 3") from None
    if tell:
        options.notify(f"Batteries count in {battery.symbol} and powers in {power.symbol}, so {_times(battery)}.")


def _times(battery: Unit) -> str:
    return f"times are in {'hours' if battery.time_unit == 'h' else 'seconds'}"


def _do_without(draft: Draft, options: ReadOptions, battery: Unit | None, power: Unit | None) -> None:
    """One of the two has no unit. Titles may state the other, as they always could, but options may not."""
    lacking = _LACKING["powers" if battery else "battery"]
    for key, unit in options.stated.items():
        if key not in LENGTHS:
            lacking = _LACKING["powers"] if key == "battery" else lacking
            raise InputError(f"this has a unit, {unit.symbol}, but {lacking}", flag(key))
    if told := options.bare_units.get("battery") or options.bare_units.get("power"):
        raise InputError(f"there is a unit, {told.symbol}, but {lacking}", "--units")
    if "rates" in draft.units and (options.send or options.receive or options.amplifier or draft.keys.get("traffic")):
        raise InputError(f"it has a unit, {draft.units['rates'].symbol}, but {lacking}", "rate")
    for key in ("sleep_power", "harvest"):
        if key in draft.units and power is None:
            cause = f"it has a unit, {draft.units[key].symbol}, but {_LACKING['powers']}"
            remedy = draft.remedies.get(key, f"leave it out with --ignore {key}")
            raise InputError(f"{cause}, or {remedy}", key)
    if battery:
        time = battery.time_unit or "s"
        matching = f"{battery.symbol}/{time}" if time == "s" else battery.symbol.removesuffix("h")
        options.notify(f"Batteries are in {battery.symbol}: {_times(battery)} if powers are in {matching}.")
    elif power:
        options.notify(f"Powers are in {power.symbol}: times are in hours if batteries are in {power.symbol}h.")


def _length_unit(draft: Draft, options: ReadOptions) -> Unit | None:
    """The coordinates' unit, where something rests on it."""
    told = options.bare_units.get("length")
    own = METRE if draft.geographic else draft.units.get("length")
    if told and own and told != own:
        raise InputError(f"the file's lengths are in {own.symbol}, not in {told.symbol}", "--units")
    needing = [key for key in (*LENGTHS, "amplifier") if key in options.stated]
    if told or not needing:
        return told
    if own is None:
        for key in needing:
            if key in LENGTHS and options.stated[key] != METRE:
                cause = f"this is in {options.stated[key].symbol}, but the coordinates have no unit"
                raise InputError(f"{cause}; give it in their titles, or as in --units m", flag(key))
        options.notify("The coordinates have no unit, and were taken to be metres; --units changes that.")
    return own or METRE


def _convert_draft(
    draft: Draft, written: dict[str, Unit], wanted: dict[str, Unit | None], voltage: float | None, shared: bool
) -> None:
    """`shared` includes the numbers that the file gives for the whole network."""
    for key in _OF_SENSORS:
        given, unit = written.get(key), wanted[key]
        if given is None or unit is None or given == unit:
            continue
        draft.sensors = [_convert_sensor(sensor, key, given, unit, voltage) for sensor in draft.sensors]
        if shared and draft.keys.get(key):
            draft.keys[key] = units.convert(draft.keys[key], given, unit, voltage, key)


def _convert_sensor(sensor: Sensor, key: str, given: Unit, wanted: Unit, voltage: float | None) -> Sensor:
    def convert(record: Any, field: str) -> Any:
        if (number := getattr(record, field)) is None:
            return record
        return msgspec.structs.replace(record, **{field: units.convert(number, given, wanted, voltage, field)})

    if key != "powers":
        return convert(sensor, key)
    return msgspec.structs.replace(sensor, roles=sensor.roles and tuple(convert(r, "power") for r in sensor.roles))
