"""Check a result against its instance.

The verification modules share no logic with the solver. From the rest of the package they take the instance and its
nodes' positions, and they work out who senses what and who hears whom for themselves.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import get_args

from msgspec.structs import replace

from colgen.argument_types import checked
from colgen.checking.clock import IsLate, OutOfTimeError, deadline_after, past
from colgen.checking.lifetime.faults import is_amount
from colgen.checking.lifetime.schedule import schedule_faults
from colgen.checking.scene import Scene
from colgen.documents.result import OPTIMALITY_GAP, Result, Slot, Status
from colgen.errors import InputError
from colgen.network.instance import Instance
from colgen.network.records import Retries
from colgen.network.validation.rules import check_rules
from colgen.network.values import shown

_RETRY_DOUBT = 1e-4  # the share by which a lifetime with retries may be off
_INSTANT = 1e-12  # of a schedule's length; one that fails so soon cannot run


@dataclass(frozen=True)
class Verification:
    """`faults` has a sentence for each thing wrong. `bound_proved` is set where the upper bound was proved again."""

    faults: list[str]
    bound_proved: bool = False

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


@checked
def verify(instance: Instance, result: Result, *, bound: bool = False, time_limit: float | None = None) -> Verification:
    """Check coverage, connectivity, flows, heads, rules and budgets, and that the figures and status fit the schedule.

    The `rules` that a result lists count as the instance's own, for the schedule and for the bound.

    With `bound`, also prove `upper_bound` from the prices and any certificate. A claim that the network is infeasible
    is always proved. A check or a proof that `time_limit` (in seconds) cuts short is a fault.
    """
    deadline = deadline_after(time_limit)
    scene = Scene(instance, past(deadline))
    try:
        faults = result_faults(scene, result) or list(_retry_faults(instance, result, past(deadline)))
    except OutOfTimeError:
        return Verification(["the time limit came before the schedule was checked"])
    # An empty schedule would pass whatever the network, so infeasibility is always proved.
    if not (bound or result.status == "infeasible") or _unsound_figures(scene, result):
        return Verification(faults)
    from colgen.checking.lifetime.bound import bound_fault

    fault = bound_fault(scene, result, deadline)
    return Verification([*faults, fault]) if fault else Verification(faults, bound_proved=True)


def result_faults(scene: Scene, result: Result) -> list[str]:
    """Everything but the proof of the bound."""
    unsound = _unsound_figures(scene, result)
    rules = () if _rule_fault(scene, result) else result.rules
    seasonal = result.repeats_from, result.lowest_charges
    faults = [*unsound, *schedule_faults(scene, result.schedule, _is_repeated(result), rules, *seasonal)]
    return faults if unsound else [*faults, *_claim_faults(scene, result)]


def _retry_faults(instance: Instance, result: Result, is_late: IsLate) -> Iterator[str]:
    """The schedule must last a little less than each time in `with_retries`, and fail a little after it."""
    length = sum(slot.duration for slot in result.schedule)
    # Mixes that are repeated are followed only as far as they are listed.
    horizon = length if result.repeats_from is not None and result.schedule[-1].season else result.lifetime
    for kind, claim in result.with_retries.items():
        time = math.inf if claim is None else claim
        if kind not in get_args(Retries) or not is_amount(time) or instance.traffic is None or not result.schedule:
            yield f"with_retries: {shown(kind)} cannot be {shown(claim)} here"
            continue
        scene = with_retries(instance, kind, is_late)
        sooner = math.inf if claim is None else min(time * (1 - _RETRY_DOUBT), horizon)
        later = time * (1 + _RETRY_DOUBT) or _INSTANT * min(length, 1)
        if time > result.lifetime * (1 + _RETRY_DOUBT) or (time and not lasts(scene, result, sooner)):
            yield f"with_retries: with {kind} retries the schedule fails before {time:.10g}"
        elif later < horizon and lasts(scene, result, later):
            yield f"with_retries: with {kind} retries the schedule lasts longer than {time:.10g}"


def with_retries(instance: Instance, kind: str, is_late: IsLate = lambda: False) -> Scene:
    assert instance.traffic
    return Scene(instance.replace(traffic=replace(instance.traffic, retries=kind)), is_late)


def lasts(scene: Scene, result: Result, time: float) -> bool:
    """Whether a result's slots can run for so long in this scene, each with its share of its mix."""
    if time == math.inf:
        return not any(schedule_faults(scene, result.schedule, _is_repeated(result), result.rules, result.repeats_from))
    slots = [replace(slot, duration=1.0) for slot in result.schedule if slot.duration == math.inf] or result.schedule
    mixes, shortened = [list(mix) for _, mix in groupby(slots, lambda slot: slot.season)], list[Slot]()
    for mix in mixes:
        length = sum(slot.duration for slot in mix)
        span = time if mix is mixes[-1] else min(time, length)
        shortened += [replace(slot, duration=slot.duration / length * span) for slot in mix if span]
        time -= span
    return not any(schedule_faults(scene, shortened, False, result.rules))


