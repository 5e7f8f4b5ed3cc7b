"""Choose between the old plan, a patched one and the solver's, and say who must change."""

import math
from collections.abc import Mapping
from typing import Any

import msgspec

from colgen.advice.consistency import MismatchError, checked_view
from colgen.advice.explain.phrases import called
from colgen.advice.replanning.changes import parents_in, with_other_parents
from colgen.advice.replanning.old_plan import NewPlan, OldPlan
from colgen.advice.replanning.remainder import Remainder
from colgen.advice.running_order import period_of
from colgen.advice.variants import STOPPED_BY
from colgen.checking.clock import with_grace
from colgen.documents.display.wording import counted, duration_text
from colgen.documents.result import OPTIMALITY_GAP, Result, Slot, heuristic_status, relative_gap
from colgen.errors import InputError
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import to_period, with_cycle
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.values import Allowed
from pricing.support.deadline import Deadline

SOLVE_SHARE = 0.5  # of a time limit, where the changes are limited
SEARCH_SHARE = 0.8  # of the time that the solve leaves; the rest is for checking
NEARLY = 0.9  # without a limit, a plan that has fewer changes and this share of the lifetime gets a note
ROUGH = "The plans were compared in haste: the old one may last longer, and fewer sensors may have to change."
FAR = 1e3  # where the best plan never ends, the search aims at so many times as long as the old one has lasted


