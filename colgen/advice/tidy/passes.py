"""`colgen.tidy`: a simpler schedule of the same length."""

import functools
import math

import msgspec
import numpy as np

from colgen.advice.consistency import checked_view, has_rules
from colgen.advice.tidy.as_solved import AsSolved
from colgen.advice.tidy.costs import (
    CHANGES_LOST,
    INTERRUPTED,
    OUT_OF_TIME,
    OVERSIZED,
    UNCHECKED,
    lasting_notes,
    with_cost,
)
from colgen.advice.tidy.last_resorts import longest_slots
from colgen.advice.tidy.minimal_columns import pruned
from colgen.advice.tidy.simplifying import is_oversized, simplified
from colgen.advice.tidy.slot_limit import within_limits
from colgen.advice.tidy.tidier import SlotLimits, Tidier, length
from colgen.advice.variants import start_clock
from colgen.argument_types import checked
from colgen.checking.clock import OutOfTimeError
from colgen.checking.lifetime.schedule import schedule_faults
from colgen.checking.scene import Scene
from colgen.documents.display.wording import counted, duration_text
from colgen.documents.result import Result, Slot
from colgen.engine.schedule import Schedule
from colgen.errors import InputError, SolverError
from colgen.lifetime.kinds import as_slots
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import with_cycle
from colgen.lifetime.usage.durations import to_time
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.instance import Instance
from colgen.network.values import Allowed
from pricing.support.sparse import empty_lists

WITHIN_REACH = 0.3  # a limit of this share of the slots may be met by simplifying alone
BROKEN = "internal error: tidying broke the schedule; please report it with the instance"


@checked
def tidy(
    instance: Instance,
    result: Result,
    *,
    min_slot: float | str | None = None,
    max_slots: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    max_parents: int | None = None,
    max_hops: int | None = None,
) -> Result:
    """The same lifetime, bound, prices and status, with no needless sensor or range, few slots and few wake-ups.

    With `min_slot`, no slot is shorter than that, and with `max_slots` there are no more slots than that. These may
    cost lifetime: a note says how much, and a result that is no longer optimal has the status "gap_limit". The time
    limit and Ctrl-C end the work early, and a very large schedule is only partly tidied, each with a note.
    `min_slot` may be a text such as "10min". In a result with a cycle, it is a slot's length within one cycle.
    All rules are kept. A result that lists a separator's keeps its configurations, which are only re-timed and ordered.
    With seasons, each mix is tidied within its seasons, unless the limits call for one mix for all of them.

    With `max_parents`, no sensor sends to more nodes than that over the whole schedule, and with `max_hops` no bit
    takes more hops. These too may cost lifetime. `docs/routes.md` has the details.
    """
    shortest = to_time(min_slot or 0.0, instance.rates.time_unit, "--min-slot")
    for flag, most in (("--max-slots", max_slots), ("--max-parents", max_parents), ("--max-hops", max_hops)):
        if most is not None:
            Allowed(1, 2**63, whole=True).check(most, flag)
    Allowed(0, 2**63, whole=True).check(seed, "--seed")
    deadline = start_clock(time_limit)
    if max_parents or max_hops:
        from colgen.advice.tidy.parents.limiting import RouteTidier
        from colgen.advice.tidy.parents.usage import RouteLimits

        plain = functools.partial(tidy, min_slot=min_slot, max_slots=max_slots, seed=seed)
        tidier = RouteTidier(instance, RouteLimits(max_parents, max_hops), plain, bool(shortest or max_slots), seed)
        with deadline.catching_interrupts():
            return tidier.tidied(result, deadline)
    notes = lasting_notes(result)
    with deadline.catching_interrupts():
        try:
            view = checked_view(instance, result, deadline)
            if not result.schedule:
                return result
            solved = AsSolved(view, bool(result.rules), seed, deadline)
            if not solved.subproblem.valid(solved.schedule.columns).all():
                raise InputError("a slot has a range that is not the distance to a target; solve again")
            if instance.is_seasonal and length(solved.schedule) < math.inf:
                from colgen.advice.tidy.by_season import SeasonTidier

                schedule = SeasonTidier(view, result, _tidied, seed, deadline).slots(shortest, max_slots)
                result, oversized = _with_mixes(view, result, schedule), False
            else:
                in_all = _in_all(result, shortest)
                count = min(
                    max_slots or len(view.slots), view.durations.sum() / in_all * (1 + 1e-12) if in_all else math.inf
                )
                found = _tidied(Tidier(solved, result.lifetime, seed, deadline), SlotLimits(max(int(count), 1), in_all))
                schedule, oversized = _as_checked_slots(view, solved, result, found), is_oversized(found)
        except OutOfTimeError:
            view, oversized = None, False
            schedule = longest_slots(instance, result, _in_all(result, shortest), max_slots)
    notes += [OVERSIZED] if oversized else []
    notes += [INTERRUPTED if deadline.interrupted else OUT_OF_TIME] if deadline.expired() else []
    if not schedule:
        raise _none_found(result, shortest, deadline.expired())
    if _repeats(result) and not result.cycle and not instance.is_seasonal:
        stretch = max(1.0, shortest * (1 + 1e-15) / min(slot.duration for slot in schedule))
        schedule = [msgspec.structs.replace(slot, duration=slot.duration * stretch) for slot in schedule]
    tidied = msgspec.structs.replace(result, schedule=schedule, notes=notes)
    if result.changes is not None and schedule != result.schedule:
        tidied = msgspec.structs.replace(tidied, changes=None, old_lifetime=None, notes=[*notes, CHANGES_LOST])
    if view is None and schedule == result.schedule:
        return msgspec.structs.replace(tidied, notes=[*notes, UNCHECKED])
    if shortest or max_slots:
        tidied = _with_new_lifetime(tidied, shortest, max_slots)
    # Dips and warnings depend on the order of the slots.
    network = (view or checked_view(instance, tidied)).network
    return with_warnings(network, with_cycle(network, tidied, result.cycle_period))


