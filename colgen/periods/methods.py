"""The methods that plan a given number of periods."""

from typing import NamedTuple

import numpy as np

from colgen.documents.plan import Generation
from colgen.documents.result import Result
from colgen.periods.adapter.repair import always_awake, greedy_plan
from colgen.periods.formulations.compact import Compact
from colgen.periods.formulations.exact import (
    FORMULATIONS,
    MOST_ENTRIES,
    SMALL,
    prove_by_totals,
    prove_unreachable,
    solve_exactly,
)
from colgen.periods.genetic import Evolution, generate_and_solve
from colgen.periods.model.shifts import ASLEEP
from colgen.periods.search import Search, Share

METHODS = ("milp", "from-lifetime", "generate-and-solve", "always-awake")
STARTS = ("auto", "adapter", "greedy", "none")


class Recipe(NamedTuple):
    method: str
    formulation: str
    start: str
    schedule: Result | None
    evolution: Evolution


def run_method(search: Search, recipe: Recipe) -> list[Generation]:
    prove_unreachable(search)
    if recipe.method == "milp":
        _milp(search, recipe)
    elif recipe.method == "from-lifetime":
        _greedy(search)
        prove_by_totals(search)
        _adapter(search, recipe.schedule, 1.0)
    elif recipe.method == "generate-and-solve":
        prove_by_totals(search)
        return generate_and_solve(search, recipe.evolution, _seed_configurations(search, recipe))
    else:
        search.impose(always_awake(search.problem, search.deadline), "always awake")
    return []


def _milp(search: Search, recipe: Recipe) -> None:
    problem, start = search.problem, recipe.start
    if start == "auto":
        worthwhile = problem.model != "static" and Compact.size(problem) > SMALL
        start = "adapter" if worthwhile or recipe.schedule else "greedy"
    if start != "none":
        _greedy(search)
    fits = FORMULATIONS[recipe.formulation].size(problem) <= MOST_ENTRIES
    if start == "adapter" or not fits:
        prove_by_totals(search)
    if start == "adapter":
        _adapter(search, recipe.schedule, 0.5 if fits else 1.0)
    if not fits:
        search.notes.append(f"the {recipe.formulation} MILP has over {MOST_ENTRIES:,} entries, so it was not built")
    elif not search.closed():
        solve_exactly(search, recipe.formulation, warm=start != "none")


def _greedy(search: Search) -> None:
    search.offer(greedy_plan(search.problem, search.deadline), "greedy")


def _adapter(search: Search, schedule: Result | None, share: float) -> None:
    from colgen.periods.adapter.from_lifetime import adapt, rough_schedule

    if not search.closed() and not search.deadline.expired():
        search.deadline.load_engine()
        adapt(search, schedule or rough_schedule(search), Share(search.deadline, share))


def _seed_configurations(search: Search, recipe: Recipe) -> list[list[np.ndarray]]:
    """The dive's own sequence, and then its runs in other orders with some swapped for other columns."""
    count = int(np.ceil(recipe.evolution.population * recipe.evolution.column_share))
    if count:
        search.deadline.load_engine()
    if not count or search.deadline.expired():
        return []
    from colgen.periods.adapter.from_lifetime import finished_dive, rough_schedule

    dive = finished_dive(search, recipe.schedule or rough_schedule(search), Share(search.deadline, 0.3))
    rng, plans = np.random.default_rng(search.effort.seed), list[list[np.ndarray]]()
    others = [column for column in dive.runs if column.shift is not ASLEEP] or dive.runs
    for _ in range(count):
        runs = [(dive.runs[number], times) for number, times in dive.taken.items()]
        if plans:
            runs = [runs[i] for i in rng.permutation(len(runs))]
            runs = [(others[rng.integers(len(others))] if rng.random() < 0.25 else run, times) for run, times in runs]
        plans.append([column.sensors for column, times in runs for _ in range(times)])
    return plans
