"""Upper bounds in closed form, from the batteries around the weakest targets."""

from typing import NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.lifetime.usage.spending import budgets_of
from colgen.network.compiled import Network
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.problem import Problem
from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists, members

NEWTON_STEPS = 12  # with sleep and harvest; it seldom takes more than four


class Watchers(NamedTuple):
    """For each demand, the sensors that can sense it, each with the time that a unit of battery buys."""

    sensors: Lists
    time_per_charge: np.ndarray  # beside `sensors.items`


def list_watchers(problem: Problem) -> Watchers:
    room = len(problem.sensed_by.items)
    watchers = Watchers(Lists(np.zeros(problem.demands + 1, np.int64), np.empty(room, INDEX)), np.empty(room))
    _list_watchers(problem.sensed_by, problem.sensor, problem.power, watchers)
    return watchers


def capacities(problem: Problem, watchers: Watchers, battery: np.ndarray) -> np.ndarray:
    """How long each demand could be met if nothing else mattered."""
    capacity = np.empty(problem.demands)
    _capacities(watchers, problem.degree, battery, capacity)
    return capacity


def weakest_prices(
    problem: Problem, watchers: Watchers, battery: np.ndarray, capacity: np.ndarray
) -> np.ndarray | None:
    """Prices under which every configuration costs at least 1, or None where mains power leaves no such formula.

    Of any set of demands, all but a weight of `spare` are met at each moment, so the weakest few bound the lifetime.
    """
    if problem.spare:
        order = np.argsort(capacity, kind="stable")
        met = np.cumsum(problem.weight[order]) - problem.spare
        bounds = np.where(met > 0, np.cumsum(problem.weight[order] * capacity[order]) / np.maximum(met, 1), np.inf)
        last = bounds.argmin()
        weakest, must_meet, bound = order[: last + 1], met[last], bounds[last]
    else:
        weakest = capacity.argmin(axis=0, keepdims=True)
        must_meet, bound = problem.weight[weakest[0]], capacity[weakest[0]]
    if bound == np.inf:
        return None
    prices = np.zeros(problem.sensors)
    _price_demands(watchers, problem.degree, problem.weight, battery, capacity, weakest, prices)
    return prices / float(must_meet)


def weakest_bound(
    problem: Problem, budgets: Budgets, watchers: Watchers | None = None
) -> tuple[np.ndarray | None, np.ndarray]:
    """The best such prices, and each demand's capacity. Sleep and harvest make the budgets depend on the bound."""
    watchers, battery, best, least = watchers or list_watchers(problem), budgets.battery, None, np.inf
    if budgets.steady:
        capacity = capacities(problem, watchers, battery)
        return weakest_prices(problem, watchers, battery, capacity), capacity
    charged = battery[(battery > 0) & (battery < np.inf)]
    instant = charged.min(initial=np.inf) / (problem.power.max() + 2 * np.abs(budgets.net_harvest).max())
    battery = budgets.over(instant).clip(0)
    for number in range(NEWTON_STEPS):
        capacity = capacities(problem, watchers, battery)
        prices = weakest_prices(problem, watchers, battery, capacity)
        if prices is not None and (bound := budgets.bound(prices)) < least * (1 - 1e-12):
            best, least = prices, bound
        elif number:
            break
        battery = budgets.over(least).clip(0)
    return best, capacity


def offer_weakest(incumbent: Incumbent, problem: Problem, watchers: Watchers | None = None) -> np.ndarray:
    """Offer the closed-form bound, and return each demand's capacity."""
    prices, capacity = weakest_bound(problem, incumbent.budgets, watchers)
    if prices is not None:
        incumbent.offer_bound(prices, 1.0, "weakest targets")
    return capacity


def target_capacities(network: Network) -> np.ndarray:
    """How long each target could be watched if nothing else mattered: 0 where it cannot be served at all.

    With sleep and harvest, that is on the budgets of the quick bound, or of the batteries alone where it is infinite.
    """
    problem, budgets = without_useless_sensors(network.problem, network.alive), budgets_of(network)
    battery = budgets.battery
    if not budgets.steady and 0 < (bound := quick_bound(network)) < np.inf:
        battery = np.maximum(budgets.over(bound * (1 - 1e-12)), 0)
    battery = np.where(network.alive, np.maximum(battery, np.finfo(float).tiny), 0)
    return capacities(problem, list_watchers(problem), battery)[: len(network.instance.arrays.target_ids)]


def quick_bound(network: Network) -> float:
    """The closed-form upper bound on the lifetime: 0 for a network that is plainly infeasible."""
    problem = without_unreachable_demands(without_useless_sensors(network.problem, network.alive))
    if problem.spare < 0 or problem.spare >= problem.weight.sum():
        return 0.0 if problem.spare < 0 else np.inf
    prices, _ = weakest_bound(problem, budgets := budgets_of(network))
    return np.inf if prices is None else budgets.bound(prices)


@kernel
def _list_watchers(sensed_by: Lists, sensor: np.ndarray, power: np.ndarray, watchers: Watchers) -> None:
    end = 0
    for demand in range(len(sensed_by.start) - 1):
        last, most = -1, 0.0
        for option in members(sensed_by, demand):
            is_new, last = sensor[option] != last, sensor[option]
            end += is_new
            most = max(0.0 if is_new else most, 1 / power[option])
            watchers.sensors.items[end - 1], watchers.time_per_charge[end - 1] = last, most
        watchers.sensors.start[demand + 1] = end


@step
def _split_at(watchers: Watchers, demand: int, battery: np.ndarray, lifetime: float) -> tuple[float, int]:
    """The total time of the sensors that run out before `lifetime`, and how many outlast it."""
    total, lasting = 0.0, 0
    for entry in range(watchers.sensors.start[demand], watchers.sensors.start[demand + 1]):
        time = battery[watchers.sensors.items[entry]] * watchers.time_per_charge[entry]
        if not time <= lifetime * (1 + 1e-12) or time == np.inf:  # an option that drains nothing lasts for ever
            lasting += 1
        else:
            total += time
    return total, lasting


@kernel
def _capacities(watchers: Watchers, degree: np.ndarray, battery: np.ndarray, capacity: np.ndarray) -> None:
    """A sensor that outlasts the lifetime fills only one of a demand's places; the others share the rest."""
    for demand in range(len(degree)):
        lifetime = np.inf
        for _ in range(min(degree[demand], len(members(watchers.sensors, demand)) + 1)):
            total, lasting = _split_at(watchers, demand, battery, lifetime)
            if lasting < degree[demand]:
                lifetime = total / (degree[demand] - lasting)
        capacity[demand] = lifetime


@kernel
def _price_demands(
    watchers: Watchers,
    degree: np.ndarray,
    weight: np.ndarray,
    battery: np.ndarray,
    capacity: np.ndarray,
    demands: np.ndarray,
    prices: np.ndarray,
) -> None:
    for demand in demands:
        places = degree[demand] - _split_at(watchers, demand, battery, capacity[demand])[1]
        for entry in range(watchers.sensors.start[demand], watchers.sensors.start[demand + 1]):
            sensor = watchers.sensors.items[entry]
            if battery[sensor] * watchers.time_per_charge[entry] <= capacity[demand] * (1 + 1e-12):
                prices[sensor] += weight[demand] * watchers.time_per_charge[entry] / places
