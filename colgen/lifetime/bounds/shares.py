"""The relaxation as a linear program: each option has a share of the time, and rows need only hold on average.

The variables are those of the pricing model and, last, the load: the greatest share of a battery that is spent in one
unit of time. The rows start with one for each demand.
"""

import numpy as np

from colgen.engine.master import per_battery
from colgen.lifetime.bounds.first_order import FirstOrder
from pricing.exact.model import covering_rows
from pricing.problem import Problem
from pricing.simplex.rows import append, with_room
from pricing.support.sparse import INDEX, Lists, starts

_USUAL_SKIP = 0.1


def usual_shares(problem: Problem, battery: np.ndarray, lifetime: float) -> np.ndarray:
    """For each option the most that its battery allows, and a guess for each skip."""
    options = np.minimum(battery[problem.sensor] / (problem.power * lifetime), 1.0) * problem.usable
    return np.append(options, np.full(problem.demands if problem.spare else 0, _USUAL_SKIP))


def share_program(problem: Problem, battery: np.ndarray, unit: float) -> FirstOrder:
    """`unit` is a time near the bound."""
    usable = np.flatnonzero(problem.usable).astype(INDEX)
    owned = Lists(starts(np.bincount(problem.sensor[usable], minlength=problem.sensors)), usable)
    drain = problem.power[usable] * per_battery(battery, unit)[problem.sensor[usable]]
    x = np.append(usual_shares(problem, battery, unit) / 2, 1.0)
    rows = with_room(covering_rows(problem), 2 * problem.sensors, 2 * len(usable) + problem.sensors)
    append(rows, owned, -1.0, -1.0)
    ends = owned.start[1:]
    loads = Lists(starts(owned.sizes() + 1), np.insert(usable, ends, len(x) - 1))
    append(rows, loads, np.insert(-drain, ends, 1.0), 0.0)
    return FirstOrder(rows, np.append(x[:-1] > 0, np.inf), x, np.zeros(rows.size()))
