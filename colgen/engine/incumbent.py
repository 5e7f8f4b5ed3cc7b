"""The best schedule and the best bound so far. Whatever stops a solve, the answer is read from here."""

import contextlib
import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from colgen.documents.result import Round, relative_gap
from colgen.engine.columns import NO_COLUMNS, Columns, Schedule, worth
from pricing.support.deadline import Deadline


class Incumbent:
    """A schedule or a proof is replaced in one statement and never edited, so another thread may take a snapshot."""

    def __init__(
        self, battery: np.ndarray, gap: float, deadline: Deadline, progress: Callable[[Round], None] | None = None
    ) -> None:
        self.battery, self.wanted_gap, self.deadline, self._progress = battery, gap, deadline, progress
        self.schedule = Schedule(NO_COLUMNS, np.zeros(0))
        self.lifetime, self.upper_bound = 0.0, math.inf
        self.prices = np.zeros(0)  # under which every column costs at least 1
        self.proof = ""
        self.certificate: Any = None  # what the step that gave the bound needs to write its proof out
        self.rounds: list[Round] = []
        self.phases: defaultdict[str, float] = defaultdict(float)

    @property
    def gap(self) -> float:
        return relative_gap(self.lifetime, self.upper_bound)

    def done(self) -> bool:
        return self.gap <= self.wanted_gap or self.deadline.expired()

    def has_taken(self, step: str) -> bool:
        return any(round_.step == step for round_ in self.rounds)

    def offer_schedule(self, schedule: Schedule) -> None:
        schedule = schedule.within(self.battery)
        lifetime = math.fsum(schedule.durations)
        if lifetime > self.lifetime:
            self.schedule, self.lifetime = schedule, lifetime

    def offer_bound(self, prices: np.ndarray, cheapest: float | None, proof: str, certificate: Any = None) -> None:
        """`cheapest` is a proved lower bound on what a column costs per unit of time under the prices."""
        if cheapest is not None and 0 < cheapest < math.inf:
            bound = worth(self.battery, prices) / float(cheapest)
            if bound < self.upper_bound * (1 - 1e-12):
                prices = prices / cheapest
                self.upper_bound, self.prices, self.proof, self.certificate = bound, prices, proof, certificate

    def run_for_ever(self, column: Columns) -> None:
        self.schedule, self.lifetime = Schedule(column, np.array([math.inf])), math.inf

    def prove_infeasible(self, proof: str) -> None:
        self.upper_bound, self.prices, self.proof, self.certificate = 0.0, np.zeros(0), proof, None

    def end_round(self, step: str) -> None:
        bound = max(self.upper_bound, self.lifetime)
        self.rounds.append(Round(len(self.rounds) + 1, self.deadline.elapsed(), self.lifetime, bound, step))
        if self._progress is not None:
            try:
                self._progress(self.rounds[-1])
            except KeyboardInterrupt:  # lets a callback stop the run
                self.deadline.interrupt()

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        start = self.deadline.elapsed()
        try:
            yield
        finally:
            self.phases[phase] += self.deadline.elapsed() - start

    def snapshot(self) -> "Incumbent":
        """As it would stand after Ctrl-C."""
        stopped = copy.copy(self)
        stopped.deadline, stopped._progress, stopped.phases = copy.copy(self.deadline), None, self.phases.copy()
        stopped.deadline.interrupt()
        # Rounds that ended after the copy may know more than it does.
        stopped.rounds = [
            r for r in self.rounds[:] if r.lifetime <= stopped.lifetime and r.upper_bound >= stopped.upper_bound
        ]
        return stopped
