"""A solve with seasons tries one mix for all of them, which is often the best.

Where it is not, the exact search and the tightest window of seasons take turns.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colgen.documents.result import Slot
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.errors import InputError
from colgen.lifetime import kinds
from colgen.lifetime.bounds.weakest import weakest_bound
from colgen.lifetime.driver import Method, WarmStart, optimise
from colgen.lifetime.mixing.one_mix import OneMix
from colgen.lifetime.mixing.reserve import keep_reserve, wanted_reserve
from colgen.lifetime.seasons.calendar import MOST_SEASONS
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.lifetime.seasons.timeline import Timeline
from colgen.lifetime.usage.spending import mixes_in
from colgen.network.compiled import Network
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.subproblem import Subproblem

if TYPE_CHECKING:  # an easy case never loads it
    from colgen.lifetime.mixing.search import MixSearch


class TurnParams(NamedTuple):
    first_allowance: float = 4e8  # work for a turn
    growth: float = 3.0  # after a turn that has used it up
    progress: float = 0.5  # one mix gets another turn at once, if its last left less than this share of the gap
    undershoot: float = 2e-7  # of a goal below the bound, so that its schedule has some room
    mixes_in_no_time: int = 50  # so many of a warm start's are read even after the time limit
    endless_growth: float = 4.0  # of the goal, while there is no bound


PARAMS = TurnParams()


def refuse_shares(network: Network) -> None:
    """A share that is missed in winter can be made up in summer, so a lifetime out of reach would refute no other."""
    if (network.battery[len(network.instance.sensors) :] < math.inf).any():
        raise InputError("colgen cannot keep a share below 1 together with seasons; remove one of them", "min_share")


def _start_from(slots: Sequence[Slot], network: Network, whole: Subproblem, incumbent: SeasonIncumbent) -> None:
    """Offer an earlier result's mixes, without their slots that are no longer valid."""
    valid: dict[int, Schedule] = {}
    for mix in mixes_in(slots):
        if incumbent.deadline.expired() and len(valid) >= PARAMS.mixes_in_no_time:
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
    with contextlib.closing(_Turns(whole, network.alive, incumbent, method)) as turns:
        turns.take()
        turns.keep_reserve()


def take_turns(whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent, method: Method) -> None:
    """Offer the incumbent mixes and proofs until it is done. Only the sensors that are `alive` can play a part."""
    with contextlib.closing(_Turns(whole, alive, incumbent, method)) as turns:
        turns.take()


class _Turns:
    def __init__(self, whole: Subproblem, alive: np.ndarray, incumbent: SeasonIncumbent, method: Method) -> None:
        self._whole, self._alive, self._incumbent, self._method = whole, alive, incumbent, method
        self._goal, self._allowance = _first_goal(whole, alive, incumbent), PARAMS.first_allowance
        self._search: MixSearch | None = None

    def close(self) -> None:
        if self._search:
            self._search.close()

    def take(self) -> None:
        incumbent, first = self._incumbent, None
        while True:
            before, goal = (
                (incumbent.lifetime, incumbent.upper_bound),
                min(self._goal, incumbent.cells.calendar.horizon),
            )
            one_mix = OneMix(incumbent, self._alive, goal, self._allowance, first)
            optimise(self._whole, one_mix.living, one_mix, self._method)
            one_mix.pass_on()
            self._method = self._method._replace(warm=WarmStart(one_mix.schedule))
            is_gaining = _has_gained(incumbent, *before)
            if incumbent.done() and (incumbent.lifetime or not incumbent.upper_bound or not is_gaining):
                return
            if is_gaining and not self._search:
                below_bound = incumbent.upper_bound * (1 - max(one_mix.gap, PARAMS.undershoot))
                self._goal = below_bound if 0 < below_bound < math.inf else PARAMS.endless_growth * goal
                self._allowance *= PARAMS.growth if one_mix.work > self._allowance else 1
                continue
            (search := self._fed_search()).advance(self._allowance)
            if incumbent.done() or search.finished:
                return
            (first, self._goal), self._allowance = one_mix.tightest_window(), PARAMS.growth * self._allowance

    def keep_reserve(self) -> None:
        incumbent = self._incumbent
        if not incumbent.deadline.expired() and (reserve := wanted_reserve(incumbent)) is not None:
            search = self._fed_search()
            search.run(
                keep_reserve(search, incumbent, reserve), PARAMS.growth * self._allowance, incumbent.deadline.expired
            )

    def _fed_search(self) -> "MixSearch":
        """It knows the columns of the last turn."""
        from colgen.lifetime.mixing.search import MixSearch

        self._search = self._search or MixSearch(self._whole, self._alive, self._incumbent, self._method, self._goal)
        self._search.pool.add(self._method.warm.schedule.columns)
        return self._search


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
