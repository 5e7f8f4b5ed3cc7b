"""Plan a number of periods at least energy, or as many covered periods as possible."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, cast, get_args

import msgspec

from colgen.argument_types import checked
from colgen.cores import default_threads
from colgen.documents.energy import EnergyModel, EnergySource, energy_model
from colgen.documents.plan import ModelName, Plan, PlanStatus, Step
from colgen.documents.result import OPTIMALITY_GAP, Result, relative_gap
from colgen.errors import InputError
from colgen.milp.export import export_model
from colgen.milp.solving import SOLVERS
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance
from colgen.network.values import LENGTH, Allowed, shown
from colgen.periods.conversion import to_plan
from colgen.periods.formulations.exact import FORMULATIONS, MOST_ENTRIES
from colgen.periods.genetic import Evolution
from colgen.periods.methods import METHODS, STARTS, Recipe, run_method
from colgen.periods.model.problem import PeriodProblem, compile_periods
from colgen.periods.search import Clock, Effort, Search

MODELS = ("auto", *get_args(ModelName))
MOST_PERIODS = 10_000
MOST_CELLS = 10_000_000  # periods times sensors or points
DEFAULT_GAP = 1e-9  # traffic is so small a part of the objective that 1e-6 would leave the routes unsettled

Progress = Callable[[Step], None]


@checked
def plan_periods(
    instance: Instance,
    *,
    periods: int | Literal["max"] | None = None,
    period_length: float | None = None,
    energy: EnergySource = "mica2",
    model: str = "auto",
    method: str = "milp",
    formulation: str = "compact",
    start: str = "auto",
    schedule: Result | None = None,
    evolution: Evolution | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
) -> Plan:
    """Choose who is awake in each period, and every route, to minimise energy plus the penalty for unmet points.

    After the time limit or Ctrl-C the plan is the best so far and its bound is valid.

    Parameters
    ----------
    periods, period_length
        How many periods, and how long each is in the unit of battery over power. The static model needs neither.
        "max" asks for the most covered periods, with an upper bound on their number.
    energy
        "mica2", the path of an energy model's file, or an `EnergyModel`.
    model
        "static", "nakamura1", "nakamura2" (ranges shrink with the charge) or "aguiar" (several phenomena).
        "auto" is "aguiar" if targets have kinds, and otherwise "nakamura1".
    method
        "milp", "from-lifetime" (the adapter), "generate-and-solve", or the baseline "always-awake".
    formulation, start
        The MILP is "compact" or "printed". It starts from the plan of the "adapter", a "greedy" one or "none".
    schedule
        A lifetime result for the adapter to start from. Without one it solves for its own.
    evolution
        The settings of Generate and Solve.
    solver
        "highs" (also "auto") or "gurobi".
    progress
        Called with a `Step` whenever the objective or the bound improves.
    notify
        Told if the adapter's kernels must be compiled, which happens once and does not count as time.
    """
    effort = checked_effort(solver, time_limit, gap, threads, seed)
    deadline = Clock(time_limit, notify)
    recipe = Recipe(method, formulation, start, schedule, evolution or Evolution())
    name, count, length = checked_horizon(instance, model, periods, period_length)
    _check_recipe(instance, recipe, name, periods, evolution, time_limit)
    priced = energy_model(energy)
    with deadline.catching_interrupts():
        network = compile_network(instance)
        if periods == "max":
            plan = _longest(network, name, length, priced, recipe, deadline, effort, progress)
        else:
            plan = _cheapest(compile_periods(network, name, count, length, priced), recipe, deadline, effort, progress)
    return msgspec.structs.replace(plan, seconds=deadline.elapsed())


@checked
def export_periods(
    instance: Instance,
    path: str | os.PathLike[str],
    *,
    periods: int | None = None,
    period_length: float | None = None,
    energy: EnergySource = "mica2",
    model: str = "auto",
    formulation: str = "compact",
) -> None:
    """Write the MILP as LP or MPS, by the ending of `path`. Its optimum is the plan's objective."""
    check_choice(formulation, list(FORMULATIONS), "formulation")
    if periods == "max":
        raise InputError("a model is exported for a given number of periods, not for 'max'", "periods")
    name, count, length = checked_horizon(instance, model, periods, period_length)
    problem = compile_periods(compile_network(instance), name, count, length, energy_model(energy))
    if (size := FORMULATIONS[formulation].size(problem)) > MOST_ENTRIES:
        raise InputError(f"the model would have about {size:,} entries; the limit is {MOST_ENTRIES:,}", "formulation")
    export_model(FORMULATIONS[formulation](problem).model, path)


def _cheapest(
    problem: PeriodProblem, recipe: Recipe, deadline: Clock, effort: Effort, progress: Progress | None
) -> Plan:
    search = Search(problem, deadline, effort, progress)
    generations = run_method(search, recipe)
    bound = min(search.bound, search.best.objective)
    gap = relative_gap(bound, search.best.objective)
    return to_plan(
        problem,
        search.best,
        lower_bound=bound,
        notes=search.notes,
        steps=search.steps,
        generations=generations,
        **_verdict(gap, recipe, deadline, effort),
    )


