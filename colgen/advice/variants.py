"""Many solves under one time limit and one Ctrl-C."""

import contextlib
import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import NamedTuple

from colgen.checking.clock import OutOfTimeError
from colgen.documents.display.wording import duration_text
from colgen.documents.result import PROVED, Result
from colgen.errors import InputError
from colgen.lifetime.solving import solve
from colgen.lifetime.warmup import warm_up
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline


class BriefSolveParams(NamedTuple):
    """On a hard network the schedule comes early and the proof takes the time, so a brief solve tells most."""

    seconds: float = 1.0
    sensors_per_second: int = 200  # for each so many sensors, it gets a second more


PARAMS = BriefSolveParams()
STOPPED_BY = {"time_limit": "The time limit", "interrupted": "Ctrl-C"}


def start_clock(time_limit: float | None) -> Deadline:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"the time limit must be 0 or more, not {time_limit!r}")
    warm_up()
    return Deadline(time_limit)


class VariantSolver:
    """Solves variants of a network. `status` says whether the study ran to its end."""

    def __init__(
        self, time_limit: float | None, threads: int | None, seed: int, progress: Callable[[str], None] | None
    ) -> None:
        self.deadline = start_clock(time_limit)
        self.threads, self.seed, self.progress = threads, seed, progress
        self.solves, self.status = 0, "complete"

    def check_clock(self) -> None:
        """A study ends with this too, since a solve may absorb an interrupt and still end as optimal."""
        if self.deadline.expired():
            raise OutOfTimeError

    def solve(self, instance: Instance, warm_start: Result, label: str, seconds: float = math.inf) -> Result:
        self.check_clock()
        self.solves += 1
        if self.progress:
            self.progress(f"{self.deadline.elapsed():6.1f} s  solve {self.solves}: {label}")
        seconds = min(seconds, self.deadline.remaining())
        limit = None if seconds == math.inf else seconds
        return solve(instance, time_limit=limit, threads=self.threads, seed=self.seed, warm_start=warm_start)

    def solve_briefly(self, instance: Instance, warm_start: Result, label: str) -> Result:
        return self.solve(
            instance, warm_start, label, PARAMS.seconds + len(instance.sensors) / PARAMS.sensors_per_second
        )

    def finish(self, instance: Instance, result: Result, label: str) -> Result:
        """Finish a solve, if it was stopped and there is time."""
        if result.status in PROVED or self.deadline.expired():
            return result
        return self.solve(instance, result, label)

    @contextlib.contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block on `OutOfTimeError`, or at once on Ctrl-C."""
        try:
            with self.deadline.catching_interrupts(raising=True):
                yield
            return
        except KeyboardInterrupt:
            self.deadline.interrupt()
        except Exception as error:
            # Compiled code may turn the interrupt into another error.
            if not self.deadline.interrupted and not isinstance(error, OutOfTimeError):
                raise
        self.status = "interrupted" if self.deadline.interrupted else "time_limit"


def stop_sentences(status: str) -> list[str]:
    cause = STOPPED_BY.get(status)
    return [f"{cause} stopped the search, so there may be more to find."] if cause else []


def found_lifetime(status: str, lifetime: float, upper_bound: float, time_unit: str | None) -> str:
    least, most = duration_text(lifetime, time_unit), duration_text(upper_bound, time_unit)
    if status in PROVED:
        return "unbounded" if lifetime == math.inf else least
    return f"at least {least}" + (f" and at most {most}" if upper_bound < math.inf else "")
