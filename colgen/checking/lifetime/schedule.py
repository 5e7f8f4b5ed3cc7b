"""Whether a schedule can be run: its roles, coverage, connectivity, traffic, rules and budgets."""

import functools
import math
import numbers
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from colgen.checking.barriers import ENOUGH
from colgen.checking.lifetime.faults import is_amount, some
from colgen.checking.lifetime.flows import FlowChecker
from colgen.checking.lifetime.ledger import Ledger
from colgen.checking.rules import Rulebook, evidence_matrix
from colgen.checking.scene import TOLERANCE, Radio, Scene, at_fraction, bearings_of, spread
from colgen.documents.duties import Duty, numbered_duties
from colgen.documents.result import Slot
from colgen.network.instance import Role
from colgen.network.records import Rule
from colgen.network.values import shown

_REMEMBERED = 64  # reaches of the latest sensor; its continuous ranges share one


class _BadRoleError(Exception):
    """A slot gives a sensor something that it cannot do."""


def schedule_faults(
    scene: Scene,
    schedule: Sequence[Slot],
    repeated: bool,
    rules: Sequence[Rule] = (),
    repeats_from: int | None = None,
    lowest_charges: Mapping[str, float] | None = None,
) -> Iterator[str]:
    """A schedule that is `repeated` for ever has to live on its harvest. `rules` hold beside the instance's.

    The last two are as in a result.
    """
    duties, by_slot = numbered_duties(schedule)
    checker = SlotChecker(Rulebook(scene, rules), duties)
    drained: list[tuple[Slot, np.ndarray, np.ndarray]] = []

    def faults_of(slot: Slot, own: np.ndarray) -> Iterator[str]:
        sensors, drain = yield from checker.slot_faults(slot, own)
        drained.extend([(slot, sensors, drain)] if scene.instance.seasons else [])

    for number, (slot, own) in enumerate(zip(schedule, by_slot, strict=True), 1):
        scene.check_clock()
        yield from (f"slot {number}: {fault}" for fault in faults_of(slot, own))
    if scene.instance.seasons:
        from colgen.checking.lifetime.seasons.charges import charge_faults

        yield from charge_faults(scene, drained, repeated, repeats_from, lowest_charges or {})
    else:
        if any(slot.season is not None for slot in schedule) or repeats_from is not None or lowest_charges:
            yield "the result is of a network with seasons, but the instance has none"
        yield from checker.ledger.faults(checker.members, repeated)
    if checker.covered:
        yield from checker.book.share_faults(_covered_shares(checker.covered))


def _covered_shares(slots: list[tuple[float, np.ndarray]]) -> np.ndarray:
    """By target. If some slots are endless, a target counts as covered only if each of those covers it."""
    longest = max(duration for duration, _ in slots)
    if longest == math.inf:
        return np.all([covered for duration, covered in slots if duration == longest], axis=0).astype(float)
    return sum(duration / longest * covered for duration, covered in slots) / np.sum([d / longest for d, _ in slots])


