"""Tidy a result so that its routes keep the limits, and say what that costs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from colgen.advice.consistency import checked_view, refuse_separated
from colgen.advice.tidy.as_solved import AsSolved
from colgen.advice.tidy.costs import (
    CHANGES_LOST,
    INTERRUPTED,
    OUT_OF_TIME,
    ROUTES_NOTE,
    UNCHECKED,
    lasting_notes,
    with_cost,
)
from colgen.advice.tidy.durations import best_durations
from colgen.advice.tidy.parents.narrowing import Narrowed, Narrowing, has_only_flows
from colgen.advice.tidy.parents.tree_search import compile_annealing
from colgen.advice.tidy.parents.usage import RouteLimits, Usage
from colgen.advice.tidy.tidier import Tidier, length
from colgen.documents.display.wording import counted, some_names
from colgen.documents.result import OPTIMALITY_GAP, Result, Slot
from colgen.errors import InputError, SolverError
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import with_cycle
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance
from colgen.network.values import shown
from pricing.support.deadline import Deadline


class TimeShares(NamedTuple):
    """Of what is left of a time limit."""

    tidying: float = 0.2
    narrowing: float = 0.85


PARAMS = TimeShares()


class RouteTidier(NamedTuple):
    instance: Instance
    limits: RouteLimits
    tidy: Callable[..., Result]  # keeps any limits on slots, but none on routes
    limits_slots: bool
    seed: int

    def tidied(self, result: Result, deadline: Deadline) -> Result:
        instance, limits, flag = self.instance, self.limits, "--max-hops" if self.limits.hops else "--max-parents"
        if not instance.sinks:
            raise InputError("the network has no sink, and so no routes to limit", flag)
        simpler = self.tidy(instance, result, time_limit=PARAMS.tidying * deadline.remaining())
        if not simpler.schedule:
            return simpler
        network, as_given = compile_network(instance), replace(result, notes=lasting_notes(result))
        usage, given_usage = (Usage(ScheduleView(network, each.schedule)) for each in (simpler, result))
        if limits.allow(usage) or (limits.allow(given_usage) and not self.limits_slots):
            kept = simpler if limits.allow(usage) else as_given
            return with_cost(kept, kept, self._subject())
        refuse_separated(result, flag)
        if has_only_flows(instance) and (limits.parents == 1 or limits.hops):
            with deadline.paused():
                compile_annealing()
        clock = deadline.share(PARAMS.narrowing)
        start = (given_usage, result) if self.limits_slots else (usage, simpler)
        narrowed = Narrowing(*start, limits, self.seed, clock).best()
        if not narrowed.result.schedule:
            raise InputError(self._none_found(narrowed.result, clock.expired()), flag)

        final = self.tidy(narrowed.instance, replace(narrowed.result, notes=[]), time_limit=deadline.remaining())
        slots = _with_parents(network, Narrowed(narrowed.instance, final))
        found = replace(as_given, schedule=slots, lifetime=final.lifetime, repeats_from=final.repeats_from)
        if not limits.parents and not self.limits_slots:
            found = self._with_short_slots(found, [usage, given_usage], result.lifetime, deadline)
        routed = replace(found, lifetime=narrowed.result.lifetime) if self.limits_slots else found
        notes = with_cost(routed, result, self._subject()).notes + [text for text in final.notes if text != UNCHECKED]
        notes += [CHANGES_LOST] * (result.changes is not None)
        notes += [INTERRUPTED] if deadline.interrupted else [OUT_OF_TIME] * deadline.was_short
        found = replace(found, notes=list(dict.fromkeys(notes)), changes=None, old_lifetime=None)
        found = with_cycle(network, with_cost(found, result, None), result.cycle_period)
        if not limits.allow(Usage(checked_view(instance, found := with_warnings(network, found)))):
            raise SolverError("internal error: the routes break their limits; please report it with the instance")
        return found

    def _none_found(self, narrowed: Result, stopped: bool) -> str:
        if self.limits.hops and narrowed.diagnosis and narrowed.diagnosis.cut_off:
            within, names = counted(self.limits.hops, "hop"), some_names([*map(shown, narrowed.diagnosis.cut_off)])
            return f"of the sensors that last for this lifetime, too few within {within} of a sink can watch {names}"
        return "found no schedule whose routes keep these limits" + " before the search was stopped" * stopped

    def _subject(self) -> str:
        limits = zip(self.limits, ("parent", "hop"), strict=True)
        return f"{ROUTES_NOTE}{' and '.join(counted(most, noun) for most, noun in limits if most)} cost"

    def _with_short_slots(self, found: Result, earlier: list[Usage], longest: float, deadline: Deadline) -> Result:
        """Add the earlier slots that keep the limit on hops. Levels hold for a whole schedule, and so rule some out."""
        short = [slot for usage in earlier for slot in usage.slots_within(self.limits.hops or math.inf)]
        if not short or not found.lifetime < longest < math.inf or self.instance.is_seasonal:
            return found
        slots = [*found.schedule, *short]
        solved = AsSolved(ScheduleView(earlier[0].view.network, slots), True, self.seed, deadline)
        tidier = Tidier(solved, found.lifetime, self.seed, deadline)
        tidier.longest = longest
        used = np.flatnonzero(durations := best_durations(tidier, solved.schedule.columns))
        timed = tidier.fitted(solved.schedule._replace(durations=durations).select(used))
        if length(timed) <= found.lifetime * (1 + OPTIMALITY_GAP):
            return found
        slots = [replace(slots[i], duration=time) for i, time in zip(used, timed.durations.tolist(), strict=True)]
        return replace(found, schedule=slots, lifetime=length(timed))


def _with_parents(network: Network, narrowed: Narrowed) -> list[Slot]:
    """Sensors without flows get their parents listed, where the whole network would give them others."""
    slots = narrowed.result.schedule
    whole, narrow = ScheduleView(network, slots), ScheduleView(compile_network(narrowed.instance), slots)
    listed = []
    for i, slot in enumerate(slots):
        hops, senders = narrow.next_hops(i), {sender for sender, _, bits in slot.flows or () if bits}
        parents = {a: whole.node_ids[b] for a, b in zip(slot.roles, hops.tolist(), strict=True) if a not in senders}
        listed.append(slot if (hops == whole.next_hops(i)).all() else replace(slot, parents=parents))
    return listed
