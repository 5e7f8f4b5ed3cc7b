"""The fast method: bound first, try to meet the bound without an LP, and only then generate columns."""

import math

import numpy as np

from colgen.lifetime.primal.greedy import try_greedy
from colgen.lifetime.run import Run
from colgen.lifetime.warm_start import Saved
from pricing.columns import joined
from pricing.heuristic.local_search import Heuristic
from pricing.presolve import without_dominated, without_repeated_demands

FOCUS_FROM = 200  # demands; with fewer, a part is hardly cheaper than the whole
FOCUS_FIRST_FROM = 1500  # with more, a greedy schedule that may fall short costs more than the part does


def solve_fast(run: Run, saved: Saved | None) -> None:
    ledger, problem = run.ledger, run.problem
    with ledger.timing("presolve"):
        if problem.demands > problem.sensors:
            problem = without_repeated_demands(problem)
        if not ledger.deadline.expired():
            problem = without_dominated(problem)
        heuristic = Heuristic(problem, run.seed)
    with ledger.timing("bound"):
        capacity = run.offer_weakest(problem)
    can_focus = problem.demands >= FOCUS_FROM and not problem.spare and ledger.upper_bound < math.inf

    if not (can_focus and problem.demands >= FOCUS_FIRST_FROM and ledger.deadline.remaining() > 0):
        try_greedy(run, heuristic)
    if not ledger.done():
        _optimise(run, heuristic, capacity, saved, can_focus)


def _optimise(run: Run, heuristic: Heuristic, capacity: np.ndarray, saved: Saved | None, can_focus: bool) -> None:
    # An easy case needs none of these.
    from colgen.lifetime.generation import generate_columns
    from colgen.lifetime.pricers.exact import Prover
    from colgen.lifetime.primal.focus import focus

    ledger = run.ledger
    if saved is not None and saved.prices.any():
        Prover(run, heuristic, capacity).reprove(saved.prices)
    if can_focus:
        focus(run, heuristic, capacity)
    if not ledger.has_taken("greedy"):
        try_greedy(run, heuristic)
    if not ledger.done():
        known = [ledger.timetable.columns, *([saved.timetable.columns] if saved else [])]
        generate_columns(run, heuristic, capacity, joined(known))
