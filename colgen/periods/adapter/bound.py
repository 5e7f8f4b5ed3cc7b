"""A Lagrangian bound on every plan's objective, from prices on the quotas and the batteries.

Add to each period's cost the price of what it uses. No period then costs less than the cheapest, which exact pricing
finds, and no plan uses more than there is. Unlike the bound by totals, this one knows that sensors are whole and that
they need relays.
"""

from typing import NamedTuple

import numpy as np

from colgen.periods.adapter.diving import Dive
from colgen.periods.adapter.pricer import ShiftPricer
from colgen.periods.model.shifts import LEEWAY
from colgen.periods.search import PlanSearch
from pricing.cover.exact.branch_and_cut import Search as BranchAndCut
from pricing.cover.exact.model import Model
from pricing.support.deadline import Deadline


class BoundParams(NamedTuple):
    """Work is in the exact pricer's units, about half a nanosecond each."""

    work: float = 2.2e10  # in all
    rounds: int = 25
    work_after_shift: float = 2e8  # a search that has found a cheaper shift goes on for so long
    cheap_work: float = 3e7  # after a search with less work, the next aims at the master's cost
    goal_step: float = 0.25  # otherwise it aims at this share of the way from the bound to that cost
    near: float = 0.012  # the searches end with a bound within this share of the master's cost
    nearest: float = 1e-7  # the same while they are cheap
    most_options: int = 4000  # in a larger period the first relaxation alone would take too long
    patience: int = 1  # idle rounds of the heuristics between two exact ones
    first_share: float = 0.4  # of the time that is left, for the heuristics' first rounds
    later_share: float = 0.2


PARAMS = BoundParams()


def prove_by_prices(search: PlanSearch, dive: Dive, deadline: Deadline) -> None:
    """Solve the dive's first master, by exact pricing whenever the heuristics have no more.

    A search proves its goal or finds a shift that refutes it. A modest goal takes fewer searches, and shorter ones.
    """
    pricer, period = dive.pricer, dive.pricer.period.problem
    cost = dive.settle(deadline.share(PARAMS.first_share))
    if not period.demands or period.options > PARAMS.most_options or deadline.expired():
        return
    model, work = Model(period), 0.0
    prices, goal = 0 * pricer.prices, np.inf  # without prices the search is short, and often proves much
    for _ in range(PARAMS.rounds):
        exact = BranchAndCut(model, search.run.threads)  # one that resumes its tree proves nothing
        known = len(pricer.candidates)
        exact.work_after_column = PARAMS.work_after_shift if prices.any() else np.inf
        search.prove(bound_by_prices(pricer, exact, prices, goal, deadline, PARAMS.work - work), "prices")
        work, cheap = work + exact.work, exact.work < PARAMS.cheap_work
        if len(pricer.candidates) > known:
            cost = dive.settle(deadline.share(PARAMS.later_share), PARAMS.patience)
        elif goal == np.inf and np.array_equal(prices, pricer.prices):
            break
        enough = cost * (1 - (PARAMS.nearest if cheap else PARAMS.near))
        if work >= PARAMS.work or deadline.expired() or search.closed() or search.bound >= enough:
            break
        goal = np.inf if cheap else search.bound + PARAMS.goal_step * (cost - search.bound)
        prices = pricer.prices


def bound_by_prices(
    pricer: ShiftPricer, exact: BranchAndCut, prices: np.ndarray, goal: float, deadline: Deadline, work: float = np.inf
) -> float:
    """Any `prices` that are not negative give a bound, here of at most `goal`. The pricer gains the shifts met."""
    problem, period, horizon = pricer.problem, pricer.period, pricer.horizon
    per_period, per_charge = np.split(prices, [len(horizon.quotas)])
    charge = np.maximum(problem.budget.battery * LEEWAY - problem.energy.activation, 0)
    per_charge = per_charge * np.isfinite(charge)
    supply = per_period @ horizon.quotas + per_charge @ np.nan_to_num(charge, posinf=0.0)

    modes, sensor = problem.modes, problem.modes.sensor
    run = np.clip(problem.uptime, 1, problem.rules.awake or problem.periods)
    by_sensor = problem.energy.activation / run + per_charge * problem.own_traffic
    if not problem.selective:
        by_sensor += problem.route_current * problem.air.min()
    by_mode = modes.maintenance * (1 + per_charge[sensor]) + by_sensor[sensor]
    costs = period.costs(by_mode + horizon.quotas_of_mode @ per_period)
    known = min(costs[each.options].sum() for each in pricer.candidates)
    cutoff = min(known, (goal + supply) / problem.periods - period.unavoidable)
    if not 0 < cutoff < np.inf:
        return 0.0
    columns, share, _ = exact.price(costs / cutoff, 1.0, deadline, work)
    pricer.add((period.modes_of(columns.of(number)) for number in range(len(columns.sizes()))), deadline)
    # The difference may be far smaller than its terms, so their rounding errors come off it.
    return float(problem.periods * (period.unavoidable + cutoff * min(share or 0.0, 1.0)) - supply * (1 + 1e-12))
