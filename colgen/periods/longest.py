"""How many covered periods can a network last?"""

import math
from collections.abc import Callable
from typing import NamedTuple

from colgen.documents.plan import Step
from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.periods.adapter.from_lifetime import adapt, solve_lifetime
from colgen.periods.adapter.repair import greedy_plan, repair
from colgen.periods.formulations.compact import Compact
from colgen.periods.formulations.exact import MOST_ENTRIES, solve_exactly
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import Ledger, Shift, score
from colgen.periods.search import Clock, Effort, Search, Share
from pricing.support.deadline import Deadline


class Longest(NamedTuple):
    problem: PeriodProblem  # the one that numbers the ledger's modes
    ledger: Ledger  # of covered periods only
    bound: int
    notes: list[str]


def find_longest(
    widest: PeriodProblem,
    resized: Callable[[int], PeriodProblem],
    deadline: Clock,
    effort: Effort,
    *,
    exact: bool,
    schedule: Result | None,
    progress: Callable[[Step], None] | None,
) -> Longest:
    """`widest` has the most periods that can be planned, and `resized` gives the problem for another number.

    The continuous lifetime gives the bound and the adapter a plan. Where they differ and `exact` is set, the MILP
    tries one more period at a time: the start of a covered plan is one too, so the first failure is a proof.
    """
    result = solve_lifetime(widest, deadline, effort, deadline.remaining() / 3, 1e-3)
    if result is None:
        raise KeyboardInterrupt
    bound = math.floor(min(result.upper_bound / widest.length * (1 + 1e-6), widest.uptime.sum(), widest.periods))
    if bound >= widest.periods:
        raise InputError(f"the network may last {widest.periods:,} periods or more; choose longer ones", "periods")
    notes = [result.diagnosis.reason] if result.diagnosis else []
    problem, best = widest, score(widest, [])
    if bound:
        search = Search(resized(bound), deadline, effort, progress)
        search.offer(greedy_plan(search.problem, Share(deadline, 0.2)), "greedy")
        if not search.closed():
            adapt(search, schedule or result, Share(deadline, 0.5 if exact else 1))
        problem, best = search.problem, _covered_part(search.problem, search.best.shifts)
    while exact and len(best.shifts) < bound and not deadline.expired():
        search = Search(resized(len(best.shifts) + 1), deadline, effort, progress)
        if Compact.size(search.problem) > MOST_ENTRIES:
            notes.append("the MILP that would close the gap is too large to build")
            break
        solution = solve_exactly(search, "compact", warm=False)
        if solution is not None and solution.status == "infeasible":
            bound = len(best.shifts)
        if not search.closed():
            break
        problem, best = search.problem, search.best
    return Longest(problem, best, bound, notes)


def _covered_part(problem: PeriodProblem, shifts: list[Shift]) -> Ledger:
    """Leaving a period out costs no later sensor more than it saves, so this seldom needs a second pass."""
    while True:
        ledger = score(problem, repair(problem, shifts, Deadline(1)))
        shifts = [
            shift for shift, lacking in zip(ledger.shifts, ledger.lacking, strict=True) if problem.covers(lacking)
        ]
        if len(shifts) == len(ledger.shifts):
            return ledger