def _repeats(result: Result) -> bool:
    return result.lifetime == math.inf > sum(slot.duration for slot in result.schedule)


def _in_all(result: Result, min_slot: float) -> float:
    """The least time of a slot over all cycles. Slots that repeat without a cycle can be made as long as wanted."""
    whole = sum(slot.duration for slot in result.schedule)
    if result.cycle and whole < math.inf:
        return min_slot * (whole / min(result.cycle.period, result.lifetime))
    return 0.0 if _repeats(result) else min_slot


def _tidied(tidier: Tidier, limits: SlotLimits) -> Schedule:
    """No schedule where no way is found."""
    solved, schedule = tidier.solved, tidier.solved.schedule
    if length(schedule) == math.inf:
        return pruned(tidier, schedule.select(schedule.durations.argmax(0, keepdims=True)))
    if tidier.problem.spare >= tidier.problem.weight.sum() and not solved.network.instance.barriers:  # no job at all
        return Schedule(tidier.subproblem.columns(empty_lists(1)), np.array([tidier.longest]))
    # Simplifying may meet the limit on the slots for nothing. Far above that limit, it would only take time.
    if limits.allow(schedule) or (limits.most_slots >= WITHIN_REACH * schedule.columns.size):
        schedule = simplified(tidier, schedule, limits.shortest * limits.allow(schedule))
    if limits.allow(schedule):
        return schedule
    found = within_limits(tidier, schedule, limits)
    return simplified(tidier, found, limits.shortest) if found.columns.size else found


def _as_checked_slots(view: ScheduleView, solved: AsSolved, result: Result, schedule: Schedule) -> list[Slot]:
    network = solved.network
    slots, schedule = as_slots(network, schedule)
    sound = bool(solved.subproblem.valid(schedule.columns).all())
    if has_rules(network.instance, result):
        sound = sound and not any(schedule_faults(Scene(network.instance), slots, _repeats(result), result.rules))
    elif sound and 0 < (time := length(schedule)) < math.inf:
        rates, spent = network.instance.rates, schedule.spending(network.problem.sensors)
        battery = np.where((network.battery < math.inf) & (result.lifetime == math.inf), 0, network.battery)
        allowed = (battery + rates.harvest * time) * (1 + 1e-9) - rates.sleep * time
        sound = (spent <= np.maximum(allowed, view.spent() * (1 + 1e-11)))[schedule.columns.batteries.items].all()
    if not sound:
        raise SolverError(BROKEN)
    return slots


def _with_mixes(view: ScheduleView, result: Result, slots: list[Slot]) -> Result:
    """Check the tidied mixes, and give the result the `repeats_from` that they need."""
    is_one_mix = not any(slot.season for slot in slots)
    repeats_from = 0 if is_one_mix and _repeats(result) else result.repeats_from
    if any(schedule_faults(Scene(view.network.instance), slots, _repeats(result), result.rules, repeats_from)):
        raise SolverError(BROKEN)
    return msgspec.structs.replace(result, repeats_from=repeats_from)


def _none_found(result: Result, min_slot: float, stopped: bool) -> InputError:
    when = " before the search was stopped" * stopped
    if _repeats(result):
        return InputError(f"found no schedule within these limits that lives on its harvest{when}")
    if min_slot:
        time = duration_text(min_slot, result.time_unit, 6)
        return InputError(f"found no configuration that can run for {time}{when}", "--min-slot")
    return InputError(f"found no schedule of so few slots{when}", "--max-slots")


def _with_new_lifetime(result: Result, min_slot: float, max_slots: int | None) -> Result:
    lifetime = sum(slot.duration for slot in result.schedule) if result.lifetime < math.inf else math.inf
    slots = f"At most {counted(max_slots, 'slot')}" if max_slots else "Slots"
    at_least = f" of at least {duration_text(min_slot, result.time_unit, 6)}" if min_slot else ""
    subject = f"{slots}{at_least} cost{'s' * (max_slots == 1)}"
    return with_cost(msgspec.structs.replace(result, lifetime=lifetime), result, subject)
