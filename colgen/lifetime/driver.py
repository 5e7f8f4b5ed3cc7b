"""One driver for every kind of network: bound first, try to meet the bound without an LP, and then run the tasks."""

import contextlib
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colgen.engine.incumbent import REACHED, Incumbent
from colgen.engine.run import Run, Task
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.lifetime import kinds
from colgen.lifetime.bounds.weakest import list_watchers, offer_weakest
from pricing.columns import join_columns
from pricing.milp.solvers import Solvers
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.subproblem import Subproblem
from pricing.support.sparse import empty_lists

if TYPE_CHECKING:  # an easy case loads neither
    from colgen.engine.tasks.generation import ColumnGeneration
    from colgen.lifetime.user.pricer import UserPricer


class WarmStart(NamedTuple):
    schedule: Schedule = NO_SCHEDULE  # of valid columns; they may overdraw today's batteries
    prices: np.ndarray = np.zeros(0)  # they prove nothing until they have been priced again


class Method(NamedTuple):
    """How the answer is sought."""

    name: str  # "fast" or "textbook"
    solvers: Solvers
    threads: int
    seed: int
    solver_only: bool = False
    pricer: "UserPricer | None" = None
    slot_search: bool = True
    warm: WarmStart = WarmStart()


def optimise(whole: Subproblem, alive: np.ndarray, incumbent: Incumbent, method: Method) -> None:
    """Offer the incumbent schedules and bounds until it is done. Only the sensors that are `alive` can play a part."""
    if method.warm.schedule.columns.size:
        incumbent.offer_schedule(method.warm.schedule)
    if whole.problem.spare >= whole.problem.weight.sum():  # nothing need be covered
        incumbent.run_for_ever(whole.columns(empty_lists(1)))
        return
    if incumbent.budgets.steady:
        _solve_among(whole, alive, incumbent, method)
        return
    emptied_at = np.where(alive, incumbent.budgets.emptied_at(), math.inf)
    if method.name == "fast" and emptied_at.min() < math.inf:  # so that the first search is near the optimum
        problem = without_unreachable_demands(without_useless_sensors(whole.problem, alive))
        if problem.spare >= 0:
            offer_weakest(incumbent, problem)
    for stretch in _stretches(incumbent, np.unique(emptied_at[emptied_at < math.inf])):
        incumbent.floor, incumbent.ceiling = stretch
        _solve_among(whole, alive & (emptied_at > incumbent.floor), incumbent, method)


def _solve_among(whole: Subproblem, living: np.ndarray, incumbent: Incumbent, method: Method) -> None:
    if (run := run_among(whole, living, incumbent, method)) is None:
        incumbent.prove_no_column("weakest targets" if incumbent.floor else "")
    else:
        _solve_fast(run, method) if method.name == "fast" else _solve_by_textbook(run, method)


def run_among(whole: Subproblem, living: np.ndarray, incumbent: Incumbent, method: Method) -> Run | None:
    """None if too few demands are within reach of these sensors."""
    with incumbent.timing("set-up"):
        subproblem = whole.within(without_unreachable_demands(without_useless_sensors(whole.problem, living)))
    problem = subproblem.problem
    if problem.spare < 0:
        return None
    useful = np.logical_or.reduceat(problem.usable, problem.first_option[:-1])
    budgets = incumbent.budgets.unlimited_where(~useful) if np.count_nonzero(~useful) else incumbent.budgets
    threads = method.threads if problem.rules.complete else 1  # so that rows come in a fixed order
    return Run(subproblem, budgets, incumbent, threads, method.seed)


def _stretches(incumbent: Incumbent, emptied_at: np.ndarray) -> Iterator[tuple[float, float]]:
    """Stretches of lifetimes, in each of which sleep leaves out the same sensors.

    The first holds the bound, and as a rule the optimum too. If its search shows otherwise, the later ones bisect.
    """
    ends, low, high, first = np.concatenate([[0.0], emptied_at, [math.inf]]), 0, len(emptied_at), True
    while True:
        low = max(low, int(emptied_at.searchsorted(incumbent.lifetime * (1 + 2 * REACHED), "right")))
        high = min(high, int(emptied_at.searchsorted(incumbent.upper_bound * (1 - REACHED))))
        if low > high or incumbent.gap <= incumbent.wanted_gap or (incumbent.deadline.expired() and incumbent.lifetime):
            return
        stretch, first = high if first else (low + high + 1) // 2, False
        yield float(ends[stretch]), float(ends[stretch + 1])
        if incumbent.upper_bound <= incumbent.floor:
            high = stretch - 1
        elif incumbent.is_beyond_search():
            low = stretch + 1
        else:
            return


def _solve_fast(run: Run, method: Method) -> None:
    incumbent = run.incumbent
    with incumbent.timing("presolve"):
        problem = run.subproblem.presolved
    with incumbent.timing("bound"):
        capacity = offer_weakest(incumbent, problem, watchers := list_watchers(problem))
    # A user's pricer is to be tried, so no short cut comes before column generation.
    short_cuts = not method.pricer or incumbent.deadline.expired()
    if short_cuts:
        kinds.try_at_once(run, watchers, method.warm.prices)
    if incumbent.done() and (incumbent.lifetime or incumbent.is_beyond_search()):
        return

    from colgen.engine.scheduler import run_tasks
    from colgen.engine.tasks.generation import ColumnGeneration

    def exact_stages(run: Run) -> list:
        return run.subproblem.exact_stages(method.solvers, run.threads)[-1 if method.solver_only else 0 :]

    stages = kinds.stages_of(run, exact_stages(run), method.pricer and method.pricer.in_run(run))
    stages.reprove(method.warm.prices)
    if short_cuts:
        kinds.try_parts(run, capacity, exact_stages)
    if incumbent.done() and incumbent.lifetime:
        return
    columns = join_columns(incumbent.schedule.columns, method.warm.schedule.columns)
    with contextlib.closing(ColumnGeneration(run, stages, columns)) as generation:
        run_tasks(run, generation, lambda: _tasks_beside(run, generation, method))


def _tasks_beside(run: Run, generation: "ColumnGeneration", method: Method) -> list[Task]:
    from colgen.engine.tasks.rough_generation import RoughGeneration
    from colgen.engine.tasks.schedule_task import ScheduleSearch, ScheduleTask
    from colgen.engine.tasks.slots import SlotSearch

    searches: list[ScheduleSearch] = []
    if method.slot_search and not run.subproblem.has_small_columns:
        start = generation.schedule()
        searches = [slots, RoughGeneration(run, start)] if len((slots := SlotSearch(run, start)).slots) else []
    generation.stages.each_round = None  # the relaxation has all demands, and takes over from the bounds of each round
    return [*(ScheduleTask(run, search, generation) for search in searches), *kinds.bounding_tasks(run, generation)]


def _solve_by_textbook(run: Run, method: Method) -> None:
    """The method of Castaño, Velasco, Rossi and Sevaux (2016) as printed: one optimal column an iteration."""
    from colgen.engine.scheduler import run_tasks
    from colgen.engine.stages import Stages
    from colgen.engine.tasks.generation import ColumnGeneration

    stage, first = kinds.textbook_start(run, method.solvers)
    stages = Stages(run, [stage], heuristic=False, first=method.pricer and method.pricer.in_run(run))
    run_tasks(run, ColumnGeneration(run, stages, join_columns(first, method.warm.schedule.columns), dense=False))
    if run.incumbent.gap > run.incumbent.wanted_gap:  # stopped early, perhaps before the method had any bound
        offer_weakest(run.incumbent, run.subproblem.problem)
