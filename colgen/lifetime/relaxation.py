"""The relaxation bound: let sensors share their time freely among roles, and ask only that rows hold on average.

Any subset of the pricing model's rows gives a valid bound, so rows are added as they turn out to matter.
"""

import numpy as np

from colgen.lifetime.highs import add_rows, new_highs, run
from colgen.lifetime.master import Scaling
from pricing.deadline import Deadline
from pricing.model import Model
from pricing.rows import Rows, append, lagrangian_bound, no_rows
from pricing.sparse import Lists, select, starts


def relaxation_prices(
    model: Model, chosen: np.ndarray, scaling: Scaling, deadline: Deadline
) -> tuple[np.ndarray, float]:
    """Battery prices from the chosen rows, and a proved bound on the cheapest column under them (0 on failure)."""
    problem = model.problem
    rows, variables = _subset(model, chosen)
    options = variables[variables < problem.options]
    sensors, sizes = np.unique(problem.sensor[options], return_counts=True)
    time, count = len(variables), rows.size()

    highs = new_highs()
    highs.setOptionValue("presolve", "off")
    highs.addVars(time + 1, np.zeros(time + 1), np.full(time + 1, np.inf))
    highs.changeColCost(time, -1.0)

    def add_in_proportion(pattern: Lists, value: np.ndarray, need: np.ndarray) -> None:
        """Rows `value · x >= need * lifetime`."""
        ends = pattern.start[1:]
        longer = Lists(starts(pattern.sizes() + 1), np.insert(pattern.items, ends, time))
        add_rows(highs, np.zeros(len(need)), np.full(len(need), np.inf), longer, np.insert(value, ends, -need))

    add_in_proportion(rows.pattern(), rows.value, rows.need)
    by_sensor = Lists(starts(sizes), np.arange(len(options)))
    add_rows(highs, np.full(len(sizes), -np.inf), np.ones(len(sizes)), by_sensor, scaling.drain[options])
    if problem.spare or problem.degree.max() > 1:  # otherwise nothing gains by being on for more than the lifetime
        add_in_proportion(Lists(np.arange(time + 1), np.arange(time)), -np.ones(time), -np.ones(time))

    prices = np.zeros(problem.sensors)
    if not run(highs, deadline):
        return prices, 0.0
    dual = np.array(highs.getSolution().row_dual)
    prices[sensors] = np.maximum(-dual[count : count + len(sensors)], 0) * scaling.per_battery[sensors]
    cost = np.zeros(time)
    cost[: len(options)] = problem.power[options] * prices[problem.sensor[options]]
    return prices, lagrangian_bound(rows, dual[:count].copy(), cost, np.zeros(time), np.ones(time), np.empty(time))


def _subset(model: Model, chosen: np.ndarray) -> tuple[Rows, np.ndarray]:
    """The chosen rows over just their own variables, with the limits on roles and skips that touch those."""
    source, pattern = model.rows, model.rows.pattern()
    used = np.zeros(model.variables, bool)
    used[select(pattern, chosen).items] = True
    limits = np.arange(model.problem.demands, model.first_cut)
    chosen = np.union1d(chosen, limits)
    entries = select(Lists(pattern.start, np.arange(source.entries())), chosen)
    kept = used[pattern.items[entries.items]]  # a limit only loosens when it loses variables
    sizes = np.bincount(entries.owners()[kept], minlength=len(chosen))
    positions, number = entries.items[kept], np.cumsum(used) - 1
    rows = no_rows(int((sizes > 0).sum()), len(positions))
    lists = Lists(starts(sizes[sizes > 0]), number[pattern.items[positions]])
    append(rows, lists, source.value[positions], source.need[chosen[sizes > 0]])
    return rows, np.flatnonzero(used)
