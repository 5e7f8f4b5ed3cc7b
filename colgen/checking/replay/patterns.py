"""Pieces of time that repeat: the slots of a cycle, and the factors on the harvest."""

import math
from collections.abc import Sequence

import numpy as np

from colgen.network.instance import Instance

_AGREEMENT = 1e-6  # between a series and the seasons that were made of it, as a share of a year's harvest


class Pattern:
    """The first piece begins at `origin`, and again after the last."""

    def __init__(self, lengths: np.ndarray, origin: float = 0.0) -> None:
        self.lengths, self.ends, self.origin = lengths, np.cumsum(lengths), origin
        self.period = float(self.ends[-1])

    def span_of(self, pieces: int) -> float:
        """How long so many pieces last, in the mean."""
        return self.period * pieces / len(self.ends) if len(self.ends) > 1 else math.inf

    def changes(self, start: float, end: float) -> np.ndarray:
        """The moments between these two at which a piece ends."""
        if len(self.ends) == 1:
            return self.ends[:0]
        (turn, first), (last_turn, last) = self._place(start), self._place(end)
        turns, piece = np.divmod(np.arange(first, int(last_turn - turn) * len(self.ends) + last), len(self.ends))
        return (self.origin + (turn + turns) * self.period + self.ends[piece]).clip(start, end)

    def next_change(self, time: float) -> float:
        turn, piece = self._place(time)
        return self.origin + turn * self.period + self.ends[piece] if len(self.ends) > 1 else math.inf

    def piece_at(self, times: np.ndarray | float) -> np.ndarray:
        return np.asarray(self.ends[:-1].searchsorted((times - self.origin) % self.period, "right"))

    def _place(self, time: float) -> tuple[float, int]:
        return (time - self.origin) // self.period, int(self.piece_at(time))


class Light(Pattern):
    """The factor on every harvest."""

    def __init__(self, pairs: Sequence[tuple[float, float]]) -> None:
        lengths, self.factors = np.array(pairs or [(1, 1)], float).T
        if self.factors.min() == self.factors.max():
            lengths, self.factors = lengths[:1], self.factors[:1]
        super().__init__(lengths)
        self.is_steady, self.mean = len(lengths) == 1, float(lengths @ self.factors) / self.period

    def total_by(self, times: np.ndarray | float) -> np.ndarray:
        """What a harvest of 1 has brought in."""
        turns, rest = np.divmod(times, self.period)
        totals = np.append(0, np.cumsum(self.lengths * self.factors))
        return turns * totals[-1] + np.interp(rest, np.append(0, self.ends), totals)


def follows_series(instance: Instance) -> bool:
    """Whether it has a series whose means are its seasons. Seasons that were changed since count instead."""
    if not instance.harvest_series or not instance.seasons:
        return False
    series, seasons = Light(instance.harvest_series), Light(instance.seasons)
    ends = np.cumsum([length for length, _ in instance.seasons])
    apart = np.abs(series.total_by(ends) - seasons.total_by(ends)).max()
    same_length = math.isclose(sum(length for length, _ in instance.harvest_series), ends[-1], rel_tol=1e-9)
    return same_length and bool(apart <= _AGREEMENT * seasons.mean * ends[-1])
