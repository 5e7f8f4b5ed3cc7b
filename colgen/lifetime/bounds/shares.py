"""The relaxation as a linear program: each option has a share of the time, and rows need only hold on average.

The variables are those of the pricing model and then the load: the greatest share of a battery that is spent in one
unit of time. The rows start with one for each demand. Cuts add their variables and rows after all these.
"""

from typing import TYPE_CHECKING

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.lifetime.bounds.first_order import Block, Entries, FirstOrder, products
from colgen.lifetime.bounds.parents import NO_DETOURS, Arcs, Detours
from colgen.lifetime.bounds.rewards import Priced, price_rewards
from pricing.cover.exact.model import covering_rows
from pricing.problem import Problem
from pricing.support.sparse import totals_by_item

if TYPE_CHECKING:
    from pricing.traffic.graph import Graph

_USUAL_SKIP = 0.1
_ROUNDING = 1e-12  # of what the rules guarantee, since its terms may cancel
_LINK_WORK = 25.0
_LEAST_STOCK = 0.1  # a battery that is a smaller part of a budget says little about the lifetime


class Shares:
    most_without_cuts = 30  # restarts
    dual_weight = 2.0  # see `FirstOrder.restart`
    suits_simplex = True  # `SimplexRelaxation` is the same program

    def __init__(self, problem: Problem, budgets: Budgets, unit: float) -> None:
        """`unit` is a time near the bound."""
        self._problem, self._budgets, self._unit = problem, budgets, unit
        self._scale = unit / budgets.size(unit)
        self.load = problem.options + (problem.demands if problem.spare else 0)
        covering, usable = covering_rows(problem), np.flatnonzero(problem.usable)
        owner, pattern = problem.sensor[usable], covering.pattern()
        several = np.bincount(owner, minlength=problem.sensors) > 1  # an only option is held by its upper bound
        limit = covering.size() + np.cumsum(several) - 1
        self.rules = slice(covering.size() - len(problem.rules.need), covering.size())
        self._batteries = covering.size() + several.sum() + np.arange(problem.sensors)
        self._entries = [
            Entries(pattern.owners(), pattern.items, covering.value[: covering.entries()]),
            Entries(limit[owner[several[owner]]], usable[several[owner]], -1.0),
            self.draining(owner, usable, problem.power[usable]),
        ]
        self.need = np.concatenate(
            [covering.need[: covering.size()], -np.ones(several.sum()), np.zeros(problem.sensors)]
        )
        self.upper = np.concatenate([problem.usable, np.ones(self.load - problem.options), [np.inf]])

    def block(self, program: FirstOrder | None, bound: float) -> Block:
        """It starts where this program stands. A sensor that sleep empties before the `bound` has no budget."""
        budgets, sensors = self._budgets, self._problem.sensors
        lasts = budgets.emptied_at() >= bound
        stock = np.multiply(budgets.battery, self._scale / self._unit, out=np.ones(sensors), where=self._scale > 0)
        self._stock, self.need[self._batteries] = stock * lasts, -budgets.net_harvest * self._scale * lasts
        entries = [*self._entries, Entries(self._batteries, np.full(sensors, self.load), self._stock)]
        if program is not None:
            x, y = program.x[: len(self.upper)], program.y[: len(self.need)]
        else:
            x, y = self.usual(self._unit) / 2, np.zeros(len(self.need))
            x[self.load] = 1.0
        return Block(entries, self.need.copy(), y, self.upper, x)

    def usual(self, bound: float) -> np.ndarray:
        """How large each variable may be expected to be. For an option that is the most that its battery allows."""
        problem, lifetime = self._problem, min(bound, self._unit)
        with np.errstate(divide="ignore"):
            options = self._budgets.charge(lifetime)[problem.sensor] / (problem.power * lifetime)
        options = np.minimum(options, 1.0) * problem.usable
        return np.concatenate([options, np.full(self.load - problem.options, _USUAL_SKIP), [self._unit / lifetime]])

    def by_rules(self, program: FirstOrder) -> tuple[np.ndarray, float]:
        """What the multipliers of the rules' rows add to each option's reward, and to the guaranteed one."""
        rules, multipliers = self._problem.rules, program.y[self.rules]
        reward = totals_by_item(rules.options, rules.value, multipliers, self._problem.options)
        return reward, float(multipliers @ (rules.need - _ROUNDING * np.abs(rules.need)))

    def arc_entries(self, arcs: Arcs, variable: np.ndarray) -> list[Entries]:
        """What the arcs of `Connectivity` add to these rows."""
        return []

    def detours(self, program: FirstOrder) -> Detours:
        return NO_DETOURS

    def priced(self, program: FirstOrder, reward: np.ndarray, guaranteed: float) -> tuple[Priced, float]:
        """The prices that cover these rewards, and the work."""
        problem = self._problem
        work = 1e5 + 8.0 * len(problem.senses.items) + 50 * problem.options
        return price_rewards(problem, self._budgets, reward, guaranteed), work

    def draining(self, sensor: np.ndarray, variable: np.ndarray, drain: np.ndarray) -> Entries:
        return Entries(self._batteries[sensor], variable, -drain * self._scale[sensor])

    def achieved(self, program: FirstOrder) -> float:
        """About the lifetime that the shares reach. The program's optimum is no less."""
        sums, need = products(program.rows, program.x), self.need[: self._batteries[0]]
        missed = ((need - sums[: len(need)])[need != 0] / np.abs(need[need != 0])).max(initial=0.0)
        spare = (sums[self._batteries] - self.need[self._batteries]) / np.maximum(self._stock, _LEAST_STOCK)
        load = program.x[self.load] - spare.min()
        return float(self._unit * (1 - missed) / load) if load > 0 else np.inf


class SharesWithTraffic(Shares):
    """What a bit costs depends on the prices, so the program's own are kept, and raised where they fall short."""

    dual_weight, suits_simplex = 1.0, False

    def __init__(self, graph: "Graph", problem: Problem, budgets: Budgets, unit: float) -> None:
        super().__init__(problem, budgets, unit)
        self.graph, self.first_hop = graph, np.append(graph.cost, 0.0)[graph.first[:-1]]
        self._with_first_hop = problem._replace(power=problem.power + graph.rate * self.first_hop[problem.sensor])

    def least_costs(self, prices: np.ndarray) -> np.ndarray:
        """By option, with its bits."""
        raise NotImplementedError

    def prices(self, program: FirstOrder) -> np.ndarray:
        return program.y[self._batteries] * self._scale

    def priced(self, program: FirstOrder, reward: np.ndarray, guaranteed: float) -> tuple[Priced, float]:
        """A rise in a price makes no link cheaper, and each option pays it at least on its first hop."""
        base, work = (
            self.prices(program),
            2e5 + 8.0 * len(self._problem.senses.items) + _LINK_WORK * len(self.graph.cost),
        )
        return price_rewards(
            self._with_first_hop, self._budgets, reward - self.least_costs(base), guaranteed, base
        ), work
