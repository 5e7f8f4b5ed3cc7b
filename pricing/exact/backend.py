"""What Gurobi and CP-SAT have in common."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from pricing.simplex.rows import Rows
from pricing.support.deadline import Deadline

Separator = Callable[[np.ndarray], Rows]
"""The cuts that an integer point breaks. There are none if, and only if, the point is acceptable."""


class SolverUnavailable(Exception):
    """A solver is not installed, not licensed for the model, or has failed."""


class Minimum(NamedTuple):
    points: list[np.ndarray]  # the acceptable points met on the way, best last
    bound: float  # proved


class Mip(Protocol):
    """Binary variables under fixed rows and lazy cuts."""

    def minimise(self, cost: np.ndarray, cutoff: float, separator: Separator, deadline: Deadline) -> Minimum: ...

    def close(self) -> None: ...
