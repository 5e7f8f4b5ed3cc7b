"""Replay a schedule or a plan, and say what happened. `colgen.checking.replay` does the running."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from colgen.argument_types import checked
from colgen.checking.clock import OutOfTimeError, deadline_after, past
from colgen.checking.lifetime.faults import is_amount
from colgen.checking.replay.cells import Cells
from colgen.checking.replay.horizon import MOST_CYCLES, Horizon, endless_horizon
from colgen.checking.replay.patterns import Light, follows_series
from colgen.checking.replay.run import Conditions, Run
from colgen.checking.replay.timeline import plan_timeline, schedule_timeline
from colgen.checking.scene import Scene
from colgen.documents.display.wording import duration_text, printable, some_names
from colgen.documents.energy import foreign_energy, period_time_unit
from colgen.documents.plan import Plan
from colgen.documents.replay import Replay
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from colgen.lifetime.usage.durations import SOME_TIME, to_time
from colgen.network import values
from colgen.network.instance import Instance

_DIGITS = 8  # of the time of a failure; further ones would show only the margin for rounding
_RESERVE = "keep a reserve by solving with less battery and capacity than the cells have"


class CurveParams(NamedTuple):
    """At how many moments the charges are noted."""

    moments: int = 200
    fewest: int = 20
    charges: int = 400_000  # in all, unless that leaves too few moments
    digits: int = 6


PARAMS = CurveParams()


@checked
def replay(
    instance: Instance,
    result: Result | Plan,
    *,
    cycle: float | str | None = None,
    until: float | str | None = None,
    next_hop_only: bool = False,
    harvest_factor: float = 1.0,
    time_limit: float | None = None,
) -> Replay:
    """Run a schedule or a period plan through time as its nodes would, until a sensor that is awake runs empty.

    `instance` may have other batteries, harvests, seasons, links or retries than the solve had, and `harvest_factor`
    multiplies every harvest. `cycle` repeats the schedule at that period, by default the result's own, and `until`
    stops the replay. Each is a number in the result's unit of time, or a text such as "1d". With `next_hop_only`,
    a sensor sends all its bits to the `next_hop` of its timetable. `docs/replay.md` has the details.
    """
    values.SEASON_FACTOR.check(harvest_factor, "--harvest-factor")
    scene = Scene(instance, past(deadline_after(time_limit)))
    if isinstance(result, Plan):
        _check_plan(instance, result, cycle, next_hop_only)
        unit, period, usable = period_time_unit(instance, result.energy_model), None, result.energy_model.efficiency
        planned, timeline = len(result.periods) * result.period_length, plan_timeline(scene, result)
    else:
        _check_schedule(scene, result)
        unit, usable, cycle = scene.time_unit, 1.0, result.cycle_period if cycle is None else cycle
        period = None if cycle is None else to_time(cycle, unit, "--cycle", SOME_TIME)
        timeline = schedule_timeline(scene, result, period, next_hop_only)
        planned = math.inf if timeline.repeated else sum(mix.length for mix in timeline.once)
    cells = Cells(scene.battery * usable, instance.capacities * usable, scene.harvest * harvest_factor)
    light = Light(instance.harvest_series if follows_series(instance) else instance.seasons)
    conditions = Conditions(timeline, cells, light, scene.sleep)
    horizon = _horizon(conditions, planned, None if until is None else to_time(until, unit, "--until", SOME_TIME))
    run = _run(conditions, horizon.time, scene)

    ids, limited = instance.arrays.sensor_ids, np.flatnonzero(cells.battery < math.inf).tolist()
    curves = _shortened(np.array(run.lows).T[limited].clip(0))
    ending = _ending(instance, result, conditions, run, horizon, planned)
    notes = [_conditions_sentence(instance, period, unit, next_hop_only, harvest_factor)]
    if run.failure and not run.failure.fault:
        notes += _costs_of_averaging(conditions, run.time, horizon.time, planned, period, scene)
    if run.failure and isinstance(result, Result):
        notes += _unplanned_traffic(instance, result, next_hop_only)
    notes += _unused_settings(instance, next_hop_only)
    return Replay(
        name=result.name or instance.name,
        **ending,
        planned=planned if isinstance(result, Plan) or planned == math.inf else result.lifetime,
        time_unit=unit,
        charge_unit=instance.units.battery if instance.units else None,
        cycle=period,
        notes=notes,
        charge_left={ids[i]: max(float(run.charge[i]), 0.0) for i in limited},
        times=run.times,
        charges={ids[i]: curve for i, curve in zip(limited, curves, strict=True)},
    )


def _check_schedule(scene: Scene, result: Result) -> None:
    if not result.schedule:
        raise InputError(f"the result has no schedule to replay; its status is {result.status}")
    for number, slot in enumerate(result.schedule, 1):
        if not (is_amount(slot.duration) and slot.duration > 0):
            raise InputError(f"the duration must be positive, but is {values.shown(slot.duration)}", f"slot {number}")
        if (slot.flows is None) != (scene.instance.traffic is None):
            has, lacks = ("network", "result") if slot.flows is None else ("result", "network")
            raise InputError(f"the {has} has traffic, and the {lacks} has none; solve this network first")
    if result.time_unit not in (None, scene.time_unit):
        theirs = f"the network's in {scene.time_unit}" if scene.time_unit else "the network has no units"
        raise InputError(f"the result's times are in {result.time_unit}, but {theirs}; give the same units")


def _check_plan(instance: Instance, plan: Plan, cycle: object, next_hop_only: bool) -> None:
    if not plan.periods:
        raise InputError(f"the plan has no periods to replay; its status is {plan.status}")
    values.LENGTH.check(plan.period_length, "period_length")
    if plan.model == "static":
        raise InputError("the static model ignores batteries and routes, so its plan cannot be replayed")
    if cycle is not None:
        raise InputError("a plan cannot be cut into cycles, since it counts each waking", "--cycle")
    if next_hop_only:
        raise InputError("a plan gives each source a whole route, and is replayed along those", "--next-hop-only")
    foreign = foreign_energy(instance, plan.energy_model)
    # Ranges that shrink with the charge are defined only for a charge that nothing else changes.
    if foreign and (foreign[1] not in ("sleep_power", "harvest") or plan.model == "nakamura2"):
        raise InputError(*foreign)


def _horizon(conditions: Conditions, planned: float, until: float | None) -> Horizon:
    if until is None and planned == math.inf:
        try:
            horizon = endless_horizon(conditions)
        except OutOfTimeError:
            raise InputError("it came before the slots were read; give more time", "--time-limit") from None
    else:
        horizon = Horizon(min(planned, until or planned))
    for mix in (*conditions.timeline.once, *conditions.timeline.repeated):
        if len(mix.slots) > 1 and min(mix.length, horizon.time) > 2 * MOST_CYCLES * mix.period:
            raise InputError(f"more than {MOST_CYCLES:g} cycles cannot be replayed; take a longer one", "--cycle")
    return horizon


def _run(conditions: Conditions, end: float, scene: Scene) -> Run:
    count = max(PARAMS.fewest, min(PARAMS.moments, PARAMS.charges // len(conditions.sleep)))
    run = Run(conditions, np.linspace(0, end, count + 1)[1:], scene.check_clock)
    if run.failure and 0 < run.time < end / 2:  # too few of the moments came before it
        moments = np.append(np.linspace(0, run.time, count + 1)[1:-1], end)
        closer = Run(conditions, moments, scene.check_clock)
        return closer if closer.failure else run
    return run


def _shortened(curves: np.ndarray) -> list[list[float]]:
    """With no more digits than a picture needs, since they are most of a saved replay."""
    scale = 10.0 ** (PARAMS.digits - np.ceil(np.log10(curves.max(axis=1, keepdims=True).clip(1e-30))))
    return ((curves * scale).round() / scale).tolist()


def _ending(
    instance: Instance, result: Result | Plan, conditions: Conditions, run: Run, horizon: Horizon, planned: float
) -> dict[str, Any]:
    """The status, the lifetime and the cause, and for a failure its sensors and its slot."""
    whole, part = ("plan", "period") if isinstance(result, Plan) else ("schedule", "slot")
    if failure := run.failure:
        names = [instance.arrays.sensor_ids[i] for i in failure.empty]
        place = f"{part} {failure.slot + 1:,}"
        if failure.fault:
            lifetime, cause = run.time, f"The {whole} cannot run {place}: {failure.fault}."
        else:
            lifetime = min(float(f"{run.time:.{_DIGITS}g}"), planned)
            cause = f"Sensor {printable(names[0])} runs empty in {place}. {_account(instance, conditions, run)}"
            cause += f" Also empty then: {some_names([printable(name) for name in names[1:]])}." * (len(names) > 1)
        return {"status": "failed", "lifetime": lifetime, "cause": cause, "sensors": names, "slot": failure.slot}
    if run.time >= planned:
        return {"status": "completed", "lifetime": planned, "cause": f"The {whole} runs to its end."}
    if run.time < horizon.time:
        return {"status": "stopped", "lifetime": run.time, "cause": "The time limit stopped the replay."}
    if horizon.proves:
        cause = "The schedule repeats, and no sensor that it uses loses charge from one repeat to the next."
        return {"status": "endless", "lifetime": math.inf, "cause": cause}
    return {"status": "stopped", "lifetime": run.time, "cause": "Nothing fails by then; --until says how far to look."}


def _account(instance: Instance, conditions: Conditions, run: Run) -> str:
    """Where the charge of the first empty sensor went."""
    assert run.failure
    sensor, cells = run.failure.empty[0], conditions.cells
    if run.was_empty[sensor]:
        return "It had already been empty while asleep."
    unit = f" {instance.units.battery}" if instance.units and instance.units.battery else ""
    battery, gained = cells.battery[sensor], cells.harvest[sensor] * conditions.light.total_by(run.time)

    def amount(charge: float) -> str:
        return f"{float(f'{charge:.4g}'):,.12g}{unit}"

    if not gained:
        return f"It has spent its {amount(battery)}."
    account = f"It has spent its {amount(battery)} and the {amount(gained)} that it has harvested so far"
    if (lost := battery + gained - run.spent[sensor]) > 1e-6 * (battery + gained):
        return f"{account}, less {amount(lost)} that its full cell could not store."
    return f"{account}."


def _conditions_sentence(
    instance: Instance, period: float | None, unit: str | None, next_hop_only: bool, harvest_factor: float
) -> str:
    ways = ["in order" if period is None else f"in cycles of {duration_text(period, unit)}"]
    if instance.rates.harvest.any():
        course = "its series" if follows_series(instance) else "the seasons" if instance.seasons else ""
        harvest = "the harvest" if harvest_factor == 1 else f"{harvest_factor:g} times the harvest"
        ways.append(f"with {harvest} following {course}" if course else f"with {harvest} at a steady rate")
        ways.append(f"with cells that {'fill up' if (instance.capacities < math.inf).any() else 'hold any amount'}")
    if instance.traffic is not None:
        ways.append("with retries" if instance.traffic.retries else "without retries")
        ways.append("along next_hop alone" if next_hop_only else "with the flows split as planned")
    return f"Replayed {', '.join(ways)}."


def _unused_settings(instance: Instance, next_hop_only: bool) -> Iterator[str]:
    if instance.harvest_series and not follows_series(instance):
        yield "The harvest_series is not used, since its means are not the seasons."
    if next_hop_only and instance.traffic is None:
        yield "The network has no traffic, so --next-hop-only changes nothing."


def _costs_of_averaging(
    conditions: Conditions, failed_at: float, end: float, planned: float, period: float | None, scene: Scene
) -> Iterator[str]:
    """A solve averages a mix's slots and a season's light. Replaying with each average in turn shows its cost."""
    timeline, lasts = conditions.timeline, failed_at

    def gain_of(averaged: Conditions) -> str | None:
        nonlocal lasts
        before, run = lasts, Run(averaged, np.array([end]), scene.check_clock)
        if (lasts := max(run.time, before)) <= before * (1 + OPTIMALITY_GAP):
            return None
        return "at least " * (not run.failure and lasts < planned) + duration_text(lasts - before, scene.time_unit, 4)

    if any(len(mix.slots) > 1 for mix in (*timeline.once, *timeline.repeated)):
        conditions = conditions._replace(timeline=timeline.blended(conditions.sleep))
        if (cost := gain_of(conditions)) and period is None:
            yield f"Running the slots one after another costs {cost}. Let them take turns, with a short --cycle."
        elif cost:
            yield (
                f"The cycle costs {cost}: within each one, a battery dips below the mean course that the solve "
                f"counts on. Take a shorter --cycle, or {_RESERVE}."
            )
    if follows_series(scene.instance) and (cost := gain_of(conditions._replace(light=Light(scene.instance.seasons)))):
        yield f"Nights and weather cost {cost}, as a solve knows only each season's mean. For those, {_RESERVE}."


def _unplanned_traffic(instance: Instance, result: Result, next_hop_only: bool) -> Iterator[str]:
    if result.with_retries and instance.traffic and instance.traffic.retries:
        yield "The schedule was planned without retries; `colgen solve --retries` plans for them."
    senders = ([flow[0] for flow in slot.flows or () if flow[2] > 0] for slot in result.schedule)
    if next_hop_only and any(len(set(own)) < len(own) for own in senders):
        yield "The schedule splits some sensors' bits; `colgen tidy --max-parents 1` plans for one parent each."
