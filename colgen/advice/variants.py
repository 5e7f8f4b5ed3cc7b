"""Many solves under one time limit and one Ctrl-C."""

import contextlib
import math
from collections.abc import Callable, Iterator
from numbers import Real

from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.lifetime.solving import solve
from colgen.lifetime.warmup import warm_up
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline

SETTLED = ("optimal", "infeasible", "unbounded")


class _OutOfTimeError(Exception):
    """No further solve may start."""


def start_clock(time_limit: float | None) -> Deadline:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"the time limit must be 0 or more, not {time_limit!r}")
    warm_up()
    return Deadline(time_limit)


class Trials:
    """Solves variants of a network. `status` says whether the study ran to its end."""

    def __init__(
        self, time_limit: float | None, threads: int | None, seed: int, progress: Callable[[str], None] | None
    ) -> None:
        self.deadline = start_clock(time_limit)
        self.threads, self.seed, self.progress = threads, seed, progress
        self.solves, self.status = 0, "complete"

    def check_clock(self) -> None:
        if self.deadline.expired():
            raise _OutOfTimeError

    def solve(self, instance: Instance, warm_start: Result, label: str, seconds: float = math.inf) -> Result:
        self.check_clock()
        self.solves += 1
        if self.progress:
            self.progress(f"{self.deadline.elapsed():6.1f} s  solve {self.solves}: {label}")
        seconds = min(seconds, self.deadline.remaining())
        limit = None if seconds == math.inf else seconds
        return solve(instance, time_limit=limit, threads=self.threads, seed=self.seed, warm_start=warm_start)

    def sketch(self, instance: Instance, warm_start: Result, label: str) -> Result:
        """A short solve. On a hard network the schedule comes early and the proof takes the time."""
        return self.solve(instance, warm_start, label, 1 + len(instance.sensors) / 200)

    def settle(self, instance: Instance, result: Result, label: str) -> Result:
        """Finish a solve, if it was stopped and there is time."""
        if result.status in SETTLED or self.deadline.expired():
            return result
        return self.solve(instance, result, label)

    @contextlib.contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block at the time limit or on Ctrl-C."""
        try:
            with self._noting_interrupts():
                yield
                self.check_clock()
        except (_OutOfTimeError, KeyboardInterrupt) as stop:
            interrupted = self.deadline.interrupted or isinstance(stop, KeyboardInterrupt)
            self.status = "interrupted" if interrupted else "time_limit"

    @contextlib.contextmanager
    def _noting_interrupts(self) -> Iterator[None]:
        """A solve absorbs Ctrl-C and may still end as optimal, so the signal is noted on its way there."""
        try:
            with self.deadline.catching_interrupts(raising=True):
                yield
        except Exception as error:
            if self.deadline.interrupted:  # compiled code may turn the interrupt into another error
                raise KeyboardInterrupt from error
            raise


def stop_sentences(status: str) -> list[str]:
    cause = {"time_limit": "The time limit", "interrupted": "Ctrl-C"}.get(status)
    return [f"{cause} stopped the search, so there may be more to find."] if cause else []


def lifetime_text(status: str, lifetime: float, upper_bound: float) -> str:
    if status in SETTLED:
        return "unbounded" if lifetime == math.inf else f"{lifetime:.8g}"
    return f"at least {lifetime:.8g}" + (f" and at most {upper_bound:.8g}" if upper_bound < math.inf else "")
