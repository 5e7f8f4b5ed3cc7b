"""A user's pricer, asked first in each round. Its columns are checked, and its bounds prove nothing."""

import math
import time
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import msgspec
import numpy as np

from colgen.documents.display.wording import counted
from colgen.documents.result import OPTIMALITY_GAP, PricerUse, Result
from colgen.engine.loop import CUTOFF, Solution
from colgen.engine.pool import Repeats
from colgen.engine.run import Run
from colgen.errors import InputError, SolverError
from colgen.lifetime.user.loading import blaming, load, name_of
from colgen.lifetime.user.problem import Problem
from colgen.lifetime.user.protocol import Pricer
from colgen.network.instance import Instance
from colgen.network.values import shown
from pricing.columns import Columns
from pricing.subproblem import Offer
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists, signatures, totals

STEP = "your pricer"


def to_pricer(given: Any) -> Pricer:
    """From a pricer, its class, or the name of either."""
    pricer = load(given) if isinstance(given, str) else given
    if not callable(getattr(pricer, "price", None)):
        raise InputError("a pricer needs a method price(problem, costs, deadline)", name_of(given))
    with blaming(f"the pricer {name_of(given)}"):
        return pricer() if isinstance(pricer, type) else pricer


class UserPricer:
    def __init__(self, given: Any, instance: Instance) -> None:
        if instance.traffic is not None:
            raise InputError("a network with traffic takes no pricer of yours, as its columns hold routes or heads too")
        self._pricer, self._instance, self._repeats = to_pricer(given), instance, Repeats()
        self._use, self._first_fault, self._first_false_bound = PricerUse(name_of(given)), "", ""
        self._own: set[int] = set()  # the signatures of its columns
        self._who = f"the pricer {self._use.name}"
        # Bounds that no column has refuted yet, with their costs: the last, and the one that caps the lifetime most.
        self._claims: list[tuple[float, float, np.ndarray]] = []

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._instance)

    def in_run(self, run: Run) -> "UserPricer":
        self._run = run
        return self

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        """Its valid columns that improve the solution."""
        run, options = self._run, self._run.subproblem.problem
        self._test_claims(solution.columns)
        problem, prices, start = self._problem, solution.prices, time.perf_counter()
        costs = np.where(options.usable, options.power * prices[options.sensor], math.inf)
        with run.incumbent.timing(STEP):
            given, bound = self._ask(problem, costs[: len(problem.power)].copy(), deadline.share(1.0))
        self._count(calls=1, seconds=time.perf_counter() - start, columns=len(given))
        valid = self._valid(given, costs)
        columns = run.checked(
            run.subproblem.columns(as_lists([problem._completed(np.array(column, int)) for column in valid]))
        )
        if bound is not None and bound > 0:
            claim = run.budgets.bound(prices / bound), bound, costs
            self._claims = [*sorted(self._claims, key=lambda claim: claim[0])[:1], claim]
        self._test_claims(columns)
        improving = self._repeats.fresh(columns.select(np.flatnonzero(columns.costs(prices) < CUTOFF)), prices)
        self._count(improving=improving.size)
        self._own.update(signatures(improving.payload).tolist())
        return Offer(improving, STEP)

    def report_in(self, result: Result, columns: Columns) -> Result:
        """A bound that the result outlasts is refuted by one of its `columns`."""
        self._test_claims(columns)
        slots = sum(signature in self._own for signature in signatures(columns.payload).tolist())
        use, who, notes = msgspec.structs.replace(self._use, slots=slots), f"The pricer {self._use.name}", []
        if not use.calls:
            notes.append(f"{who} was not needed: the run ended before the first round of pricing.")
        if use.invalid:
            left_out = counted(use.invalid, "invalid column")
            notes.append(f"{who} gave {left_out}, which went unused. In the first, {self._first_fault}.")
        if use.false_bounds:
            false = f"at least {counted(use.false_bounds, 'false bound')}"
            notes.append(f"{who} gave {false}: {self._first_false_bound}. The result does not rest on its bounds.")
        return msgspec.structs.replace(result, pricer=use, notes=[*result.notes, *notes])

    def _ask(self, problem: Problem, costs: np.ndarray, deadline: Deadline) -> tuple[list[list[Any]], float | None]:
        with blaming(self._who):
            answer: Any = self._pricer.price(problem, costs, deadline)
            if isinstance(answer, tuple | list) and len(answer) == 2 and isinstance(answer[0], Iterable):
                columns, bound = list(answer[0]), answer[1]
                if isinstance(bound, Real | None) and all(isinstance(column, Iterable) for column in columns):
                    return [list(column) for column in columns], None if bound is None else float(bound)
        wanted = "a list of columns, each a list of options, and then a bound or None"
        raise SolverError(f"{self._who} must return {wanted}, but returned {shown(answer)}")

    def _valid(self, columns: list[list[Any]], costs: np.ndarray) -> list[tuple[int, ...]]:
        valid = []
        for column in columns:
            fault = self._problem.fault(column)
            if not fault and not np.isfinite(costs[column]).all():
                fault = "an option has an infinite cost"
            if fault:
                self._count(invalid=1)
                self._first_fault = self._first_fault or fault
            else:
                valid.append(tuple(sorted(column)))
        return list(dict.fromkeys(valid))

    def _test_claims(self, columns: Columns) -> None:
        standing = []
        for claim in self._claims:
            _, bound, costs = claim
            cheapest = totals(columns.payload, costs).min() if columns.size else math.inf
            if cheapest < bound * (1 - OPTIMALITY_GAP):
                self._count(false_bounds=1)
                refuted = f"it claimed {bound:.7g} where a column costs {cheapest:.7g}"
                self._first_false_bound = self._first_false_bound or refuted
            else:
                standing.append(claim)
        self._claims = standing

    def _count(self, **more: float) -> None:
        self._use = msgspec.structs.replace(self._use, **{key: getattr(self._use, key) + more[key] for key in more})
