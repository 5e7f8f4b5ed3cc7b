"""A schedule or a period plan as each sensor sees it."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import msgspec

from colgen.advice.clock import Clock
from colgen.advice.consistency import check_plan, checked_view
from colgen.advice.shifts import list_plan_shifts, list_shifts
from colgen.argument_types import checked
from colgen.documents.display.wording import TIME_UNITS, duration_text, some_names
from colgen.documents.energy import period_time_unit
from colgen.documents.plan import Plan, Route
from colgen.documents.result import Cycle, Result, cycle_sentence
from colgen.errors import InputError
from colgen.files.spreadsheet import csv_file, csv_line
from colgen.lifetime.usage.caveats import harvest_too_late
from colgen.lifetime.usage.cycles import cycle_of, to_period
from colgen.lifetime.usage.durations import SOME_TIME, to_time
from colgen.lifetime.usage.spending import mixes_in
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance


class Shift(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A stretch for which a sensor is awake with one role and one way to send. What does not apply is None.

    With traffic, `flows` gives the bits for each unit of time by receiver, and `next_hop` is the one that gets most.
    In a period plan, `routes` are those of the sensor's own data. `backup_parent` can stand in for `next_hop`.
    In a compact timetable, the shift comes again every `period`, for `repeats` cycles in all.
    """

    start: Any  # the time elapsed, or a datetime where the timetable has a start
    end: Any  # an endless shift ends at infinity, or at no datetime
    role: int
    next_hop: str | None
    range: float | None
    bearing: float | None
    flows: dict[str, float] | None = None
    head: bool | None = None
    routes: list[Route] | None = None
    backup_parent: str | None = None
    period: float | None = None
    repeats: float | None = None  # a fraction is a last, shorter cycle with the same shares


class Timetable:
    """All sensors' shifts, to be written in some form. The keywords are those of `timetables`."""

    def __init__(
        self,
        instance: Instance,
        result: Result | Plan,
        *,
        start: datetime | str | None = None,
        time_zone: str | None = None,
        cycle: float | str | None = None,
        until: float | str | None = None,
        compact: bool = False,
    ) -> None:
        if isinstance(result, Plan):
            check_plan(instance, result)
            self.time_unit = period_time_unit(instance, result.energy_model)
        else:
            view, self.time_unit = checked_view(instance, result), instance.rates.time_unit
        if start is None and time_zone is not None:
            raise InputError("a time zone goes with --start", "--time-zone")
        if compact and (until is not None or isinstance(result, Plan)):
            cause = "a plan has no cycle to repeat" if until is None else "it lists one cycle, so it takes no --until"
            raise InputError(cause, "--compact")
        self.instance, self.repeats_from, self.seasons = instance, None, None
        if isinstance(result, Result):
            self.repeats_from, self.seasons = _time_of_repeat(result), _seasons_sentence(result)
        self.has_backups = bool(instance.sinks) and not isinstance(result, Plan)
        self.clock = None if start is None else Clock(start, time_zone, self.time_unit)
        until = None if until is None else to_time(until, self.time_unit, "--until", SOME_TIME)
        if isinstance(result, Plan):
            if cycle is not None:
                raise InputError("a plan cannot be cut into cycles, since it counts each waking", "--cycle")
            self.lifetime, self.span = result.covered_lifetime, len(result.periods) * result.period_length
            self.cycle, self.warning, self.extras = None, _uncovered_sentence(result), ["routes"]
            self.shifts = list_plan_shifts(compile_network(instance), result, until)
        else:
            period = to_period(cycle, instance) or result.cycle_period
            self.lifetime = self.span = result.lifetime
            self.cycle = None if period is None else cycle_of(view.network, result, period, view.schedule.columns)
            self.warning = None if period else harvest_too_late(view.network, result, view.schedule.columns)
            self.extras = ["flows"] * bool(view.costs) + ["head"] * view.has_heads
            self.shifts = list_shifts(view, result, period, until, compact)
        self.times: list[Any] = self.shifts.times
        if self.clock:
            moments = self.clock.read([time for time in self.times if time < math.inf])
            self.times = moments + [None] * (len(self.times) - len(moments))

    def remarks(self) -> Iterator[str]:
        """What a table of shifts does not say itself."""
        if self.clock is not None:
            yield f"Clock times are in {self.clock.zone_name}."
        elif self.time_unit is not None:
            yield f"Times are in {TIME_UNITS[self.time_unit]}s from the start; --start gives clock times."
        if self.cycle is not None:
            yield cycle_sentence(self.cycle, self.time_unit)
        if self.seasons:
            yield self.seasons
        repetitions = self.shifts.repetitions
        if repetitions and self.seasons:
            yield "The timetable lists the first cycle of each mix. A fraction of a repeat is a last, shorter cycle."
        elif repetitions and repetitions[0][0] < math.inf:
            period, repeats = repetitions[0]
            often = "for ever" if repeats == math.inf else "once" if repeats == 1 else f"{repeats:,.8g} times"
            shorter = "; the last is shortened in proportion" * (0 < repeats % 1 < 1)
            yield f"The timetable lists one cycle of {duration_text(period, self.time_unit)}, to run {often}{shorter}."
        if self.warning:
            yield self.warning
        if not repetitions and (end := self.shifts.times[-1]) < self.span * (1 - 1e-9):
            rest = "never ends" if self.span == math.inf else f"lasts {duration_text(self.span, self.time_unit)}"
            listed = duration_text(end, self.time_unit)
            yield f"The schedule {rest}, and the timetable lists {listed} of it; --until sets how much."

    def by_sensor(self) -> dict[str, list[Shift]]:
        times, nodes, terms = self.times, self.shifts.nodes, self.shifts.terms
        roles, others = [each.role for each in terms], [each[1:] for each in terms]
        repetition = self.shifts.repetitions.get
        return {
            name: [
                Shift(times[a], times[b], roles[d], nodes[hop], *others[d], nodes[backup], *repetition(a, ()))
                for a, b, d, hop, backup in rows
            ]
            for name, rows in self.shifts.by_sensor()
        }

    def to_csv(self) -> bytes:
        """A row for each shift. An endless shift has a blank end, and endless repeats a blank count."""
        last = ["backup_parent"] * self.has_backups + ["period", "repeats"] * bool(self.shifts.repetitions)
        shifts, lines = self.shifts, [csv_line(["sensor", *Shift.__struct_fields__[:6], *self.extras, *last])]
        times, nodes = [_cell(time) for time in self._written_times()], [_cell(name) for name in shifts.nodes]
        roles = [_cell(each.role) for each in shifts.terms]
        terms = [
            _cells(t.range, t.bearing, *(_json_text(getattr(t, key)) for key in self.extras)) for t in shifts.terms
        ]
        backups = [_cells(None, name) if self.has_backups else b"" for name in shifts.nodes]
        ends = [b"\r\n"] * len(times)
        for start, repetition in shifts.repetitions.items():
            ends[start] = csv_line([None, *(None if number == math.inf else number for number in repetition)])
        for own, (_, rows) in zip(nodes, shifts.by_sensor(), strict=False):
            parts = [
                own + times[a] + times[b] + roles[d] + nodes[hop] + terms[d] + backups[backup] + ends[a]
                for a, b, d, hop, backup in rows
            ]
            lines.append(b"".join(parts))
        return csv_file(lines)

    def _written_times(self) -> list[Any]:
        if self.clock is None:
            return [None if time == math.inf else time for time in self.times]
        precision = "milliseconds" if any(time and time.microsecond for time in self.times) else "seconds"
        return [time and time.isoformat(timespec=precision) for time in self.times]

    def to_json(self) -> bytes:
        """The shifts by sensor id. An endless shift ends at null."""
        document = {"format": "colgen-timetable/1", "name": self.instance.name, "lifetime": self.lifetime}
        extras = {"time_unit": self.time_unit, "time_zone": self.clock and self.clock.zone_name, "cycle": self.cycle}
        document |= {"repeats": self.shifts.repetitions[0][1]} if self.shifts.repetitions and not self.seasons else {}
        document |= {} if self.repeats_from is None else {"repeats_from": self.repeats_from}
        document |= {key: value for key, value in extras.items() if value is not None}
        return msgspec.json.encode(document | {"sensors": self.by_sensor()}) + b"\n"


