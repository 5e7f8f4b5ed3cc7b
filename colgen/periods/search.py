"""The state that every method shares: the best plan, the proved bound and the clock."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from colgen.documents.plan import Step
from colgen.documents.result import OPTIMALITY_GAP
from colgen.lifetime.warmup import warm_up
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import ASLEEP, Ledger, Shift, score
from pricing.support.deadline import Deadline


class Effort(NamedTuple):
    solver: str
    gap: float
    threads: int
    seed: int


class Clock(Deadline):
    """A run's deadline. `notify` is told if the lifetime engine must first be compiled."""

    def __init__(self, seconds: float | None, notify: Callable[[str], None] | None = None) -> None:
        super().__init__(seconds)
        self._notify = notify

    def load_engine(self) -> None:
        """Compiling happens once for each installation, and the clock stands still for it."""
        before = self.elapsed()
        with self.leaving_interrupts():
            if not self.interrupted:
                warm_up(self._notify)
        self._start += self.elapsed() - before

    @contextlib.contextmanager
    def leaving_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C end a block that does not watch this clock."""
        try:
            with self.catching_interrupts(raising=True):
                yield
        except KeyboardInterrupt:
            self.interrupt()


class Share(Deadline):
    """A phase's part of the time that is left. It ends early if the whole does."""

    def __init__(self, whole: Deadline, fraction: float, most: float = math.inf) -> None:
        super().__init__(min(whole.remaining() * fraction, most))
        self._whole = whole

    def remaining(self) -> float:
        return min(super().remaining(), self._whole.remaining())


class Search:
    """It starts from the plan in which everyone sleeps, which is always feasible."""

    def __init__(
        self, problem: PeriodProblem, deadline: Clock, effort: Effort, progress: Callable[[Step], None] | None = None
    ) -> None:
        self.problem, self.deadline, self.effort, self._progress = problem, deadline, effort, progress
        self.best = score(problem, [ASLEEP] * problem.periods)
        self.bound = 0.0
        self.steps: list[Step] = []
        self.notes = list(problem.notes)

    def value(self, ledger: Ledger) -> float:
        """What the heuristics minimise: the objective, unless only covered periods count."""
        if not self.problem.must_cover:
            return ledger.objective
        failed = sum(not self.problem.covers(lacking) for lacking in ledger.lacking)
        return float(ledger.spent.sum()) + failed * self.problem.worth * self.problem.periods

    def closed(self) -> bool:
        if self.problem.must_cover:
            return all(map(self.problem.covers, self.best.lacking))
        return self.bound >= self.best.objective * (1 - self.effort.gap)

    def offer(self, shifts: Sequence[Shift], step: str) -> Ledger:
        ledger = score(self.problem, shifts)
        self.accept(ledger, step)
        return ledger

    def impose(self, shifts: Sequence[Shift], step: str) -> None:
        """For a baseline, which stands even where sleeping would score better."""
        self.best = score(self.problem, shifts)
        self.report(step)

    def accept(self, ledger: Ledger, step: str) -> None:
        if ledger.feasible and self.value(ledger) < self.value(self.best):
            self.best = ledger
            if self._refutes(self.bound):
                self.bound = 0.0
            self.report(step)

    def prove(self, bound: float, step: str) -> None:
        if bound > self.bound and not self._refutes(bound):
            self.bound = bound
            self.report(step)

    def _refutes(self, bound: float) -> bool:
        """Whether the best plan shows a bound to be wrong, which the notes then say."""
        if wrong := bound > self.best.objective * (1 + OPTIMALITY_GAP):
            self.notes.append(f"a solver's bound of {bound:.10g} was set aside, since a plan costs less")
        return wrong

    def report(self, step: str, objective: float = math.inf, bound: float = 0.0) -> None:
        """Record the bounds, or better ones that a running solver holds. Moves of the bound alone are thinned."""
        objective = min(objective, self.best.objective)
        latest = Step(self.deadline.elapsed(), objective, min(max(bound, self.bound), objective), step)
        if (
            len(self.steps) > 1
            and self.steps[-2].objective == objective
            and latest.seconds < self.steps[-2].seconds + 1
        ):
            self.steps.pop()
        self.steps.append(latest)
        if self._progress:
            self._progress(latest)
