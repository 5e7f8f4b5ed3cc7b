"""A schedule as each sensor sees it."""

import math

import msgspec

from colgen.advice.consistency import checked_network
from colgen.advice.routes import next_hops
from colgen.argument_types import checked
from colgen.documents.result import Result
from colgen.files.spreadsheet import csv_file, csv_line
from colgen.network.instance import Instance


class Shift(msgspec.Struct, frozen=True):
    """A stretch for which a sensor is awake with one role and one next hop. What does not apply is None."""

    start: float
    end: float
    role: int
    next_hop: str | None
    range: float | None
    bearing: float | None


@checked
def timetables(instance: Instance, result: Result) -> dict[str, list[Shift]]:
    """Each sensor's shifts in order, by id. A sensor sleeps between them."""
    checked_network(instance, result)
    roles = {sensor.id: instance.roles_of(sensor) for sensor in instance.sensors}
    tables: dict[str, list[Shift]] = {name: [] for name in roles}
    start = clock = 0.0
    for slot, hops in zip(result.schedule, next_hops(instance, result.schedule), strict=True):
        clock += slot.duration
        end = float(f"{clock:.14g}")  # 400, not 399.99999999999994
        for name, index in slot.roles.items() if end > start else ():
            role, settings, shifts = roles[name][index], slot.settings.get(name, {}), tables[name]
            duty = (index, hops.get(name), settings.get("range", role.range), settings.get("bearing", role.bearing))
            goes_on = shifts and msgspec.structs.astuple(shifts[-1])[1:] == (start, *duty)
            began = shifts.pop().start if goes_on else start
            shifts.append(Shift(began, end, *duty))
        start = end
    return tables


def timetable_csv(instance: Instance, result: Result) -> bytes:
    """A row for each shift. An endless shift has a blank end."""
    rows = [
        [name, *(None if cell == math.inf else cell for cell in msgspec.structs.astuple(shift))]
        for name, shifts in timetables(instance, result).items()
        for shift in shifts
    ]
    return csv_file([csv_line(["sensor", *Shift.__struct_fields__]), *map(csv_line, rows)])


def timetable_json(instance: Instance, result: Result) -> bytes:
    """The shifts by sensor id. An endless shift ends at null."""
    sensors = timetables(instance, result)
    document = {"format": "colgen-timetable/1", "name": instance.name, "lifetime": result.lifetime, "sensors": sensors}
    return msgspec.json.encode(document) + b"\n"
