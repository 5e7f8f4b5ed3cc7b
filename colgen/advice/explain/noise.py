"""Tell the prices that matter from those that a solver's tolerances left behind.

A small worth is no sign of noise: a battery that is nearly empty is worth little, and a new one may gain much. A price
is dropped only where the bound is known to hold without it.
"""

from typing import NamedTuple

import numpy as np

from colgen.advice.explain.energy import lifetime_per_worth
from colgen.checking.lifetime.result import verify
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.engine.schedule import worth
from colgen.lifetime.usage.spending import budgets_of
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network
from pricing.support.deadline import Deadline


class NoiseParams(NamedTuple):
    spare_share: float = 1e-4  # of its budget; a sensor that an optimal schedule leaves more should have no price
    proof_seconds: float = 10.0


PARAMS = NoiseParams()


def are_negligible(network: Network, prices: np.ndarray) -> np.ndarray:
    """The prices that together add next to nothing to the cost of any configuration."""
    adds = prices * _greatest_drains(network)
    order, negligible = np.argsort(adds, kind="stable"), np.zeros(len(prices), bool)
    negligible[order] = np.cumsum(adds[order]) <= OPTIMALITY_GAP / lifetime_per_worth(network, prices)
    return negligible


def without_needless(view: ScheduleView, result: Result, prices: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Drop the prices of sensors with charge to spare, if the checker proves the bound without them.

    An interior point method leaves such prices on networks that are always on. Their proofs are quick.
    """
    instance = view.network.instance
    if result.status != "optimal" or not instance.always_on or view.costs is None:
        return prices
    budget = budgets_of(view.network).over(result.lifetime)
    fewer = np.where(view.spent() < budget * (1 - PARAMS.spare_share), 0.0, prices)
    if np.array_equal(fewer, prices):
        return prices
    kept = {name: price for name, price in zip(instance.arrays.sensor_ids, fewer.tolist(), strict=True) if price}
    claim = Result(
        status="feasible", lifetime=0, upper_bound=result.upper_bound, gap=1, seconds=0, schedule=[], prices=kept
    )
    if not verify(instance, claim, bound=True, time_limit=min(PARAMS.proof_seconds, deadline.remaining())):
        return prices
    return fewer * (result.upper_bound / worth(budget, fewer))


def _greatest_drains(network: Network) -> np.ndarray:
    """By sensor, above sleep. With traffic it might head a cluster, and pass all the bits on over its dearest link."""
    problem, costs = network.problem, network.costs
    drains, rates, sending = np.zeros((3, problem.sensors))
    np.maximum.at(drains, problem.sensor, problem.power)
    if costs is None:
        return drains
    np.maximum.at(rates, problem.sensor, costs.rate)
    np.maximum.at(sending, costs.links.sender, costs.links.cost)
    np.maximum.at(receiving := np.zeros(problem.sensors + 1), costs.links.receiver, costs.links.receiving)
    return drains + costs.head_power + rates.sum() * (sending + receiving[:-1] + costs.aggregate)
