"""The contract of a pricer of configurations."""

from typing import NamedTuple, Protocol

import numpy as np

from pricing.configurations import Configurations
from pricing.support.deadline import Deadline


class Priced(NamedTuple):
    """Columns and, apart from them, a proved lower bound on the cheapest column. A heuristic gives no bound."""

    columns: Configurations
    bound: float | None = None


class Pricer(Protocol):
    @property
    def name(self) -> str: ...

    def price(self, costs: np.ndarray, cutoff: float, deadline: Deadline) -> Priced:
        """Look for columns that cost less than `cutoff`, given a cost of at least zero for each option.

        Unless the deadline passes, an exact pricer returns such a column or a bound within rounding of `cutoff`.
        """
        ...