class Choice:
    """Make this before the solve, with the solve's keywords as `settings`. Then give its result to `chosen`."""

    def __init__(self, rest: Remainder, max_changes: int | None, settings: Mapping[str, Any], clock: Deadline) -> None:
        self.rest, self.limit, self.clock = rest, max_changes, clock
        self.gap, self.seed = max(settings.get("gap", 0), OPTIMALITY_GAP), settings.get("seed", 0)
        self.period = to_period(settings.get("cycle"), rest.instance)
        self._is_own_method = settings.get("method", "fast") not in ("fast", "textbook")
        self._obstacle = None
        if settings.get("separator") is not None:
            self._obstacle = "a separator would have to approve each patched slot"
        elif self.period not in (None, period_of(rest.result)) and len(rest.result.schedule) > 1:
            self._obstacle = "another --cycle changes every timetable"
        if max_changes is not None:
            Allowed(0, 2**63, whole=True).check(max_changes, "--max-changes")
            if self._obstacle or rest.instance.arrays.min_share.any():
                cause = self._obstacle or "a patched plan would not keep the targets' min_share"
                raise InputError(f"the changes cannot be limited, since {cause}", "--max-changes")
            clock.reserve = (1 - SOLVE_SHARE) * clock.remaining() if clock.remaining() < math.inf else 0.0

    def chosen(self, best: Result) -> Result:
        """The longest plan within the limit. Of those that are as good as the solver's, the one with fewest changes."""
        clock = self.clock
        clock.reserve = 0.0
        old = OldPlan(self.rest, with_grace(clock.expired))
        if best.status == "interrupted":
            clock.interrupt()
        with clock.catching_interrupts():
            unchanged = old.unchanged()
            best = msgspec.structs.replace(best, changes=old.changes_in(best))
            limit = len(old.living) if self.limit is None else self.limit
            enough = min(best.lifetime * (1 - 1e-9), best.upper_bound * (1 - self.gap + OPTIMALITY_GAP / 2))
            enough = enough if best.schedule else math.inf
            found = [best] if best.schedule and _count(best) <= limit else []
            if not self._obstacle and (self.limit is not None or not self._is_own_method):
                found = self._with_others(old, best, found, unchanged, limit, enough)
            if not found and best.schedule:
                raise self._refusal(old, best, unchanged, enough)
        chosen = max(found, key=lambda each: (min(each.lifetime, enough), -_count(each)), default=best)
        notes = [*chosen.notes, *self._notes(chosen, best, found, enough), *[ROUGH] * old.is_rough]
        lasts = unchanged.lifetime if unchanged.lifetime < math.inf else None
        return msgspec.structs.replace(chosen, old_lifetime=lasts, notes=notes, seconds=clock.elapsed())

    def _with_others(
        self, old: OldPlan, best: Result, found: list[Result], unchanged: NewPlan, limit: int, enough: float
    ) -> list[Result]:
        if best.schedule and not best.changes and unchanged.lifetime * (1 - OPTIMALITY_GAP) <= best.lifetime:
            return found
        is_optimal = relative_gap(unchanged.lifetime, best.upper_bound) <= OPTIMALITY_GAP
        if self.limit is not None or unchanged.lifetime >= enough or is_optimal:
            kept = self._as_results(old, best, unchanged)
            if kept and (unchanged.lifetime >= enough or is_optimal):
                return kept
            found = found + kept
        limit = min(limit, _count(best) - 1)
        if limit < 1 or not old.result.schedule or (self.limit is None and self.clock.expired()):
            return found
        from colgen.advice.replanning.patching import patched
        from colgen.advice.replanning.rerouting import can_reroute, rerouted

        deadline, horizon = self.clock.share(SEARCH_SHARE), best.lifetime
        if horizon == math.inf:
            horizon = FAR * (min(old.at + unchanged.lifetime, 1e100) or 1.0)
        is_brief = self.limit is None
        if can_reroute(old):
            plan = rerouted(old, limit, horizon, min(enough, horizon), is_brief, self.seed, deadline)
        else:
            plan = patched(
                old, best.schedule[0], limit, min(horizon, enough * (1 + OPTIMALITY_GAP)), is_brief, self.seed, deadline
            )
        if plan and (self.limit is not None or plan.lifetime >= NEARLY * enough):
            found = found + [each for each in self._as_results(old, best, plan) if _count(each) <= limit]
        return found

    def _as_results(self, old: OldPlan, best: Result, plan: NewPlan) -> list[Result]:
        """The plan as a result with the solver's bound; or no result, if it is empty or the checker refuses it."""
        if not plan.schedule:
            return []
        bound = max(best.upper_bound, plan.lifetime)
        status, gap = heuristic_status(plan.lifetime, bound), relative_gap(plan.lifetime, bound)
        if status == "feasible":
            is_stopped = best.status == "time_limit" or self.clock.was_short
            status = "interrupted" if self.clock.interrupted else "time_limit" if is_stopped else "gap_limit"
        keys = plan._asdict() | {"schedule": _without_needless_parents(old, plan.schedule), "cycle": None}
        keys["lowest_charges"] = {}
        pricer = best.pricer and msgspec.structs.replace(best.pricer, slots=None)
        result = msgspec.structs.replace(best, **keys, status=status, upper_bound=bound, gap=gap, pricer=pricer)
        period = self.period or (old.period if plan.lifetime < math.inf else None)
        try:
            view = checked_view(self.rest.instance, result)
        except MismatchError:  # as when a plan that ends early misses a target's share
            return []
        result = with_warnings(view.network, with_cycle(view.network, result, period, view.schedule.columns))
        return [msgspec.structs.replace(result, changes=old.changes_in(result))]

    def _notes(self, chosen: Result, best: Result, found: list[Result], enough: float) -> list[str]:
        notes = []
        if self.limit is None and (other := min(found, key=_count, default=chosen)) is not chosen:
            few, loss = counted(_count(other), "change"), 100 * (1 - other.lifetime / chosen.lifetime)
            notes.append(f"With only {few}, a plan lasts {loss:.3g}% less; --max-changes limits them.")
        if self.limit is not None and chosen.schedule and best.lifetime > chosen.lifetime < enough:
            more = 100 * (best.lifetime / chosen.lifetime - 1)
            lasts = _lasts(best) + f", or {more:.3g}% longer" * (more < math.inf)
            notes.append(
                f"With {counted(_count(best), 'change')}, a plan {lasts}. The bound is for any number of changes, and "
                f"{'this plan is the best found' if self.limit else 'this is the old plan'}."
            )
        if (self.clock.expired() or self.clock.was_short) and (chosen.changes or chosen.lifetime < enough):
            cause = STOPPED_BY["interrupted" if self.clock.interrupted else "time_limit"]
            notes.append(f"{cause} stopped the search for a plan with few changes.")
        return notes

    def _refusal(self, old: OldPlan, best: Result, unchanged: NewPlan, enough: float) -> InputError:
        """It names a number of changes that suffices, and first tries one for each broken route."""
        was_short, first = self.clock.was_short, next(old.mixes(), None)
        routed = [(i, old.router.routed(old.duties(i), old.parents(i))) for i in (first.slots if first else ())]
        moved = sorted(
            {name for i, (slot, parents) in routed for name in with_other_parents(old.parents(i), parents, slot)}
        )
        why = f", as the routes of {called('sensor', moved)} are broken" if moved else ""
        within, when = counted(self.limit or 0, "change"), " in time" * was_short
        cause = f"the old plan cannot go on{why}, and no plan with at most {within} was found{when}"
        tries_more = len(moved) > (self.limit or 0) and not self.clock.expired()
        others = self._with_others(old, best, [], unchanged, len(moved), enough) if tries_more else []
        fewest = min([*others, best], key=_count)
        remedy = f"with {counted(_count(fewest), 'change')}, a plan {_lasts(fewest)}"
        return InputError(f"{cause}; {remedy}", "--max-changes")


def _lasts(result: Result) -> str:
    return f"lasts {duration_text(result.lifetime, result.time_unit)}" if result.lifetime < math.inf else "never ends"


def _count(result: Result) -> int:
    return len(result.changes or ())


def _without_needless_parents(old: OldPlan, slots: list[Slot]) -> list[Slot]:
    """A slot lists parents only if the fewest hops would give others."""
    if not any(slot.parents for slot in slots):
        return slots
    view = ScheduleView(old.network, bare := [msgspec.structs.replace(slot, parents=None) for slot in slots])

    def needs_parents(i: int) -> bool:
        listed = slots[i].parents or {}
        usual = parents_in(view, i) if listed else {}
        return any(parent not in usual[name] for name, parent in listed.items())

    return [slots[i] if needs_parents(i) else bare[i] for i in range(len(slots))]
