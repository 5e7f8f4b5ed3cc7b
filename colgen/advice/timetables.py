"""A schedule as each sensor sees it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np

from colgen.advice.consistency import checked_network
from colgen.advice.routes import numbered_hops
from colgen.argument_types import checked
from colgen.documents.duties import numbered_duties
from colgen.documents.result import Result
from colgen.files.spreadsheet import csv_file, csv_line
from colgen.network.instance import Instance


class Shift(msgspec.Struct, frozen=True, gc=False):
    """A stretch for which a sensor is awake with one role and one next hop. What does not apply is None."""

    start: float
    end: float
    role: int
    next_hop: str | None
    range: float | None
    bearing: float | None


class _Shifts(NamedTuple):
    """All shifts as arrays, by sensor and then by time. Large schedules have millions."""

    times: list[float]
    duties: list[tuple[Any, ...]]  # role, range and bearing
    nodes: list[str | None]  # sensors, sinks, and last None
    first: np.ndarray  # by sensor, and one more: where its shifts begin
    rows: np.ndarray  # numbers among the above: start, end, duty and next hop

    def by_sensor(self) -> Iterator[tuple[Any, Iterator[tuple[int, ...]]]]:
        for name, low, high in zip(self.nodes, self.first, self.first[1:], strict=False):
            yield name, zip(*self.rows[:, low:high].tolist(), strict=True)


def _shifts(instance: Instance, result: Result) -> _Shifts:
    network, arrays = checked_network(instance, result), instance.arrays
    clocks = np.cumsum([0.0, *(slot.duration for slot in result.schedule)]).tolist()
    times = [float(f"{clock:.14g}") for clock in clocks]  # 400, not 399.99999999999994
    slots = [slot for slot, start, end in zip(result.schedule, times, times[1:], strict=False) if end > start]
    duties, by_slot = numbered_duties(slots)
    parts = [np.zeros((4, 0), np.int32)]
    for place, (own, (awake, hops)) in enumerate(zip(by_slot, numbered_hops(network, slots), strict=True)):
        parts.append(np.array([awake, np.full(len(own), place), own, hops], np.int32))
    entries = np.concatenate(parts, axis=1)
    sensor, slot, duty, hop = entries.take(np.argsort(entries[0], kind="stable"), axis=1)
    begins = np.ones(len(sensor) + 1, bool)
    begins[1:-1] = (np.diff(slot) != 1) | (np.diff(duty) != 0) | (np.diff(hop) != 0)
    first, last = begins[:-1], begins[1:]
    described = []
    for name, index, settings in duties:
        role = instance.roles_of(instance.sensors[network.sensor_numbers[name]])[index]
        described.append((int(index), settings.get("range", role.range), settings.get("bearing", role.bearing)))
    return _Shifts(
        times=list(dict.fromkeys(times)),
        duties=described,
        nodes=[*arrays.sensor_ids, *arrays.sink_ids, None],
        first=np.searchsorted(sensor[first], np.arange(len(arrays.sensor_ids) + 1)),
        rows=np.array([slot[first], slot[last] + 1, duty[first], hop[first]]),
    )


@checked
def timetables(instance: Instance, result: Result) -> dict[str, list[Shift]]:
    """Each sensor's shifts in order, by id. A sensor sleeps between them."""
    shifts = _shifts(instance, result)
    times, nodes = shifts.times, shifts.nodes
    roles, ranges, bearings = ([duty[i] for duty in shifts.duties] for i in range(3))
    return {
        name: [Shift(times[a], times[b], roles[d], nodes[hop], ranges[d], bearings[d]) for a, b, d, hop in rows]
        for name, rows in shifts.by_sensor()
    }


def timetable_csv(instance: Instance, result: Result) -> bytes:
    """A row for each shift. An endless shift has a blank end."""
    shifts, lines = _shifts(instance, result), [csv_line(["sensor", *Shift.__struct_fields__])]
    times = [_cell(None if time == math.inf else time) for time in shifts.times]
    roles, ends = [_cell(duty[0]) for duty in shifts.duties], [csv_line(duty[1:]) for duty in shifts.duties]
    nodes = [_cell(name) for name in shifts.nodes]
    for own, (_, rows) in zip(nodes, shifts.by_sensor(), strict=False):
        lines.append(b"".join([own + times[a] + times[b] + roles[d] + nodes[hop] + ends[d] for a, b, d, hop in rows]))
    return csv_file(lines)


def _cell(value: object) -> bytes:
    """A cell and the comma after it."""
    return csv_line([value, None]).removesuffix(b"\r\n")


def timetable_json(instance: Instance, result: Result) -> bytes:
    """The shifts by sensor id. An endless shift ends at null."""
    sensors = timetables(instance, result)
    document = {"format": "colgen-timetable/1", "name": instance.name, "lifetime": result.lifetime, "sensors": sensors}
    return msgspec.json.encode(document) + b"\n"
