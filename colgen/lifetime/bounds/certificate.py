"""The multipliers behind a bound of the relaxation, and their translation into the ids of a result's certificate."""

from typing import NamedTuple

import numpy as np

from colgen.lifetime.bounds.connectivity import Relays
from colgen.lifetime.bounds.rounding import Cuts
from pricing.problem import Problem


class Multipliers(NamedTuple):
    problem: Problem  # after presolve
    demands: np.ndarray
    relays: Relays | None = None
    cuts: Cuts | None = None
    cheapest: float = 1.0  # all must be divided by this to match the prices

    def has_cuts(self) -> bool:
        connected = self.relays is not None and self.demands[self.relays.region].any()
        return bool(connected or (self.cuts is not None and self.cuts.multiplier.any()))

    def by_demand(self) -> np.ndarray:
        """With each demand's part of its cuts' multipliers."""
        if self.cuts is None:
            return self.demands
        lists, part = self.cuts.demands, self.cuts.multiplier / self.cuts.divisor
        return self.demands + np.bincount(lists.items, part[lists.owners()], len(self.demands))
