"""`colgen.tidy`: a simpler schedule of the same length."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from colgen.advice.consistency import checked_network
from colgen.advice.tidy.durations import drop_slots, lengthen_slots
from colgen.advice.tidy.minimal_columns import pruned
from colgen.advice.tidy.working_schedule import WorkingSchedule
from colgen.advice.variants import start_clock
from colgen.argument_types import checked
from colgen.documents.result import OPTIMALITY_GAP, Result, Slot, relative_gap
from colgen.errors import InputError, SolverError
from colgen.lifetime.conversion import to_options, to_slot, to_slots
from colgen.network.compiled import Network
from colgen.network.instance import Instance
from colgen.network.values import Allowed
from pricing.configurations import valid_columns
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists

INTERRUPTED = "Ctrl-C stopped the tidying early."
OUT_OF_TIME = "The time limit stopped the tidying early."


class PassParams(NamedTuple):
    most: int = 4
    most_if_large: int = 2
    worthwhile: float = 0.97  # another pass follows one that leaves at most this share of the wake-ups


PARAMS = PassParams()


@checked
def tidy(
    instance: Instance,
    result: Result,
    *,
    min_slot: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Result:
    """The same lifetime, bound, prices and status, with no needless sensor or range, few slots and few wake-ups.

    With `min_slot`, no slot is shorter than that. This may cost lifetime: a note says how much, and a result that is
    no longer optimal has the status "gap_limit". The time limit and Ctrl-C end the work early, with a note.
    """
    if min_slot is not None:
        Allowed(0, 1e300).check(min_slot, "--min-slot")
    Allowed(0, 2**63, whole=True).check(seed, "--seed")
    deadline = start_clock(time_limit)
    with deadline.catching_interrupts():
        network = checked_network(instance, result)
        if not result.schedule:
            return result
        if result.lifetime == math.inf:
            endless = next(slot for slot in result.schedule if slot.duration == math.inf)
            schedule = [to_slot(network, pruned(network.problem, to_options(network, endless)), math.inf)]
        else:
            schedule = _tidied(network, result, min_slot or 0.0, seed, deadline)
        notes = [text for text in result.notes if text not in (INTERRUPTED, OUT_OF_TIME)]
        if deadline.expired():
            notes.append(INTERRUPTED if deadline.interrupted else OUT_OF_TIME)
    tidied = msgspec.structs.replace(result, schedule=schedule, notes=notes)
    return _with_new_lifetime(tidied, min_slot) if min_slot else tidied


def _tidied(network: Network, result: Result, min_slot: float, seed: int, deadline: Deadline) -> list[Slot]:
    columns = [to_options(network, slot).astype(np.int64) for slot in result.schedule]
    if not valid_columns(network.problem, as_lists(columns)).all():
        raise InputError("a slot has a range that is not the distance to a target; solve again")
    working = WorkingSchedule(network, columns, [slot.duration for slot in result.schedule], seed, deadline)
    _simplify(working)
    if min(working.durations) < min_slot:
        lengthen_slots(working, min_slot)
        if not working.columns:
            raise InputError(f"found no configuration that can run for {min_slot:g}", "--min-slot")
        _simplify(working, retiming=False)
    overdrawn = working.spending(slice(None)) > working.allowance * (1 + 1e-11)
    if overdrawn.any() or not valid_columns(network.problem, as_lists(working.columns)).all():
        raise SolverError("internal error: tidying broke the schedule; please report it with the instance")
    return to_slots(network, as_lists(working.columns), np.array(working.durations))


def _simplify(working: WorkingSchedule, *, retiming: bool = True) -> None:
    """Keep the pass with the fewest wake-ups and slots together, among those that add to neither."""
    working.prune()
    lifetime, first = sum(working.durations), working.size()
    best, kept = first, (list(working.columns), list(working.durations))
    for number in range(PARAMS.most_if_large if working.large else PARAMS.most):
        if working.deadline.expired():
            break
        if retiming:
            drop_slots(working, lifetime)
            working.reorder()
        working.reduce_wake_ups(looking_ahead=number > 0)
        working.merge()
        working.prune()
        before, size = best, working.size()
        if size[0] <= first[0] and sum(size) < sum(best):
            best, kept = size, (list(working.columns), list(working.durations))
        working.columns, working.durations = list(kept[0]), list(kept[1])
        if number and best[0] > PARAMS.worthwhile * before[0]:
            break


def _with_new_lifetime(result: Result, min_slot: float) -> Result:
    lifetime = sum(slot.duration for slot in result.schedule)
    if math.isclose(lifetime, result.lifetime, rel_tol=1e-10):
        lifetime = result.lifetime
    cost = "no lifetime"
    if lifetime < result.lifetime:
        loss = result.lifetime - lifetime
        cost = f"{loss:.4g} of the lifetime {result.lifetime:.8g} ({100 * loss / result.lifetime:.3g}%)"
    notes = [*result.notes, f"Slots of at least {min_slot:g} cost {cost}."]
    gap, status = relative_gap(lifetime, result.upper_bound), result.status
    if gap > OPTIMALITY_GAP and status == "optimal":
        status = "gap_limit"
    return msgspec.structs.replace(result, lifetime=lifetime, gap=gap, status=status, notes=notes)
