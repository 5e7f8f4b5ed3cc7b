"""The best schedule and the best proof so far. Whatever stops a solve, the answer is read from here."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Round, relative_gap
from colgen.lifetime.bounds.weakest import worth
from pricing.columns import Columns
from pricing.problem import Problem
from pricing.support.deadline import Deadline
from pricing.support.sparse import empty_lists, select


class Timetable(NamedTuple):
    columns: Columns
    durations: np.ndarray

    def spending(self, problem: Problem) -> np.ndarray:
        """The battery that each sensor uses."""
        options = self.columns.items
        energy = problem.power[options] * np.repeat(self.durations, self.columns.sizes())
        return np.bincount(problem.sensor[options], energy, problem.sensors)

    def within(self, problem: Problem, battery: np.ndarray) -> "Timetable":
        """Shortened just enough to overdraw no battery, and without slots that are mere rounding."""
        kept = np.flatnonzero(self.durations > 1e-12 * self.durations.max(initial=0.0))
        columns, durations = select(self.columns, kept), self.durations[kept]
        spent = Timetable(columns, durations).spending(problem)
        over = spent > battery * (1 + 1e-13)
        if over.any():
            share = np.divide(battery, spent, out=np.ones(len(spent)), where=over)
            durations = durations * np.minimum.reduceat(share[problem.sensor[columns.items]], columns.start[:-1])
        return Timetable(columns, durations)


class Ledger:
    def __init__(self, gap: float, deadline: Deadline, progress: Callable[[Round], None] | None) -> None:
        self.wanted_gap, self.deadline, self._progress = gap, deadline, progress
        self.timetable = Timetable(empty_lists(0), np.zeros(0))
        self.lifetime, self.upper_bound = 0.0, math.inf
        self.prices = np.zeros(0)
        self.proof = ""
        self.rounds: list[Round] = []
        self.phases: defaultdict[str, float] = defaultdict(float)

    @property
    def gap(self) -> float:
        return relative_gap(self.lifetime, self.upper_bound)

    def done(self) -> bool:
        return self.gap <= self.wanted_gap or self.deadline.expired()

    def has_taken(self, step: str) -> bool:
        return any(round_.step == step for round_ in self.rounds)

    def offer_schedule(self, timetable: Timetable, problem: Problem, battery: np.ndarray) -> None:
        timetable = timetable.within(problem, battery)
        lifetime = math.fsum(timetable.durations)
        if lifetime > self.lifetime:
            self.timetable, self.lifetime = timetable, lifetime

    def offer_bound(self, prices: np.ndarray, battery: np.ndarray, cheapest: float | None, proof: str) -> None:
        """`cheapest` is a proved lower bound on what a configuration costs per unit of time under the prices."""
        if cheapest is not None and 0 < cheapest < math.inf:
            bound = worth(battery, prices) / float(cheapest)
            if bound < self.upper_bound * (1 - 1e-12):
                self.upper_bound, self.prices, self.proof = bound, prices / cheapest, proof

    def prove_infeasible(self, proof: str) -> None:
        self.upper_bound, self.prices, self.proof = 0.0, np.zeros(0), proof

    def end_round(self, step: str) -> None:
        bound = max(self.upper_bound, self.lifetime)
        self.rounds.append(Round(len(self.rounds) + 1, self.deadline.elapsed(), self.lifetime, bound, step))
        if self._progress is not None:
            try:
                self._progress(self.rounds[-1])
            except KeyboardInterrupt:  # lets a callback stop the run
                self.deadline.interrupted = True

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        start = self.deadline.elapsed()
        try:
            yield
        finally:
            self.phases[phase] += self.deadline.elapsed() - start
