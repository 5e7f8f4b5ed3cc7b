"""What each slot of a schedule, or each period of a plan, takes from the sensors of the network that runs it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from colgen.checking.lifetime.schedule import SlotChecker
from colgen.checking.plans.hops import BrokenRuleError
from colgen.checking.plans.plan import PlanRun
from colgen.checking.replay.forwarding import forwarded
from colgen.checking.rules import Rulebook
from colgen.checking.scene import Scene
from colgen.documents.duties import numbered_duties
from colgen.documents.plan import Plan
from colgen.documents.result import Slot


class Load(NamedTuple):
    """What one slot takes from the batteries. It cannot run at all if it has a `fault`."""

    sensors: np.ndarray  # those that are awake
    drain: np.ndarray  # of each of those sensors; it replaces their sleep
    waking: np.ndarray | None = None  # what each of them pays at the slot's start
    fault: str | None = None


class Loads(NamedTuple):
    """What some slots take, with a row for each slot and a column for each sensor."""

    drain: np.ndarray
    awake: np.ndarray
    ever_awake: np.ndarray


def tabulated(loads: Sequence[Load], sleep: np.ndarray) -> Loads:
    drain, awake = np.tile(sleep, (len(loads), 1)), np.zeros((len(loads), len(sleep)), bool)
    for row, load in enumerate(loads):
        drain[row, load.sensors], awake[row, load.sensors] = load.drain, True
    return Loads(drain, awake, np.asarray(awake.any(axis=0)))


def blend(loads: Sequence[Load], shares: np.ndarray, sleep: np.ndarray) -> Load:
    table = tabulated(loads, sleep)
    sensors, fault = np.flatnonzero(table.ever_awake), next((load.fault for load in loads if load.fault), None)
    return Load(sensors, (shares @ table.drain)[sensors], fault=fault)


def slot_loads(scene: Scene, schedule: Sequence[Slot], next_hop_only: bool) -> Iterator[Load]:
    duties, by_slot = numbered_duties(schedule)
    checker, has_traffic = SlotChecker(Rulebook(scene), duties), scene.instance.traffic is not None
    for slot, own in zip(schedule, by_slot, strict=True):
        scene.check_clock()
        load = _checked(checker, slot, own)
        # A node passes on what it really has, which differs from the flows if the rates have changed.
        if has_traffic and (next_hop_only or load.fault) and (checker.sensor[own] >= 0).all():
            rates = dict(zip(slot.roles, checker.rate[own].tolist(), strict=True))
            load = _checked(checker, forwarded(slot, rates, next_hop_only), own)
        yield load


def _checked(checker: SlotChecker, slot: Slot, duties: np.ndarray) -> Load:
    try:
        return _broken(next(checker.slot_faults(slot, duties)))
    except StopIteration as passed:
        sensors, above_sleep = passed.value
        return Load(sensors, above_sleep + checker.scene.sleep[sensors])


def _broken(fault: str) -> Load:
    return Load(np.zeros(0, int), np.zeros(0), fault=fault)


def period_loads(scene: Scene, plan: Plan) -> Iterator[Load]:
    """The figures that the plan states are not compared, since the network may be another."""
    run = PlanRun(scene, plan)

    def spent(names: Sequence[str]) -> np.ndarray:
        """A row for waking, and one for all spending."""
        causes = [run.by_cause[name] for name in names]
        return np.array([[own["activation"] for own in causes], [sum(own.values()) for own in causes]])

    for period in plan.periods:
        scene.check_clock()
        before, covered_before = spent(list(period.roles)), run.times_covered.sum()
        try:
            list(run.run(period))
        except BrokenRuleError as error:
            yield _broken(str(error))
            continue
        if (covered := int(run.times_covered.sum() - covered_before)) < scene.required:
            yield _broken(f"{covered:,} targets are covered where {scene.required:,} must be")
            continue
        waking, whole = spent(list(period.roles)) - before
        sensors = np.array([scene.sensor_number[name] for name in period.roles], int)
        yield Load(sensors, (whole - waking) / plan.period_length, waking)
