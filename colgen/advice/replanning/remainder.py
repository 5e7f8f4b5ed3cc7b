"""`colgen.replan`: the best plan for the time that remains."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import msgspec
import numpy as np

from colgen.advice.consistency import check_sensor_id, checked_view, with_batteries, with_failures
from colgen.advice.explain.phrases import called
from colgen.advice.variants import start_clock
from colgen.argument_types import checked
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.documents.wording import counted, duration_text
from colgen.errors import InputError
from colgen.lifetime.solving import solve
from colgen.lifetime.usage.cycles import split_at
from colgen.lifetime.usage.durations import to_time
from colgen.lifetime.usage.spending import budgets_of
from colgen.network.instance import Instance
from colgen.network.values import BATTERY, shown

ROUNDING = 1e-9  # the share of a battery that counts as nothing


@checked
def replan(
    instance: Instance,
    result: Result,
    at: float | str,
    failed: Iterable[str] = (),
    charges: Mapping[str, float] | None = None,
    *,
    time_limit: float | None = None,
    **settings: Any,
) -> Result:
    """Solve for the time after `at`, starting from the slots that are still valid.

    The new result counts time from `at` and belongs to `remaining_instance` of the same arguments.
    Other keywords go to `solve`.
    """
    clock = start_clock(time_limit)
    rest = remainder(instance, result, at, failed, charges)
    time_limit = None if time_limit is None else clock.remaining()
    settings = {"cycle": rest.cycle} | settings
    return rest.noted(solve(rest.instance, warm_start=rest.warm_start, time_limit=time_limit, **settings))


@checked
def remaining_instance(
    instance: Instance,
    result: Result,
    at: float | str,
    failed: Iterable[str] = (),
    charges: Mapping[str, float] | None = None,
) -> Instance:
    """The network once the schedule has run until `at`.

    `charges` gives measured charges by id, in place of the computed ones. `failed` sensors have none, and harvest
    nothing; where every sensor is always on, they are taken out. `at` may be a text such as "30d".
    The rules that the result lists join the network's own.
    """
    return remainder(instance, result, at, failed, charges).instance


class Remainder(NamedTuple):
    at: float
    instance: Instance
    warm_start: Result  # with the slots that have not run yet
    cycle: float | None
    notes: list[str]

    def noted(self, result: Result) -> Result:
        return msgspec.structs.replace(result, notes=[*result.notes, *self.notes])


def remainder(
    instance: Instance, result: Result, at: float | str, failed: Iterable[str], charges: Mapping[str, float] | None
) -> Remainder:
    view, unit = checked_view(instance, result), instance.rates.time_unit
    at, dead = to_time(at, unit, "--at"), {failed} if isinstance(failed, str) else set(failed)
    if at > result.lifetime * (1 + OPTIMALITY_GAP) and not charges:
        ends, asked = duration_text(result.lifetime, unit), duration_text(at, unit)
        raise InputError(f"the schedule ends at {ends}, before {asked}; a later time needs measured charges", "--at")
    stated = _stated_charges(instance, dead, charges or {})
    past, future = split_at(result, at)
    network, budgets, spent = view.network, budgets_of(view.network), view.spent(past)
    left, limited = network.battery + budgets.net_harvest * at - spent, np.isfinite(network.battery)
    rounding = ROUNDING * (network.battery + instance.rates.harvest * at)
    overdrawn = np.flatnonzero((left < -rounding) & (spent > 0) & (budgets.net_harvest > 0))
    # What is left of a nearly empty battery is mostly rounding, so it gets what the rest of the schedule needs.
    if (nearly_empty := limited & (abs(left) < rounding)).any():
        needed = view.spent(future) - budgets.net_harvest * future[future < math.inf].sum()
        left = np.where(nearly_empty, np.minimum(needed, 2 * rounding), left)
    names, changed = instance.arrays.sensor_ids, np.flatnonzero(limited & (left != network.battery)).tolist()
    batteries = {names[s]: float(left[s]) if left[s] >= BATTERY.low else 0.0 for s in changed}
    notes = []
    if short := [names[s] for s in overdrawn.tolist() if names[s] not in stated.keys() | dead]:
        notes.append(
            f"By then the schedule has drawn more from {called('sensor', short)} than had been harvested, and such "
            "a battery counts as empty. A shorter --cycle spreads the work."
        )
    if result.rules:
        instance = instance.replace(rules=(*instance.rules, *result.rules))
        notes.append(
            f"The network now holds the {counted(len(result.rules), 'rule')} that the separator had found. Any others "
            "are kept only if the separator is given again."
        )
    if at and instance.arrays.min_share.any():
        notes.append("The shares hold for the new schedule alone, whatever was covered before it.")
    remaining = with_failures(with_batteries(instance, batteries | stated), dead)
    cycle = result.cycle.period if result.cycle else None
    to_come = zip(result.schedule, future.tolist(), strict=True)
    slots = [msgspec.structs.replace(slot, duration=time) for slot, time in to_come if time]
    return Remainder(at, remaining, msgspec.structs.replace(result, schedule=slots), cycle, notes)


def _stated_charges(instance: Instance, failed: set[str], charges: Mapping[str, float]) -> dict[str, float]:
    sensors = {sensor.id: sensor for sensor in instance.sensors}
    for place, names in (("--failed", sorted(failed)), ("charges", charges)):
        for name in names:
            check_sensor_id(name, sensors, place)
    for name, charge in charges.items():
        BATTERY.check(charge, f"the charge of {shown(name)}")
        if sensors[name].mains:
            raise InputError(f"sensor {shown(name)} is on mains and has no charge", "charges")
    return {name: float(charge) for name, charge in charges.items()}
