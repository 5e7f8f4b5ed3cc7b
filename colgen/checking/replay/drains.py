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


class Drain(NamedTuple):
    """What one slot takes from the batteries. It cannot run at all if it has a `fault`."""

    sensors: np.ndarray  # those that are awake
    power: np.ndarray  # of each of those sensors; it replaces their sleep
    waking: np.ndarray | None = None  # what each of them pays at the slot's start
    fault: str | None = None


class Drains(NamedTuple):
    """What some slots take, with a row for each slot and a column for each sensor."""

    power: np.ndarray
    awake: np.ndarray
    ever_awake: np.ndarray


def tabulated(drains: Sequence[Drain], sleep: np.ndarray) -> Drains:
    power, awake = np.tile(sleep, (len(drains), 1)), np.zeros((len(drains), len(sleep)), bool)
    for row, drain in enumerate(drains):
        power[row, drain.sensors], awake[row, drain.sensors] = drain.power, True
    return Drains(power, awake, np.asarray(awake.any(axis=0)))


def blend(drains: Sequence[Drain], shares: np.ndarray, sleep: np.ndarray) -> Drain:
    table = tabulated(drains, sleep)
    sensors, fault = np.flatnonzero(table.ever_awake), next((drain.fault for drain in drains if drain.fault), None)
    return Drain(sensors, (shares @ table.power)[sensors], fault=fault)


def slot_drains(scene: Scene, schedule: Sequence[Slot], next_hop_only: bool) -> Iterator[Drain]:
    duties, by_slot = numbered_duties(schedule)
    checker, has_traffic = SlotChecker(Rulebook(scene), duties), scene.instance.traffic is not None
    for slot, own in zip(schedule, by_slot, strict=True):
        scene.check_clock()
        drain = _checked(checker, slot, own)
        # A node passes on what it really has, which differs from the flows if the rates have changed.
        if has_traffic and (next_hop_only or drain.fault) and (checker.sensor[own] >= 0).all():
            rates = dict(zip(slot.roles, checker.rate[own].tolist(), strict=True))
            drain = _checked(checker, forwarded(slot, rates, next_hop_only), own)
        yield drain


def _checked(checker: SlotChecker, slot: Slot, duties: np.ndarray) -> Drain:
    try:
        return _broken(next(checker.slot_faults(slot, duties)))
    except StopIteration as passed:
        sensors, above_sleep = passed.value
        return Drain(sensors, above_sleep + checker.scene.sleep[sensors])


def _broken(fault: str) -> Drain:
    return Drain(np.zeros(0, int), np.zeros(0), fault=fault)


def period_drains(scene: Scene, plan: Plan) -> Iterator[Drain]:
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
        yield Drain(sensors, (whole - waking) / plan.period_length, waking)
