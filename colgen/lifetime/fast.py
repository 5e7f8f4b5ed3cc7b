"""The fast method: bound first, try to meet the bound without an LP, and only then generate columns."""

import math

import numpy as np

from colgen.lifetime.bounds import capacities, list_watchers, weakest_prices
from colgen.lifetime.opening import opening
from colgen.lifetime.run import Run
from pricing.columns import joined
from pricing.heuristic import Heuristic
from pricing.presolve import without_dominated, without_repeated_demands


def solve_fast(run: Run) -> None:
    ledger = run.ledger
    with ledger.timing("presolve"):
        problem = run.problem
        if problem.demands > problem.sensors:
            problem = without_repeated_demands(problem)
        problem = without_dominated(problem)
    with ledger.timing("bound"):
        watchers = list_watchers(problem)
        capacity = capacities(problem, watchers, run.battery)
        prices = weakest_prices(problem, watchers, run.battery, capacity)
        if prices is not None:
            ledger.offer_bound(prices, run.battery, 1.0, "weakest targets")
    with ledger.timing("opening"):
        heuristic = Heuristic(problem, run.seed)
        schedules = [run.saved_schedule()] if run.warm_start else []
        if schedules:
            run.offer(schedules[0])
        if ledger.wanted_gap < ledger.gap and ledger.upper_bound < math.inf:
            schedules.append(opening(heuristic, watchers, run.battery, ledger.upper_bound, ledger.deadline))
            run.offer(schedules[-1])
    ledger.end_round("opening")
    if not ledger.done():
        from colgen.lifetime.generation import Generation  # an easy case needs none of this

        with Generation(run, heuristic, np.argsort(capacity, kind="stable")) as generation:
            generation.solve(joined([ledger.timetable.columns, *(schedule.columns for schedule in schedules)]))
