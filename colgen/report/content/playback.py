"""A schedule or a period plan as frames to draw, checked against its instance."""

import functools
import math

import numpy as np

from colgen.advice.consistency import check_plan, checked_view, refuse_faults
from colgen.checking.barriers import ENOUGH
from colgen.checking.rules import Rulebook
from colgen.checking.scene import Scene, at_fraction
from colgen.documents.display.wording import duration_text, spoken_unit
from colgen.documents.duties import Duty
from colgen.documents.plan import Period, Plan, summarise_plan
from colgen.documents.result import Result, Slot, summarise_result
from colgen.errors import InputError
from colgen.lifetime.usage.spending import mixes_in
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.values import shown
from colgen.report.content.assignments import Assignment, shade
from colgen.report.content.charges import Charges, follows_mean_course, plan_charges, schedule_charges
from colgen.report.content.layout import lay_out

MOST_ENTRIES = 200_000  # awake sensors over all frames drawn; each takes about 20 bytes of a page
FEWEST_SAMPLED = 4


class Playback:
    """A frame is a slot or a period. It runs between two `times`, and `frames` holds its numbers in `assignments`."""

    def __init__(self, instance: Instance, result: Result | Plan) -> None:
        if not isinstance(instance, Instance) or not isinstance(result, Result | Plan):
            raise InputError("expected an instance, and then a lifetime result or a period plan")
        if isinstance(result, Result):
            self.noun, self.view, self.summary = "slot", checked_view(instance, result), summarise_result(result)
        else:
            check_plan(instance, result)
            self.view = ScheduleView(compile_network(instance), [_as_slot(instance, result, p) for p in result.periods])
            self.noun, self.summary = "period", summarise_plan(result)
        self.instance, self.result, self.layout, view = instance, result, lay_out(instance), self.view
        self.node_number = view.node_numbers
        self.target_number = {name: i for i, name in enumerate(instance.arrays.target_ids)}
        self.place_names = [*view.node_ids, *instance.arrays.target_ids]
        durations = view.durations.tolist()
        self.endless = math.inf in durations
        self.times = np.cumsum([0.0, *([1.0] * len(durations) if self.endless else durations)])
        self.repeats = isinstance(result, Result) and result.lifetime == math.inf and not self.endless
        self.mean_course = follows_mean_course(instance, result)
        if self.repeats and isinstance(result, Result) and result.repeats_from is None:
            self.times *= _drawn_length(instance, result, self.times[-1]) / self.times[-1]
        self.time_unit = instance.rates.time_unit if isinstance(result, Result) and not self.endless else None
        self.unit_name, self.unit_size = axis_unit(self.times[-1], self.time_unit)
        self.frames = [view.duty.of(frame) for frame in range(len(durations))]
        self.assignments = list(map(self._assignment, view.duties, view.is_head.tolist()))
        self.shades, self.shade_of = shade(self.assignments, self.layout.unit)
        self.sensor_of = np.array([assignment.sensor for assignment in self.assignments], int)
        self._sensed = functools.cache(self._sensed_by)

    def _assignment(self, duty: Duty, head: bool) -> Assignment:
        sensor = self.node_number[duty.sensor]
        role = self.instance.roles_of(self.instance.sensors[sensor])[duty.role]
        return Assignment.of(sensor, int(duty.role), role, duty.settings, head)

    def sample(self) -> list[int]:
        """The frames to draw: all of them, or in a large schedule those that run at evenly spaced times."""
        entries = len(self.view.awake.items) + len(self.view.flows.bits)
        if entries <= MOST_ENTRIES or len(self.frames) <= FEWEST_SAMPLED:
            return list(range(len(self.frames)))
        count = max(FEWEST_SAMPLED, len(self.frames) * MOST_ENTRIES // entries)
        return sorted({0, *map(self.frame_at, np.linspace(0, self.times[-1], count, endpoint=False))})

    def frame_at(self, time: float) -> int:
        if not 0 <= time <= (math.inf if self.endless else self.times[-1] * (1 + 1e-7)):
            end, asked = duration_text(self.times[-1], self.time_unit), duration_text(time, self.time_unit, 6)
            raise InputError(f"the time must be from 0 to {end}, not {asked}")
        return max(0, min(int(np.searchsorted(self.times, time, "right")), len(self.frames)) - 1)

    def frame_running(self, time: float) -> int:
        """Like `frame_at`, but it follows the cycles that `times` draws as one pass."""
        result, whole = self.result, self.times[-1]
        if self.repeats and whole <= time < math.inf:
            time = self.repeated_from + (time - whole) % (whole - self.repeated_from)
        if isinstance(result, Result) and result.cycle and self.mean_course and 0 <= time < whole:
            start, end = self.mix_span(self.frame_at(time))
            into = (time - start) % result.cycle.period
            return self.frame_at(start + (end - start) * into / min(result.cycle.period, end - time + into))
        return self.frame_at(time)

    def mix_span(self, frame: int) -> tuple[float, float]:
        """When the slots start and end that take turns with this one."""
        mix = next(mix for mix in mixes_in(self.view.slots) if frame < mix.stop)
        return self.times[mix.start], self.times[mix.stop]

    @property
    def repeated_from(self) -> float:
        """The time to which a schedule that `repeats` goes back."""
        if not isinstance(self.result, Result) or not (season := self.result.repeats_from):
            return 0.0
        return self.times[sum((slot.season or 0) < season for slot in self.result.schedule)]

    def waking_order(self) -> list[int]:
        """The sensors that ever wake, by when they first do."""
        return list(dict.fromkeys(self.sensor_of.tolist()))

    def listed_targets(self, assignment: Assignment) -> list[int]:
        return [self.target_number[name] for name in assignment.role.covers or ()]

    def unmet(self, frame: int) -> list[int]:
        """The targets that too few sensors sense in a frame."""
        arrays = self.instance.arrays
        if isinstance(self.result, Plan):
            return [self.target_number[name] for name in self.result.periods[frame].unmet]
        if arrays.required == len(arrays.degree):
            return []
        sensed, evidence = zip(*map(self._sensed, self.frames[frame].tolist()), strict=True)
        total = np.bincount(np.concatenate(sensed), np.concatenate(evidence), len(arrays.degree))
        return np.flatnonzero(total < arrays.degree * ENOUGH).tolist()

    def idle_sinks(self, frame: int) -> list[int]:
        """Those that are not in use, as rows of `layout.nodes`."""
        if not self.frames or not self.instance.active_sinks:
            return []
        in_use = self.view.slots[frame].sinks or ()
        return [self.node_number[name] for name in self.instance.arrays.sink_ids if name not in in_use]

    def infeasible_nodes(self) -> tuple[list[int], list[int]]:
        """The targets that cannot be served and the sensors with no path to a sink, in an infeasible network."""
        if not isinstance(self.result, Result) or (why := self.result.diagnosis) is None:
            return [], []
        targets, sensors = [*why.out_of_range, *why.cut_off], why.stranded_sensors
        unknown = (set(targets) - self.target_number.keys()) | (set(sensors) - self.node_number.keys())
        refuse_faults([f"its diagnosis names the unknown id {shown(name)}" for name in sorted(unknown)])
        return [self.target_number[name] for name in targets], [self.node_number[name] for name in sensors]

    @functools.cached_property
    def charges(self) -> Charges:
        if isinstance(self.result, Plan):
            return plan_charges(self.instance, self.result)
        return schedule_charges(self.view, self.result, self.times)

    def dead(self) -> np.ndarray:
        return self.instance.arrays.battery == 0 if isinstance(self.result, Plan) else ~self.view.network.alive

    @functools.cached_property
    def _book(self) -> Rulebook:
        return Rulebook(Scene(self.instance))

    def _sensed_by(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The targets, and the evidence of each."""
        assignment = self.assignments[number]
        targets, needs = self._book.scene.reach_of(assignment.sensor, assignment.role, assignment.bearing)
        targets = at_fraction(assignment.role, targets, needs, assignment.fraction)[1]
        return targets, self._book.evidence(assignment.sensor, assignment.role_number, targets)


def _drawn_length(instance: Instance, result: Result, slots: float) -> float:
    """Of one mix that runs for ever. After two passes through the seasons, no charge falls lower."""
    if instance.is_seasonal:
        return 2 * sum(length for length, _ in instance.seasons)
    return result.cycle_period or slots


def _as_slot(instance: Instance, plan: Plan, period: Period) -> Slot:
    """In Aguiar's model an awake sensor senses only the kinds that its routes carry, so only those give it a range."""
    settings = dict(period.settings)
    if plan.model == "aguiar":
        kinds = {(route.path[0], route.kind) for route in period.routes}
        for sensor in (sensor for sensor in instance.sensors if sensor.id in period.roles):
            role, chosen = instance.roles_of(sensor)[period.roles[sensor.id]], settings.get(sensor.id, {})
            ranges = [(None, role.range), *(role.senses or {}).items()]
            longest = max((reach or 0.0 for kind, reach in ranges if (sensor.id, kind) in kinds), default=0.0)
            settings[sensor.id] = chosen | {"range": min(longest, chosen.get("range", longest))}
    return Slot(plan.period_length, period.roles, settings, sinks=period.sinks)


def axis_unit(longest: float, time_unit: str | None) -> tuple[str, float]:
    """Such as "days", and how many of the result's unit one holds. Bare numbers have no name."""
    if time_unit is None:
        return "", 1.0
    name, size = spoken_unit(longest, time_unit)
    return f"{name}s", size


def progress(result: Result | Plan) -> tuple[str, list[float], dict[str, list[float]]]:
    """The search's steps: what they are counted in, their places, and the best value and its bound by name."""
    if isinstance(result, Plan):
        steps = result.steps
        curves = {"objective": [s.objective for s in steps], "lower bound": [s.lower_bound for s in steps]}
        return "Seconds", [step.seconds for step in steps], curves
    rounds = [] if result.status in ("infeasible", "unbounded") else result.rounds
    name, size = axis_unit(result.lifetime, result.time_unit)
    lifetimes, bounds = [r.lifetime / size for r in rounds], [r.upper_bound / size for r in rounds]
    curves = {f"lifetime in {name}" if name else "lifetime": lifetimes, "upper bound": bounds}
    return "Round", [each.number for each in rounds], curves
