"""Solve the weakest few demands alone, extend that schedule to the rest, and add those that run short.

A large network is usually limited by a corner or two. Solving only those keeps the master small and the columns short.
"""

import contextlib
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Round
from colgen.engine.incumbent import Incumbent
from colgen.engine.run import Run
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.engine.stages import Stages
from colgen.engine.tasks.generation import ColumnGeneration
from colgen.lifetime.primal.greedy import extend, greedy_schedule, try_greedy
from colgen.lifetime.primal.part import Part
from pricing.cover.heuristic.local_search import Heuristic
from pricing.cover.subproblem import Covers
from pricing.problem import Problem
from pricing.support.sparse import select


class FocusParams(NamedTuple):
    fewest_added: int = 6  # demands
    growth: float = 0.7  # after a failed extension
    largest_share: float = 0.25  # of the demands; a larger part is hardly cheaper than the whole
    weak: float = 1.5  # a demand with less capacity than this many lifetimes is in the first part
    suspect: float = 2.2  # and one with less than this many is tried before the whole network is
    largest_ring: float = 0.4  # unless that makes more than this share of the demands
    work: float = 5e8  # of column generation over all parts; a field that takes more is no easier than a planned one
    poor_gap: float = 0.5  # with such a gap, a stop should find a greedy schedule once the part is no longer small


PARAMS = FocusParams()


def focus(run: Run, heuristic: Heuristic, capacity: np.ndarray, stages_of: Callable[[Run], Stages]) -> None:
    """Returns when the incumbent is done, or when the part has grown too large to be worth solving alone."""
    incumbent, whole = run.incumbent, heuristic.problem
    chosen = capacity < PARAMS.weak * incumbent.upper_bound
    chosen[np.argsort(capacity, kind="stable")[: PARAMS.fewest_added]] = True
    largest, connected, work = PARAMS.largest_share * whole.demands, False, PARAMS.work
    while not incumbent.done() and chosen.sum() <= largest and not _around(whole, chosen).all():
        plan, work = _solve_part(run, Part.of(whole, np.flatnonzero(chosen), connected), stages_of, work)
        if incumbent.done() or not len(plan.durations):
            return
        with incumbent.timing("extension"):
            nearby = _around(whole, _around(whole, chosen) | (capacity < PARAMS.suspect * incumbent.upper_bound))
            slack = _extend_in_stages(run, heuristic, plan, chosen, nearby if not connected else None)
        incumbent.end_round("extension")
        if (
            incumbent.gap > PARAMS.poor_gap
            and chosen.sum() > 4 * PARAMS.fewest_added
            and not incumbent.has_taken("greedy")
        ):
            try_greedy(run, heuristic)
        if slack.min() < 0 or connected:
            chosen[np.lexsort((slack, chosen))[: max(PARAMS.fewest_added, int(PARAMS.growth * chosen.sum()))]] = True
        else:  # no demand ran short, so relays did
            connected = True


def _solve_part(run: Run, part: Part, stages_of: Callable[[Run], Stages], work: float) -> tuple[Schedule, float]:
    """The part's best schedule, in the whole's numbers, or none; and the work left. Bounds go to the whole."""
    incumbent = run.incumbent

    def report(round_: Round) -> None:
        prices = np.zeros(len(incumbent.prices))
        prices[part.sensors] = inner.prices
        incumbent.offer_bound(prices, 1.0 if inner.proof else None, inner.proof)
        incumbent.end_round(f"part: {round_.step}")

    inner = Incumbent(run.budgets.of(part.sensors), incumbent.wanted_gap / 2, incumbent.deadline, report)
    inner.phases, inner.floor, inner.ceiling = incumbent.phases, incumbent.floor, incumbent.ceiling
    # The whole's proof need not hold for the part, but there is no use in outlasting it, and only better ones go back.
    inner.upper_bound, inner.prices, inner.proof = incumbent.upper_bound, incumbent.prices[part.sensors], ""
    covers = Covers(part.problem, run.seed)
    covers.presolved, inner_run = part.problem, Run(covers, inner.budgets, inner, run.threads, run.seed)
    with incumbent.timing("greedy"):
        goal = min(inner.upper_bound, inner.ceiling)
        inner.offer_schedule(greedy_schedule(covers.heuristic, inner.budgets.charge(goal), goal, incumbent.deadline))
    if not inner.done():
        with contextlib.closing(
            ColumnGeneration(inner_run, stages_of(inner_run), inner.schedule.columns)
        ) as generation:
            work -= generation.advance(work, run.threads, Executor()) / run.threads
    inner.end_round("last")
    if not (inner.done() and inner.lifetime):
        return NO_SCHEDULE, work
    shares = np.minimum(inner.schedule.durations, goal) if inner.lifetime == np.inf else inner.schedule.durations
    durations = shares * (min(inner.lifetime, goal) / shares.sum())
    return part.lift(run.subproblem.problem, Schedule(inner.schedule.columns, durations)), work


def _extend_in_stages(
    run: Run, heuristic: Heuristic, plan: Schedule, planned: np.ndarray, nearby: np.ndarray | None
) -> np.ndarray:
    """Each demand's slack. An extension fails near the part if at all, so that neighbourhood is tried first."""
    whole, deadline, charge = heuristic.problem, run.incumbent.deadline, run.budgets.charge(plan.durations.sum())
    if nearby is not None and nearby.mean() < PARAMS.largest_ring:
        ring = Part.of(whole, np.flatnonzero(nearby), connected=False)
        slack = np.full(whole.demands, np.inf)
        extended, slack[nearby] = extend(
            Heuristic(ring.problem, run.seed), charge[ring.sensors], ring.project(plan), ~planned[nearby], deadline
        )
        if extended.durations.sum() < plan.durations.sum() * (1 - 1e-8):
            return slack
        plan, planned = ring.lift(whole, extended), nearby
    schedule, slack = extend(heuristic, charge, plan, ~planned, deadline)
    run.incumbent.offer_schedule(schedule)
    return slack


def _around(problem: Problem, demands: np.ndarray) -> np.ndarray:
    """The demands that share an option with these."""
    options, around = np.zeros(problem.options, bool), demands.copy()
    options[select(problem.sensed_by, np.flatnonzero(demands)).items] = True
    around[select(problem.senses, np.flatnonzero(options)).items] = True
    return around
