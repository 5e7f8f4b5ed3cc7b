"""The network as it stands once a schedule has run for some time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from colgen.advice.consistency import check_sensor_id, checked_view, with_failures
from colgen.advice.explain.phrases import called
from colgen.advice.replanning.charges import Readings, measured_charge
from colgen.advice.running_order import is_mixed, mixes_from, seasons_from, stretches
from colgen.documents.display.wording import counted, duration_text
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from colgen.lifetime.usage.cycles import split_at
from colgen.lifetime.usage.durations import to_time
from colgen.lifetime.usage.spending import budgets_of
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.instance import Instance, Sensor
from colgen.network.records import Retries
from colgen.network.values import BATTERY, shown, suggestion

ROUNDING = 1e-9  # the share of a battery that counts as nothing
MOST_SEASONS = 200_000  # that are followed one by one


class Remainder(NamedTuple):
    at: float
    instance: Instance
    result: Result  # the old one
    view: ScheduleView  # of its slots, in the old network
    warm_start: Result  # with the slots that have not run yet
    notes: list[str]

    def noted(self, result: Result) -> Result:
        return msgspec.structs.replace(result, notes=[*result.notes, *self.notes])


def remainder(
    instance: Instance,
    result: Result,
    at: float | str,
    failed: Iterable[str],
    charges: Mapping[str, float | str] | None,
    links: Sequence[Any] | None = None,
    retries: Retries | None = None,
    keeps_rates: bool = True,
) -> Remainder:
    """With `keeps_rates`, a link that is given as a bare pair keeps its delivery rate."""
    view, unit = checked_view(instance, result), instance.rates.time_unit
    at, dead = to_time(at, unit, "--at"), {failed} if isinstance(failed, str) else set(failed)
    if at > result.lifetime * (1 + OPTIMALITY_GAP) and not charges:
        ends, asked = duration_text(result.lifetime, unit), duration_text(at, unit)
        raise InputError(f"the schedule ends at {ends}, before {asked}; a later time needs measured charges", "--at")
    if instance.is_seasonal and at > MOST_SEASONS * np.mean([length for length, _ in instance.seasons]):
        raise InputError(f"that is more than {MOST_SEASONS:,} seasons from the start", "--at")
    nodes = {*instance.arrays.sensor_ids, *instance.arrays.sink_ids}
    for name in sorted(dead - nodes, key=str):
        sinks = ", nor any sink" * bool(instance.sinks)
        raise InputError(f"no sensor has the id {shown(name)}{sinks}{suggestion(str(name), nodes)}", "--failed")
    measured = _measured(view, result, at, charges or {})
    left, future, notes = (_on_mean_course if is_mixed(instance) else _in_order)(view, result, at, {*measured, *dead})
    changed: dict[str, Any] = {key: seasons_from(getattr(instance, key), at) for key in ("seasons", "harvest_series")}
    if links is not None:
        changed |= {"links": tuple(links), "radio_range": None} | ({} if keeps_rates else {"delivery": ()})
    if retries and instance.traffic is None:
        raise InputError("without traffic no bits are sent again", "--retries")
    if retries and instance.traffic and retries != instance.traffic.retries:
        changed["traffic"] = msgspec.structs.replace(instance.traffic, retries=retries)
        if at and not {*measured, *dead} >= {sensor.id for sensor in instance.sensors if not sensor.mains}:
            notes.append("The computed charges are the old plan's, without these retries; measured ones are safer.")
    if result.rules:
        changed["rules"] = (*instance.rules, *result.rules)
        notes.append(
            f"The network now holds the {counted(len(result.rules), 'rule')} that the separator had found. Any others "
            "are kept only if the separator is given again."
        )
    if at and instance.arrays.min_share.any():
        notes.append("The shares hold for the new schedule alone, whatever was covered before it.")
    to_come = zip(result.schedule, future.tolist(), strict=True)
    slots = [msgspec.structs.replace(slot, duration=time) for slot, time in to_come if time]
    remaining = with_failures(instance.replace(sensors=_with_charges(instance, left, measured, dead), **changed), dead)
    return Remainder(at, remaining, result, view, msgspec.structs.replace(result, schedule=slots), notes)


def _in_order(
    view: ScheduleView, result: Result, at: float, known: set[str]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The charges, each slot's time to come, and notes. Sensors whose charges are `known` anyway get no note."""
    past, future = split_at(result, at)
    network, budgets, spent = view.network, budgets_of(view.network), view.spent(past)
    left, limited = network.battery + budgets.net_harvest * at - spent, np.isfinite(network.battery)
    rounding = ROUNDING * (network.battery + network.instance.rates.harvest * at)
    overdrawn = np.flatnonzero((left < -rounding) & (spent > 0) & (budgets.net_harvest > 0))
    # What is left of a nearly empty battery is mostly rounding, so it gets what the rest of the schedule needs.
    if (nearly_empty := limited & (abs(left) < rounding)).any():
        needed = view.spent(future) - budgets.net_harvest * future[future < math.inf].sum()
        left = np.where(nearly_empty, np.minimum(needed, 2 * rounding), left)
    notes = []
    if short := [view.node_ids[s] for s in overdrawn.tolist() if view.node_ids[s] not in known]:
        notes.append(
            f"By then the schedule has drawn more from {called('sensor', short)} than had been harvested, and such "
            "a battery counts as empty. A shorter --cycle spreads the work."
        )
    return left, future, notes