class SlotChecker:
    """Judges each distinct duty once, and then each slot as an array of duties."""

    def __init__(self, book: Rulebook, duties: Sequence[Duty]) -> None:
        self.book, self.scene = book, (scene := book.scene)
        self.reach_of = functools.lru_cache(_REMEMBERED)(self._reach_of)
        self.network_of = functools.lru_cache(_REMEMBERED)(self._network_of)
        self.sensor, self.power = np.full(len(duties), -1), np.zeros(len(duties))  # by duty; -1 marks a bad one
        self.rate, self.role = np.zeros(len(duties)), np.zeros(len(duties), int)
        self.refusals: dict[int, str] = {}
        sensed = [np.zeros(0, int)] * len(duties)
        evidence = [np.zeros(0)] * len(duties)
        for i in sorted(range(len(duties)), key=lambda i: str(duties[i].sensor)):
            name, index, settings = duties[i]
            try:
                sensor = self._sensor(name, index)
                power, sensed[i] = self._effect(sensor, index, settings)
                self.sensor[i], self.power[i] = sensor, scene.above_sleep(sensor, power)
                self.rate[i], self.role[i] = scene.roles_of(sensor)[index].rate, index
                evidence[i] = book.evidence(sensor, index, sensed[i])
            except _BadRoleError as error:
                self.refusals[i] = f"sensor {shown(name)} {error}"
        self.evidence = evidence_matrix(sensed, evidence, len(scene.spot_xyz))
        self.members = np.unique(self.sensor[self.sensor >= 0])
        self.member = np.searchsorted(self.members, self.sensor)
        self.ledger = Ledger(scene)
        self.covered: list[tuple[float, np.ndarray]] = []  # with shares: each slot's duration and covered targets

    def _network_of(self, sinks: frozenset[str] | None) -> tuple[Radio, FlowChecker | None]:
        scene = self.scene if sinks is None else self.scene.with_sinks(sinks)
        traffic = scene.instance.traffic
        return scene.radio(self.members), None if traffic is None else FlowChecker(scene, traffic, self.members)

    def slot_faults(self, slot: Slot, duties: np.ndarray) -> Generator[str, None, tuple[np.ndarray, np.ndarray]]:
        """Returns the awake sensors, and what each spends above sleep in a unit of time."""
        timed = is_amount(slot.duration) and slot.duration > 0
        if not timed:
            yield f"the duration must be positive, but is {shown(slot.duration)}"
        if not slot.settings.keys() <= slot.roles.keys():
            asleep = [name for name in slot.settings if name not in slot.roles]
            yield f"there are settings for {some(asleep)}, not awake"
        yield from (self.refusals[duty] for duty in duties[self.sensor[duties] < 0].tolist())
        duties = duties[self.sensor[duties] >= 0]
        sensors, drain = self.sensor[duties], self.power[duties]
        yield from self._key_faults(slot)
        if fault := self.book.sink_fault(slot.sinks):
            yield fault
        radio, flows = self.network_of(
            None if fault or not self.scene.instance.active_sinks else frozenset(slot.sinks or ())
        )
        if flows is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                drain = drain + (yield from flows.faults(slot, sensors, self.rate[duties]))
        evidence, degree = self.evidence[duties], self.scene.degree
        covered = np.bincount(evidence.indices, evidence.data, len(degree))[: len(degree)] >= degree * ENOUGH
        if timed:
            self.ledger.spend(sensors, drain, slot.duration)
            if self.book and self.book.share.any():
                self.covered.append((slot.duration, covered))
        yield from self._coverage_faults(np.flatnonzero(~covered))
        if len(stranded := self._stranded(radio, np.sort(self.member[duties]))):
            names = some([self.scene.arrays.sensor_ids[i] for i in stranded])
            yield f"no path of awake sensors leads to a sink{' in use' * bool(slot.sinks)} from {names}"
        if slot.parents:
            yield from self._parent_faults(slot, slot.parents)
        if self.book:
            yield from self.book.faults(sensors, self.role[duties], evidence)
        return sensors, drain

    def _key_faults(self, slot: Slot) -> Iterator[str]:
        instance = self.scene.instance
        if instance.always_on and (asleep := self.scene.sensor_number.keys() - slot.roles.keys()):
            yield f"the network is always on, but there is no role for {some(sorted(asleep))}"
        if slot.flows and instance.traffic is None:
            yield "there are flows, but the instance has no traffic"
        if slot.heads and (instance.traffic is None or instance.traffic.clusters is None):
            yield "there are heads, but the instance has no clusters"

    @functools.cached_property
    def _links(self) -> set[tuple[str, str]]:
        ids = np.array([*self.scene.arrays.sensor_ids, *self.scene.arrays.sink_ids], object)
        return set(zip(*(ids[ends].tolist() for ends in self.scene.links(self.members)), strict=True))

    def _parent_faults(self, slot: Slot, parents: dict[str, str]) -> Iterator[str]:
        """They must lead to a sink in use, or to a sensor whose flows do."""
        sinks = slot.sinks or () if self.scene.instance.active_sinks else self.scene.arrays.sink_ids
        reached, children = [*sinks, *{flow[0] for flow in slot.flows or () if flow[2]}], defaultdict(list)
        for name, parent in parents.items():
            if name in slot.roles and (name, parent) in self._links:
                children[parent].append(name)
        for name in reached:
            reached += children.pop(name, ())
        if lost := sorted(parents.keys() - set(reached)):
            yield f"the listed parents lead over no links of awake sensors to a sink from {some(lost)}"

    def _stranded(self, radio: Radio, awake: np.ndarray) -> np.ndarray:
        """The sensors without a path to a sink, among these members."""
        at_sink = radio.at_sink[awake]
        if at_sink.all():
            return awake[:0]
        return self.members[awake[~spread(radio.hears[awake][:, awake], at_sink, np.ones(len(awake), bool))]]

    def _coverage_faults(self, missed: np.ndarray) -> Iterator[str]:
        scene, total = self.scene, len(self.scene.degree)
        if total - len(missed) < scene.required:
            names = some([scene.arrays.target_ids[i] for i in missed])
            yield f"{total - len(missed):,} targets are covered where {scene.required:,} must be; not covered: {names}"

    def _sensor(self, name: str, index: Any) -> int:
        sensor = self.scene.sensor_number.get(name)
        if sensor is None:
            raise _BadRoleError("is not in the instance")
        count = len(self.scene.roles_of(sensor))
        if type(index) is bool or not isinstance(index, int | np.integer) or not 0 <= index < count:
            raise _BadRoleError(f"has no role {shown(index)}: its roles are numbered 0 to {count - 1}")
        if self.scene.battery[sensor] == 0 and self.scene.harvest[sensor] == 0:
            raise _BadRoleError("is awake, but its battery is empty")
        return sensor

    def _reach_of(self, sensor: int, index: int, bearing: float) -> tuple[np.ndarray, np.ndarray]:
        return self.scene.spots_of(sensor, self.scene.roles_of(sensor)[index], bearing)

    def _effect(self, sensor: int, index: int, settings: dict[str, Any]) -> tuple[float, np.ndarray]:
        """The power and the sensed spots of a sensor in a role, with the settings that the slot chose."""
        role = self.scene.roles_of(sensor)[index]
        open_choices = {"bearing": role.bearings is not None, "range": role.continuous is not None}
        for key, value in settings.items():
            if not open_choices.get(key):
                raise _BadRoleError(f"has the setting {shown(key)}, which its role does not leave open")
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise _BadRoleError(f"has the {key} {shown(value)}, which is not a finite number")
        targets, needs = self.reach_of(sensor, index, _bearing(role, settings.get("bearing")))
        return at_fraction(role, targets, needs, _fraction(role, settings.get("range")))


def _bearing(role: Role, chosen: float | None) -> float:
    allowed = bearings_of(role)
    if chosen is None and len(allowed) > 1:
        raise _BadRoleError("needs a bearing in the slot's settings")
    for bearing in allowed:
        if chosen is None or abs(math.remainder(chosen - bearing, 360)) <= 1e-6:
            return bearing
    raise _BadRoleError(f"has the bearing {chosen:g}, which is not one of its role's")


def _fraction(role: Role, chosen: float | None) -> float:
    if role.continuous is None:
        return 1.0
    if chosen is None:
        raise _BadRoleError("needs a range in the slot's settings")
    if not 0 <= chosen <= role.longest_range * TOLERANCE:
        raise _BadRoleError(f"has the range {chosen:g}, but its role allows 0 to {role.longest_range:g}")
    return min(1.0, chosen / role.longest_range)
