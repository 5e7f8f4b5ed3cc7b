"""The relaxation bound: let sensors share their time freely among roles, and ask only that rows hold on average.

Any subset of the pricing model's rows gives a valid bound, so rows are added as they turn out to matter.
"""

from typing import NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.run import Run
from colgen.lifetime.bounds.weakest import capacities, list_watchers
from pricing.cover.exact.model import Model
from pricing.cover.subproblem import Covers
from pricing.simplex.dual import SOLVED, optimise_until
from pricing.simplex.lp import new_lp, tiebreak
from pricing.simplex.rows import Rows, append, lagrangian_bound, no_rows
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, positions, select, starts


class RelaxationParams(NamedTuple):
    work_limit: float = 2e8
    most_entries: int = 40_000
    fewest_added: int = 8  # demands
    spacing: float = 1.7  # each solve waits this many times as many rounds as have passed


PARAMS = RelaxationParams()


class GrowingRelaxation:
    def __init__(self, run: Run, covers: Covers) -> None:
        self._run, self._covers, self._model, problem = run, covers, covers.model, covers.presolved
        self._capacity = capacities(problem, list_watchers(problem), run.budgets.charge(run.time))
        self._included = np.zeros(problem.demands, bool)
        self._rounds, self._next = 0, 1.0

    def tighten(self, prices: np.ndarray) -> None:
        """Every so many rounds, add the weakest demands and those that are dearest to meet at these prices."""
        problem, self._rounds = self._model.problem, self._rounds + 1
        if self._rounds < self._next or (count := int(self._included.sum())) == problem.demands:
            return
        self._next = PARAMS.spacing * self._rounds + 2
        more = max(PARAMS.fewest_added, count // 2) + 2 * problem.spare
        least_cost = np.minimum.reduceat(
            self._covers.costs(prices)[problem.sensed_by.items], problem.sensed_by.start[:-1]
        )
        included, incumbent = self._included.copy(), self._run.incumbent
        for key in (self._capacity, -least_cost):
            included[np.lexsort((self._capacity, key, self._included))[:more]] = True
        if self._model.rows.pattern().sizes()[demands := included.nonzero()[0]].sum() <= PARAMS.most_entries:
            self._included = included
            with incumbent.timing("relaxation"):
                relaxed = SimplexRelaxation(self._model, demands, self._run.budgets, self._run.time)
                incumbent.offer_bound(*relaxed.solve(incumbent.deadline), "relaxation")


class SimplexRelaxation:
    """The relaxation over the chosen demands, which are in order, for the simplex."""

    def __init__(self, model: Model, chosen: np.ndarray, budgets: Budgets, time: float) -> None:
        """`time` is a typical lifetime."""
        self._problem = problem = model.problem
        self.rows, self.variables = rows, variables = _subset(model, chosen)
        self.options = options = variables[variables < problem.options]
        self.sensors = np.bincount(problem.sensor[options]).nonzero()[0]
        owner = self.sensors.searchsorted(problem.sensor[options])
        # Only under a degree, weights or partial coverage does anything gain by being on for more than the lifetime.
        caps = len(variables) if problem.spare or problem.degree.max() > 1 or (problem.rules.need > 0).any() else 0
        budgets = budgets.of(self.sensors)
        self._scale = time / (size := budgets.size(time))
        dual_rows = _dual(
            rows,
            len(variables),
            owner,
            problem.power[options] * self._scale[owner],
            caps,
            budgets.net_harvest * self._scale,
        )
        self.first_price = rows.size() + caps  # the unknowns start with a multiplier for each chosen demand, in order
        cost = 1e-9 * tiebreak(self.first_price + len(self.sensors))
        cost[self.first_price :] += np.divide(budgets.battery, size, out=np.ones(len(size)), where=size < np.inf)
        self.lp = new_lp(dual_rows, cost, np.full(len(cost), np.inf), metric=1.0)

    def solve(self, deadline: Deadline) -> tuple[np.ndarray, float]:
        """Prices, and a proved bound on the cheapest column under them, which is 0 on failure."""
        problem, prices = self._problem, np.zeros(self._problem.sensors)
        if optimise_until(self.lp, np.inf, PARAMS.work_limit, deadline) != SOLVED:
            return prices, 0.0
        unknowns, options, count = self.lp.point.x, self.options, len(self.variables)
        prices[self.sensors] = np.maximum(unknowns[self.first_price :], 0) * self._scale
        costs = np.zeros(count)
        costs[: len(options)] = problem.power[options] * prices[problem.sensor[options]]
        return prices, lagrangian_bound(self.rows, unknowns, costs, np.zeros(count), np.ones(count), np.empty(count))


def _dual(rows: Rows, variables: int, owner: np.ndarray, drain: np.ndarray, caps: int, harvest: np.ndarray) -> Rows:
    """Unknowns: a reward for each row, a rebate for each cap, and a price for each battery.

    Each variable's price and rebate cover the rewards that it earns. In a last row, the rewards exceed the worth of
    the net harvest by 1.
    """
    size, pattern, harvesting = rows.size(), rows.pattern(), np.flatnonzero(harvest)
    rebates, last = size + np.arange(caps), np.full(size + caps + len(harvesting), variables)
    row = np.concatenate([pattern.items, np.arange(caps), np.arange(len(owner)), last])
    in_last = np.append(np.arange(size + caps), size + caps + harvesting)
    unknown = np.concatenate([pattern.owners(), rebates, size + caps + owner, in_last])
    value = np.concatenate([-rows.value, np.ones(caps), drain, rows.need, -np.ones(caps), -harvest[harvesting]])
    order = np.argsort(row, kind="stable")
    dual = no_rows(variables + 1, len(order))
    append(
        dual,
        Lists(starts(np.bincount(row, minlength=variables + 1)), unknown[order]),
        value[order],
        np.arange(variables + 1) == variables,
    )
    return dual


def _subset(model: Model, chosen: np.ndarray) -> tuple[Rows, np.ndarray]:
    """The chosen rows over just their own variables, with the limits and the rules that touch those."""
    source, pattern = model.rows, model.rows.pattern()
    used = np.zeros(model.variables, bool)
    used[select(pattern, chosen).items] = True
    limits = np.arange(model.problem.demands, model.first_cut)
    if len(model.problem.rules.need):  # a lower limit counts only with all its variables
        lost = np.append(model.problem.usable, np.ones(model.variables - model.problem.options, bool)) & ~used
        losing = pattern.owners()[lost[pattern.items] & (source.value[: len(pattern.items)] > 0)]
        limits = np.setdiff1d(limits, losing)
    chosen = np.concatenate([chosen, limits])
    entries = positions(pattern, chosen)
    kept = used[pattern.items[entries.items]]  # a limit only loosens when it loses variables
    sizes = np.bincount(entries.owners()[kept], minlength=len(chosen))
    places, number = entries.items[kept], np.cumsum(used) - 1
    rows = no_rows(int((sizes > 0).sum()), len(places))
    lists = Lists(starts(sizes[sizes > 0]), number[pattern.items[places]])
    append(rows, lists, source.value[places], source.need[chosen[sizes > 0]])
    return rows, np.flatnonzero(used)
