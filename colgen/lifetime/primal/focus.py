"""Demands on demand: solve the weakest few alone, extend that schedule to the rest, and add those that resist.

A large network is usually limited by a corner or two. Solving only those keeps the master small and the columns short.
"""

import dataclasses

import numpy as np

from colgen.documents.result import Round
from colgen.engine.incumbent import Ledger, Timetable
from colgen.lifetime.generation import generate_columns
from colgen.lifetime.primal.greedy import extend, greedy_schedule, try_greedy
from colgen.lifetime.primal.part import Part
from colgen.lifetime.run import Run
from pricing.heuristic.local_search import Heuristic
from pricing.problem import Problem
from pricing.support.sparse import select

FEWEST_ADDED = 6
LARGEST_SHARE = 0.25  # of the demands; a larger part is hardly cheaper than the whole
WEAK = 1.5  # a demand with less capacity than this many lifetimes is in the first part
SUSPECT = 2.2  # and one with less than this many is tried before the whole network is


def focus(run: Run, heuristic: Heuristic, capacity: np.ndarray) -> None:
    """Returns when the ledger is done, or when the part has grown too large to be worth solving alone."""
    ledger, whole = run.ledger, heuristic.problem
    chosen = capacity < WEAK * ledger.upper_bound
    chosen[np.argsort(capacity, kind="stable")[:FEWEST_ADDED]] = True
    largest, connected = LARGEST_SHARE * whole.demands, False
    while not ledger.done() and chosen.sum() <= largest and not _around(whole, chosen).all():
        plan = _solve_part(run, Part.of(whole, np.flatnonzero(chosen), connected), capacity[chosen])
        if ledger.done() or not len(plan.durations):
            return
        with ledger.timing("extension"):
            nearby = _around(whole, _around(whole, chosen) | (capacity < SUSPECT * ledger.upper_bound))
            slack = _extend_in_stages(run, heuristic, plan, chosen, nearby if not connected else None)
        ledger.end_round("extension")
        if ledger.gap > 0.5 and chosen.sum() > 4 * FEWEST_ADDED and not ledger.has_taken("greedy"):
            try_greedy(run, heuristic)  # this may take a while, and a stop should find a decent schedule
        if slack.min() < 0 or connected:
            chosen[np.lexsort((slack, chosen))[: max(FEWEST_ADDED, int(0.7 * chosen.sum()))]] = True
        else:  # no demand ran short, so relays did
            connected = True


def _solve_part(run: Run, part: Part, capacity: np.ndarray) -> Timetable:
    """The part's best schedule, in the whole's numbers. Its bounds go to the whole's ledger as they come."""
    ledger = run.ledger

    def report(round_: Round) -> None:
        if inner.upper_bound == 0:
            ledger.prove_infeasible(inner.proof)
            return
        prices = np.zeros(len(run.battery))
        prices[part.sensors] = inner.prices
        ledger.offer_bound(prices, run.battery, 1.0 if inner.proof else None, inner.proof)
        ledger.end_round(f"part: {round_.step}")

    inner = Ledger(ledger.wanted_gap / 2, ledger.deadline, report)
    inner.phases = ledger.phases
    # The whole's proof need not hold for the part, but there is no use in outlasting it, and only better ones go back.
    inner.upper_bound, inner.prices, inner.proof = ledger.upper_bound, ledger.prices[part.sensors], ""
    inner_run = dataclasses.replace(run, problem=part.problem, battery=run.battery[part.sensors], ledger=inner)
    with ledger.timing("greedy"):
        heuristic = Heuristic(part.problem, run.seed)
        inner_run.offer(greedy_schedule(heuristic, inner_run.battery, inner.upper_bound, ledger.deadline))
    if not inner.done():
        generate_columns(inner_run, heuristic, capacity, inner.timetable.columns)
    inner.end_round("last")
    return Timetable(part.lift(inner.timetable.columns), inner.timetable.durations)


def _extend_in_stages(
    run: Run, heuristic: Heuristic, plan: Timetable, planned: np.ndarray, nearby: np.ndarray | None
) -> np.ndarray:
    """Each demand's slack. An extension fails near the part if at all, so that neighbourhood is tried first."""
    whole, deadline = heuristic.problem, run.ledger.deadline
    if nearby is not None and nearby.mean() < 0.4:
        ring = Part.of(whole, np.flatnonzero(nearby), connected=False)
        ring_plan = Timetable(ring.project(plan.columns), plan.durations)
        slack = np.full(whole.demands, np.inf)
        (columns, durations), slack[nearby] = extend(
            Heuristic(ring.problem, run.seed), run.battery[ring.sensors], ring_plan, ~planned[nearby], deadline
        )
        if durations.sum() < plan.durations.sum() * (1 - 1e-8):
            return slack
        plan, planned = Timetable(ring.lift(columns), durations), nearby
    timetable, slack = extend(heuristic, run.battery, plan, ~planned, deadline)
    run.offer(timetable)
    return slack


def _around(problem: Problem, demands: np.ndarray) -> np.ndarray:
    """The demands that share an option with these."""
    options, around = np.zeros(problem.options, bool), demands.copy()
    options[select(problem.sensed_by, np.flatnonzero(demands)).items] = True
    around[select(problem.senses, np.flatnonzero(options)).items] = True
    return around