@checked
def timetables(
    instance: Instance,
    result: Result | Plan,
    *,
    start: datetime | str | None = None,
    time_zone: str | None = None,
    cycle: float | str | None = None,
    until: float | str | None = None,
    compact: bool = False,
) -> dict[str, list[Shift]]:
    """Each sensor's shifts in order, by id. A sensor sleeps between them. `result` may be a period plan.

    With `start`, times are datetimes in `time_zone` (such as "Europe/Paris"), or else in the start's own zone, or
    else in the computer's. `cycle` repeats the schedule at that period, by default the result's own, and
    `until` cuts the timetable off. Each is a number in the result's unit of time, or a text such as "1d".
    With `compact`, only the first cycle is listed, and each shift says how often it is repeated. With seasons, each
    mix of slots has cycles of its own.
    """
    timing: dict[str, Any] = {"start": start, "time_zone": time_zone, "cycle": cycle, "until": until}
    return Timetable(instance, result, **timing, compact=compact).by_sensor()


@checked
def cycle_dips(instance: Instance, result: Result, cycle: float | str) -> Cycle:
    """How far each battery falls below its mean course, if the schedule is repeated at the period `cycle`."""
    view, period = checked_view(instance, result), to_time(cycle, instance.rates.time_unit, "--cycle", SOME_TIME)
    return cycle_of(view.network, result, period, view.schedule.columns)


def _time_of_repeat(result: Result) -> float | None:
    if result.repeats_from is None:
        return None
    return math.fsum(slot.duration for slot in result.schedule if (slot.season or 0) < result.repeats_from)


def _seasons_sentence(result: Result) -> str | None:
    mixes, first = len(mixes_in(result.schedule)), _time_of_repeat(result)
    sentences = [f"The schedule has {mixes:,} mixes of slots, each for one season or more."] if mixes > 1 else []
    if first is not None:
        times = (duration_text(time, result.time_unit) for time in (first, sum(s.duration for s in result.schedule)))
        sentences.append("What it runs from {} to {} is repeated for ever.".format(*times))
    return " ".join(sentences) or None


def _uncovered_sentence(plan: Plan) -> str | None:
    numbers = [str(number) for number, period in enumerate(plan.periods, 1) if not period.covered]
    listed = f"period{'s' * (len(numbers) > 1)} {some_names(numbers)}"
    return f"The plan leaves targets unmet in {listed}." if numbers else None


def timetable_csv(instance: Instance, result: Result, **keywords: Any) -> bytes:
    return Timetable(instance, result, **keywords).to_csv()


def timetable_json(instance: Instance, result: Result, **keywords: Any) -> bytes:
    return Timetable(instance, result, **keywords).to_json()


def _cell(value: object) -> bytes:
    """A cell and the comma after it."""
    return _cells(value, None)


def _cells(*values: object) -> bytes:
    return csv_line(values).removesuffix(b"\r\n")


def _json_text(value: object) -> str:
    return msgspec.json.encode(value).decode()
