"""A solve with seasons tries one mix for all of them, which is often the best.

Where it is not, the exact search and the tightest window of seasons take turns.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Slot
from colgen.engine.incumbent import Incumbent
from colgen.errors import InputError
from colgen.lifetime import kinds
from colgen.lifetime.bounds.weakest import weakest_bound
from colgen.lifetime.driver import Method, WarmStart, optimise
from colgen.lifetime.seasons.calendar import MOST_SEASONS
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.lifetime.seasons.one_mix import OneMix
from colgen.lifetime.seasons.timeline import Timeline
from colgen.lifetime.usage.spending import mixes_in
from colgen.network.compiled import Network
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.subproblem import Subproblem


class TurnParams(NamedTuple):
    first_allowance: float = 4e8  # work for a turn
    growth: float = 3.0  # after a turn that has used it up
    progress: float = 0.5  # one mix gets another turn at once, if its last left less than this share of the gap
    undershoot: float = 2e-7  # of a goal below the bound, so that its schedule has some room
    endless_growth: float = 4.0  # of the goal, while there is no bound


PARAMS = TurnParams()


def refuse_shares(network: Network) -> None:
    """A share that is missed in winter can be made up in summer, so a lifetime out of reach would refute no other."""
    if (network.battery[len(network.instance.sensors) :] < math.inf).any():
        raise InputError("colgen cannot keep a share below 1 together with seasons; remove one of them", "min_share")


def _start_from(slots: Sequence[Slot], network: Network, whole: Subproblem, incumbent: SeasonIncumbent) -> None:
    """Offer an earlier result's mixes, without their slots that are no longer valid."""
    valid = {}
    for mix in mixes_in(slots):
        if incumbent.deadline.expired() and valid:
            break
        schedule = kinds.from_slots(network, whole, [slot for slot in slots[mix] if 0 < slot.duration < math.inf])
        if schedule.columns.size and max(valid, default=-1) < (season := slots[mix.start].season or 0) < MOST_SEASONS:
            valid[season if valid else 0] = schedule
    if valid:
        incumbent.offer_mixes(Mixes(Timeline.of(list(valid)), list(valid.values())))


def optimise_seasons(
    network: Network, whole: Subproblem, incumbent: Incumbent, method: Method, earlier: Sequence[Slot]
) -> None:
    assert isinstance(incumbent, SeasonIncumbent)
    refuse_shares(network)
    _start_from(earlier, network, whole, incumbent)
    take_turns(whole, network.alive, incumbent, method)


def take_turns(whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent, method: Method) -> None:
    """Offer the incumbent mixes and proofs until it is done. Only the sensors that are `alive` can play a part."""
    goal, first, allowance, search = _first_goal(whole, alive, incumbent), None, PARAMS.first_allowance, None
    with contextlib.ExitStack() as stack:
        while True:
            before = incumbent.lifetime, incumbent.upper_bound
            one_mix = OneMix(incumbent, alive, min(goal, incumbent.cells.calendar.horizon), allowance, first)
            optimise(whole, one_mix.living, one_mix, method)
            one_mix.pass_on()
            is_gaining = _has_gained(incumbent, *before)
            if incumbent.done() and (incumbent.lifetime or not incumbent.upper_bound or not is_gaining):
                return
            method = method._replace(warm=WarmStart(one_mix.schedule))
            if is_gaining and not search:
                goal = incumbent.upper_bound * (1 - max(one_mix.gap, PARAMS.undershoot))
                goal = goal if 0 < goal < math.inf else PARAMS.endless_growth * one_mix.goal
                allowance *= PARAMS.growth if one_mix.work > allowance else 1
                continue
            if not search:
                from colgen.lifetime.seasons.search import MixSearch

                search = stack.enter_context(contextlib.closing(MixSearch(whole, alive, incumbent, method, goal)))
            search.pool.add(one_mix.schedule.columns)
            search.advance(allowance)
            if incumbent.done() or search.finished:
                return
            (first, goal), allowance = one_mix.tightest_window(), PARAMS.growth * allowance


def _has_gained(incumbent: SeasonIncumbent, lifetime: float, upper_bound: float) -> bool:
    if incumbent.upper_bound == math.inf:
        return PARAMS.progress * incumbent.lifetime > lifetime
    return incumbent.upper_bound - incumbent.lifetime < PARAMS.progress * (upper_bound - lifetime)


def _first_goal(whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent) -> float:
    """The closed-form bound under the mean harvest, or else a year."""
    calendar, budgets = incumbent.cells.calendar, incumbent.budgets
    problem = without_unreachable_demands(without_useless_sensors(whole.problem, alive))
    prices = weakest_bound(problem, budgets)[0] if 0 <= problem.spare < problem.weight.sum() else None
    bound = math.inf if prices is None else budgets.bound(prices)
    return incumbent.lifetime if 0 < incumbent.lifetime < math.inf else bound if 0 < bound < math.inf else calendar.year
