"""Why a network has no configuration."""

import time
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from colgen.checking.clock import deadline_after
from colgen.documents.display.wording import some_names
from colgen.documents.result import Diagnosis, Result
from colgen.network.compiled import Network, compile_network
from colgen.network.restrictions import Restrictions
from colgen.network.values import shown
from pricing.cover.heuristic.local_search import Heuristic
from pricing.presolve import hops_to_sink, keep_demands, sensors_in_reach, without_useless_sensors
from pricing.problem import Problem
from pricing.support.deadline import Deadline
from pricing.support.sparse import restrict

TEST_WORK = 1e7  # for deciding whether some demands can be met together
MOST_TESTS = 300
MOST_NAMED = 8
BLAMING_SECONDS = 10.0  # for finding the rules that conflict


def diagnose(network: Network, result: Result, deadline: Deadline) -> Diagnosis:
    """`result` says that the network is infeasible. Its prices help to tell which rules are to blame."""
    restrictions, blamed = Restrictions(network.instance, result.rules), []
    problem, arrays = network.problem, network.instance.arrays
    alive, targets = network.alive, len(arrays.target_ids)
    connected = hops_to_sink(problem, alive) > 0

    def short_of(sensors: np.ndarray) -> np.ndarray:
        sensed_by = restrict(problem.sensed_by, np.ones(problem.demands, bool), sensors[problem.sensor])
        return sensors_in_reach(problem._replace(sensed_by=sensed_by))[:targets] < arrays.degree

    out_of_range = short_of(alive)
    cut_off = short_of(connected) & ~out_of_range
    servable = targets - int(out_of_range.sum() + cut_off.sum())
    if network.instance.always_on and not connected.all():
        lost = some_names([arrays.sensor_ids[s] for s in np.flatnonzero(~connected)])
        reason = f"Every sensor must be awake, and these have no charge or no path to a sink: {lost}."
    elif servable < arrays.required:
        reason = f"Only {servable} of the {targets} targets can be served, and {arrays.required} must be."
    elif restrictions.places:
        if not (blamed := _conflicting(restrictions, result, deadline)) and (plain := restrictions.only([])):
            return diagnose(compile_network(plain), replace(result, rules=[]), deadline)
        words = [restrictions.in_words(place) for place in blamed[:MOST_NAMED]]
        words += [f"{len(blamed) - MOST_NAMED:,} more"] * (len(blamed) > MOST_NAMED)
        reason = f"No schedule serves the network under {' together with '.join(words)}."
    elif len(harvesting := np.flatnonzero(connected & (network.battery == 0))):
        empty = some_names([arrays.sensor_ids[s] for s in harvesting])
        reason = f"No schedule serves the network within the harvest of the sensors that have no charge: {empty}."
    elif (traffic := network.instance.traffic) is not None and traffic.clusters is not None:
        reason = "No choice of roles serves the targets with every awake sensor one hop from a sink or from a head."
    elif problem.spare == 0:
        conflict = _conflict(problem, alive, deadline)
        names = [shown(arrays.target_ids[t]) for t in conflict if t < targets]
        listed = ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED))
        reason = f"Each target can be served alone, but no choice of one role per sensor serves all of {listed}."
    else:
        reason = "Enough targets can be served one by one, but no choice of one role per sensor serves them at once."
    return Diagnosis(
        reason=reason,
        out_of_range=[arrays.target_ids[t] for t in np.flatnonzero(out_of_range)],
        cut_off=[arrays.target_ids[t] for t in np.flatnonzero(cut_off)],
        stranded_sensors=[arrays.sensor_ids[s] for s in np.flatnonzero(alive & ~connected)],
        rules=blamed,
    )


def _conflicting(restrictions: Restrictions, result: Result, deadline: Deadline) -> list[str]:
    """Few restrictions that leave no schedule. One is lifted only if the checker proves that this changes nothing."""
    from colgen.checking.lifetime.bound import bound_fault
    from colgen.checking.scene import Scene

    places, end = restrictions.places, deadline_after(min(deadline.remaining(), BLAMING_SECONDS))

    def is_refuted(kept: np.ndarray) -> bool:
        if time.monotonic() > end or (freer := restrictions.only([places[i] for i in kept])) is None:
            return False
        claim = replace(result, rules=[], share_prices=result.share_prices if freer.arrays.min_share.any() else {})
        return bound_fault(Scene(freer), claim, end) is None

    return [] if is_refuted(np.arange(0)) else [places[i] for i in _fewest(len(places), is_refuted, deadline)]


def _conflict(problem: Problem, alive: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Few demands that cannot be met together, given that all cannot."""
    problem = without_useless_sensors(problem, alive)
    return _fewest(problem.demands, lambda demands: _is_refuted(problem, demands, deadline), deadline)


def _fewest(count: int, is_refuted: Callable[[np.ndarray], bool], deadline: Deadline) -> np.ndarray:
    """Few of so many things that are refuted together, but at least one: a deletion filter on ever shorter runs."""
    kept, tests, length = np.arange(count), 0, count
    while length > 1:
        length, first = (length + 1) // 2, 0
        while first < len(kept) and tests < MOST_TESTS and not deadline.expired():
            fewer, tests = np.delete(kept, slice(first, first + length)), tests + 1
            if len(fewer) and is_refuted(fewer):
                kept = fewer
            else:
                first += length
    return kept


def _is_refuted(whole: Problem, demands: np.ndarray, deadline: Deadline) -> bool:
    from pricing.cover.exact.branch_and_cut import Search
    from pricing.cover.exact.model import Model

    problem = keep_demands(whole, np.bincount(demands, minlength=whole.demands).astype(np.int32))
    if Heuristic(problem).cheap_columns(problem.power, 2, moves=0):
        return False
    search = Search(Model(problem))
    search.work_after_column = 0
    columns, cheapest, _ = search.price(np.zeros(problem.options), 1.0, deadline, TEST_WORK)
    return not len(columns.items) and (cheapest or 0) > 0.5