def _on_mean_course(
    view: ScheduleView, result: Result, at: float, known: set[str]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Like `_in_order`, for slots that are mixed finely within each season."""
    left = _run_down(view, result, view.network.battery, np.zeros(len(view.network.battery)), at)
    future = view.durations.copy()
    if result.lifetime < math.inf:
        future[:] = 0
        for mix in mixes_from(result, at, mixed=True):
            np.add.at(
                future, mix.slots, np.multiply(mix.shares, max(min(mix.end, result.lifetime - at) - mix.start, 0))
            )
    has_mixes = len({slot.season for slot in result.schedule}) < len(result.schedule)
    is_assumed = at and has_mixes and not result.cycle and not known >= view.network.sensor_numbers.keys()
    return left, future, ["The computed charges are those of slots that ran in short cycles."] if is_assumed else []


def _run_down(view: ScheduleView, result: Result, charge: np.ndarray, since: np.ndarray, until: float) -> np.ndarray:
    """The charges at `until`, from each sensor's charge at its time `since`. A cycle counts by its mean."""
    instance, drain = view.network.instance, np.zeros(len(charge))
    mixes = mixes_from(result, 0.0, is_mixed(instance))
    for start, end, mix, _, factor in stretches(mixes, instance.seasons if instance.is_seasonal else ()):
        if start >= until:
            break
        if start == mix.start:
            drain[:] = 0
            for slot, share in zip(mix.slots, mix.shares, strict=True):
                drain[view.awake.of(slot)] += share * view.drain_in(slot)
        time = np.maximum(min(end, until) - np.maximum(start, since), 0)
        gain = factor * instance.rates.harvest - instance.rates.sleep - drain
        charge = np.clip(charge + gain * time, 0, instance.capacities)
    return charge


def _measured(view: ScheduleView, result: Result, at: float, charges: Mapping[str, float | str]) -> dict[str, float]:
    """A reading of a known time is brought forward to `at`."""
    instance, number = view.network.instance, view.network.sensor_numbers
    for name in charges:
        check_sensor_id(name, number, "charges")
    measured = {name: measured_charge(each, instance, number[name], "charges") for name, each in charges.items()}
    if isinstance(charges, Readings) and (earlier := {name: t for name, t in charges.times.items() if t < at}):
        sensors, (charge, since) = [number[name] for name in earlier], np.zeros((2, len(number)))
        charge[sensors], since[sensors] = [measured[name] for name in earlier], list(earlier.values())
        measured |= zip(earlier, _run_down(view, result, charge, since, at)[sensors].tolist(), strict=True)
    return measured


def _with_charges(instance: Instance, left: np.ndarray, measured: dict[str, float], dead: set[str]) -> list[Sensor]:
    """The sensors with their present charges. `full_battery` remembers the size of a cell without a capacity."""
    sensors = list(instance.sensors)
    columns = left.tolist(), instance.arrays.battery.tolist(), instance.full_batteries.tolist(), instance.capacities
    for i, (sensor, computed, battery, full, capacity) in enumerate(zip(sensors, *columns, strict=True)):
        charge = measured.get(sensor.id, computed)
        if battery < math.inf and (charge != battery or sensor.id in dead):
            size = None if capacity < math.inf else max(full, measured.get(sensor.id, 0.0))
            charge = charge if charge >= BATTERY.low else 0.0
            sensors[i] = msgspec.structs.replace(sensor, battery=charge, full_battery=size)
    return sensors
