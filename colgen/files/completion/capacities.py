"""The most that each cell holds, from a table's column and from `--capacity`."""

from msgspec.structs import replace

from colgen.files.notes import WARNING
from colgen.files.options import FULL, Draft, ReadOptions
from colgen.network import units
from colgen.network.records import Sensor, Units


def set_capacities(draft: Draft, options: ReadOptions) -> None:
    """The batteries have their unit and their defaults by now."""
    symbol = (draft.keys.get("units") or Units()).battery
    wanted = units.UNITS[symbol] if symbol else draft.units.get("battery")

    def converted(amount: float, column: str) -> float:
        given = draft.units.get(column) or draft.units.get("battery")
        return units.convert(amount, given, wanted, options.voltage, column) if given and wanted else amount

    def filled(sensor: Sensor) -> Sensor:
        if sensor.mains or sensor.capacity is not None:
            return sensor
        if sensor.id in draft.full_batteries:
            return replace(sensor, capacity=converted(draft.full_batteries[sensor.id], "battery"))
        return replace(sensor, capacity=sensor.battery if sensor.full_battery is None else sensor.full_battery)

    if "capacity" in draft.remedies:
        draft.sensors = [replace(s, capacity=s.capacity and converted(s.capacity, "capacity")) for s in draft.sensors]
    if options.capacity is None:
        return
    if own := sum(sensor.capacity is not None for sensor in draft.sensors):
        mark = WARNING if own >= sum(not sensor.mains for sensor in draft.sensors) else ""
        options.notify(f"{mark}--capacity does not replace the values of the {own:,} nodes that have their own.")
    if options.capacity != FULL:
        draft.keys["capacity"] = options.capacity
        return
    draft.sensors = list(map(filled, draft.sensors))
    shares_battery = any(sensor.capacity is None and not sensor.mains for sensor in draft.sensors)
    draft.keys["capacity"] = draft.keys.get("battery", 1.0) if shares_battery else None