def _longest(
    network: Network,
    model: ModelName,
    length: float,
    energy: EnergyModel,
    recipe: Recipe,
    deadline: Clock,
    effort: Effort,
    progress: Progress | None,
) -> Plan:
    from colgen.periods.longest import find_longest

    resized = partial(compile_periods, network, model, length=length, energy=energy, must_cover=True)
    widest, exact = resized(_most_periods(network.instance)), recipe.method == "milp"
    found = find_longest(widest, resized, deadline, effort, exact=exact, schedule=recipe.schedule, progress=progress)
    verdict = _verdict(relative_gap(len(found.ledger.shifts), found.bound), recipe, deadline, effort._replace(gap=0))
    verdict |= {"notes": widest.notes + found.notes} | ({} if found.bound else {"status": "infeasible"})
    return to_plan(found.problem, found.ledger, lower_bound=0.0, covered_periods_bound=found.bound, **verdict)


def _verdict(gap: float, recipe: Recipe, deadline: Clock, effort: Effort) -> dict[str, Any]:
    status: PlanStatus = "gap_limit" if gap <= effort.gap else "feasible"
    if gap <= OPTIMALITY_GAP:
        status = "optimal"
    elif deadline.expired():
        status = "interrupted" if deadline.interrupted else "time_limit"
    if deadline.interrupted:
        status = "interrupted"
    labels = {"method": recipe.method, "formulation": recipe.formulation if recipe.method == "milp" else ""}
    return {"status": status, "gap": gap, "seconds": 0.0, **labels} | {
        key: getattr(effort, key) for key in ("solver", "threads", "seed")
    }


def checked_effort(solver: str, time_limit: float | None, gap: float, threads: int | None, seed: int) -> Effort:
    check_choice(solver, SOLVERS, "solver")
    if time_limit not in (None, math.inf):
        Allowed(0, 1e12).check(time_limit, "time_limit")
    Allowed(0, 0.999).check(gap, "gap")
    Allowed(0, 2**31 - 1, whole=True).check(seed, "seed")
    if threads is not None:
        Allowed(1, 256, whole=True).check(threads, "threads")
    return Effort("highs" if solver == "auto" else solver, float(gap), int(threads or default_threads()), int(seed))


def checked_horizon(instance: Instance, model: str, periods: Any, length: Any) -> tuple[ModelName, int, float]:
    """The model's name, the number of periods and their length."""
    if not isinstance(instance, Instance):
        raise InputError(f"must be an Instance, such as `read` returns, not {shown(instance)}", "instance")
    check_choice(model, MODELS, "model")
    if model == "auto":
        model = "aguiar" if instance.arrays.target_kind.any() else "nakamura1"
    if model == "static":
        if periods not in (None, 1):
            raise InputError("the static model has a single period", "periods")
        periods, length = 1, 1.0 if length is None else length
    for place, value in (("periods", periods), ("period_length", length)):
        if value is None:
            raise InputError("is needed by every model but the static one", place)
    if periods != "max":
        Allowed(1, _most_periods(instance), whole=True).check(periods, "periods")
    LENGTH.check(length, "period_length")
    return cast(ModelName, model), 0 if periods == "max" else int(periods), float(length)


def check_choice(choice: str, choices: Sequence[str], place: str) -> None:
    if choice not in choices:
        raise InputError(f"must be one of {', '.join(choices)}, not {shown(choice)}", place)


def _most_periods(instance: Instance) -> int:
    return max(min(MOST_PERIODS, MOST_CELLS // max(len(instance.sensors), len(instance.arrays.target_ids))), 1)


def _check_recipe(
    instance: Instance, recipe: Recipe, model: str, periods: Any, evolution: Evolution | None, time_limit: float | None
) -> None:
    check_choice(recipe.method, METHODS, "method")
    check_choice(recipe.formulation, list(FORMULATIONS), "formulation")
    check_choice(recipe.start, STARTS, "start")
    milp, genetic, longest = recipe.method == "milp", recipe.method == "generate-and-solve", periods == "max"
    adapts = recipe.method == "from-lifetime" or (milp and recipe.start in ("auto", "adapter"))
    seeded = genetic and recipe.evolution.column_share > 0
    endless = genetic and not (recipe.evolution.generations or recipe.evolution.patience) and time_limit is None
    only_milp = "applies to the method milp, for a given number of periods"
    for wrong, cause, place in (
        (recipe.formulation != "compact" and (longest or not milp), only_milp, "formulation"),
        (recipe.start != "auto" and (longest or not milp), only_milp, "start"),
        (evolution is not None and not genetic, "applies to the method generate-and-solve", "evolution"),
        (endless, "without a limit on generations or patience, a time limit is needed", "evolution"),
        (longest and not adapts, "'max' works with the methods milp and from-lifetime", "periods"),
        (model == "static" and (seeded or recipe.start == "adapter" or recipe.schedule is not None or
            recipe.method == "from-lifetime"), "the static model has no use for a lifetime schedule", "model"),
        (recipe.schedule is not None and not (adapts or seeded), "these settings do not run the adapter", "schedule"),
    ):  # fmt: skip
        if wrong:
            raise InputError(cause, place)
    if recipe.schedule is not None:
        from colgen.periods.adapter.from_lifetime import check_schedule

        check_schedule(instance, recipe.schedule)
