"""How many covered periods can a network last?"""

import math
from collections.abc import Callable
from typing import NamedTuple

from colgen.documents.plan import Plan
from colgen.documents.result import relative_gap
from colgen.errors import InputError
from colgen.periods.adapter.from_lifetime import adapt, solve_lifetime
from colgen.periods.adapter.repair import greedy_plan, repair
from colgen.periods.conversion import to_plan
from colgen.periods.formulations.compact import Compact
from colgen.periods.formulations.exact import MOST_ENTRIES, solve_exactly
from colgen.periods.methods import Method
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import Evaluation, Shift, evaluate
from colgen.periods.search import Run, Search
from pricing.support.deadline import Deadline


class LongestParams(NamedTuple):
    """Shares are of the time that is left."""

    lifetime_share: float = 1 / 3
    lifetime_gap: float = 1e-3  # the bound is rounded down to whole periods anyway
    greedy_share: float = 0.2
    adapter_share: float = 0.5  # where the MILP follows it


PARAMS = LongestParams()


def plan_longest(resized: Callable[[int], PeriodProblem], most: int, method: Method, run: Run) -> Plan:
    """`resized` gives the problem for a number of periods, of which `most` can be planned.

    The continuous lifetime gives the bound and the adapter a plan. Where they differ, the method milp
    tries one more period at a time: the start of a covered plan is one too, so the first failure is a proof.
    """
    widest, deadline, exact = resized(most), run.deadline, method.name == "milp"
    result = solve_lifetime(widest, run, deadline.remaining() * PARAMS.lifetime_share, PARAMS.lifetime_gap)
    if result is None:
        raise KeyboardInterrupt
    bound = math.floor(min(result.upper_bound / widest.length * (1 + 1e-6), widest.uptime.sum(), widest.periods))
    if bound >= widest.periods:
        raise InputError(f"the network may last {widest.periods:,} periods or more; choose longer ones", "periods")
    notes = widest.notes + ([result.diagnosis.reason] if result.diagnosis else [])
    problem, best = widest, evaluate(widest, [])
    if bound:
        search = Search(resized(bound), run)
        search.offer(greedy_plan(search.problem, deadline.share(PARAMS.greedy_share)), "greedy")
        if not search.closed():
            adapt(search, method.schedule or result, deadline.share(PARAMS.adapter_share if exact else 1))
        problem, best = search.problem, _covered_part(search.problem, search.best.shifts)
    while exact and len(best.shifts) < bound and not deadline.expired():
        search = Search(resized(len(best.shifts) + 1), run)
        if Compact.size(search.problem) > MOST_ENTRIES:
            notes.append("the MILP that would close the gap is too large to build")
            break
        solution = solve_exactly(search, "compact", warm=False)
        if solution is not None and solution.status == "infeasible":
            bound = len(best.shifts)
        if not search.closed():
            break
        problem, best = search.problem, search.best
    record = method.labels() | {"notes": notes} | ({} if bound else {"status": "infeasible"})
    gap = relative_gap(len(best.shifts), bound)
    return to_plan(problem, best, run._replace(gap=0), gap, lower_bound=0.0, covered_periods_bound=bound, **record)


def _covered_part(problem: PeriodProblem, shifts: list[Shift]) -> Evaluation:
    """Leaving a period out costs no later sensor more than it saves, so this seldom needs a second pass."""
    while True:
        evaluation = evaluate(problem, repair(problem, shifts, Deadline(1)))
        shifts = [
            shift
            for shift, lacking in zip(evaluation.shifts, evaluation.lacking, strict=True)
            if problem.covers(lacking)
        ]
        if len(shifts) == len(evaluation.shifts):
            return evaluation