def _is_repeated(result: Result) -> bool:
    """Whether it claims that slots of finite length can be run again and again, for ever."""
    durations = [slot.duration for slot in result.schedule]
    return result.lifetime == math.inf and bool(durations) and math.inf not in durations


def _unsound_figures(scene: Scene, result: Result) -> list[str]:
    return [*_figure_faults(result), *_price_faults(scene, result), *_rule_fault(scene, result)]


def _rule_fault(scene: Scene, result: Result) -> list[str]:
    try:
        check_rules(result.rules, scene.instance, "rules")
    except InputError as error:
        return [str(error)]
    return []


def _figure_faults(result: Result) -> Iterator[str]:
    if result.status not in get_args(Status):
        yield f"the status {shown(result.status)} is unknown"
    for key in ("lifetime", "upper_bound", "gap"):
        if not is_amount(getattr(result, key)):
            yield f"{key} must be a number that is not negative, but is {shown(getattr(result, key))}"


def _price_faults(scene: Scene, result: Result) -> Iterator[str]:
    if result.season_prices:
        from colgen.checking.lifetime.seasons.prices import entry_faults

        yield from entry_faults(result.season_prices)
    for key, prices, noun, known in (
        ("prices", result.prices, "sensor", scene.sensor_number),
        ("share_prices", result.share_prices, "target", scene.target_number),
        *(("season_prices", entry.prices, "sensor", scene.sensor_number) for entry in result.season_prices),
    ):
        for name, price in prices.items():
            if name not in known:
                yield f"{key}: no {noun} has the id {shown(name)}"
            elif not is_amount(price) or price == math.inf:
                yield f"{key}: the price of {shown(name)} must be finite and not negative, but is {shown(price)}"


def _claim_faults(scene: Scene, result: Result) -> Iterator[str]:
    lifetime, upper_bound, status = result.lifetime, result.upper_bound, result.status
    if result.time_unit not in (None, scene.time_unit):  # the first release wrote none
        expected = f"the instance's units give {shown(scene.time_unit)}" if scene.time_unit else "the instance has none"
        yield f"the time unit is given as {shown(result.time_unit)}, but {expected}"
    total = sum(slot.duration for slot in result.schedule if is_amount(slot.duration))
    if not _is_repeated(result) and not math.isclose(total, lifetime, rel_tol=1e-9):
        yield f"the durations add up to {total:.10g}, but the lifetime is given as {lifetime:.10g}"
    if lifetime / (1 + OPTIMALITY_GAP) > upper_bound:
        yield f"the lifetime {lifetime:.10g} exceeds the upper bound {upper_bound:.10g}"
    gap = 1 - lifetime / upper_bound if lifetime < upper_bound else 0.0
    if abs(gap - result.gap) > OPTIMALITY_GAP:
        yield f"the gap is {gap:.6g}, but is given as {result.gap:.6g}"
    if status == "optimal" and gap > OPTIMALITY_GAP + 1e-12:
        yield f"the status is optimal, but the gap is {gap:.6g}"
    if status == "optimal" and lifetime == 0:
        yield "the status is optimal, but there is no schedule"
    if status == "infeasible" and (result.schedule or upper_bound > 0):
        yield "the status is infeasible, so the schedule must be empty and the upper bound 0"
    if (status == "unbounded") != (lifetime == math.inf):
        yield f"the status is {status}, but the lifetime is {lifetime:.10g}"
    if result.repeats_from is not None and not _is_repeated(result):
        yield "repeats_from is given, but the schedule is not repeated"
    if result.diagnosis is not None:
        targets = {*result.diagnosis.out_of_range, *result.diagnosis.cut_off} - scene.target_number.keys()
        for name in sorted(targets | (set(result.diagnosis.stranded_sensors) - scene.sensor_number.keys())):
            yield f"diagnosis: the id {shown(name)} is not in the instance"
