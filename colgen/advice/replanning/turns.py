"""The master LP of patching: how long each patch for an old slot runs, where the old slots keep their times."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from colgen.advice.replanning.old_plan import OldPlan, Patch
from colgen.advice.running_order import ROUNDING, Mix
from colgen.engine.highs import HighsLp
from colgen.lifetime.usage.spending import budgets_of
from pricing.support.deadline import Deadline
from pricing.support.sparse import INDEX, as_lists

MOST_ROWS = 50_000  # a longer plan is patched only at its start


class Span(NamedTuple):
    """An old mix, up to the horizon."""

    mix: Mix
    length: float
    seasons: np.ndarray  # those that it runs through
    weights: np.ndarray  # beside them, their shares of its length
    factors: np.ndarray


class Turn(NamedTuple):
    """An old slot within one span."""

    span: int
    slot: int
    time: float


def spans_until(old: OldPlan, horizon: float) -> list[Span]:
    stretches, turns = [], 0
    for stretch in old.stretches():
        turns += len(stretch.mix.slots) * (stretch.start == stretch.mix.start)
        rows = turns + stretch.season * old.network.problem.sensors
        if stretch.start >= horizon * (1 - ROUNDING) or (stretch.start and rows > MOST_ROWS):
            break
        stretches.append(stretch)
    spans = []
    for mix, own in itertools.groupby(stretches, lambda stretch: stretch.mix):
        seasons, times, factors = np.array([(s.season, min(s.end, horizon) - s.start, s.factor) for s in own]).T
        spans.append(Span(mix, float(times.sum()), seasons.astype(int), times / times.sum(), factors))
    return spans


class TurnLp:
    """Its variables are each span's time, the charges that one season leaves to the next, and the patches' times.

    Its rows hold each turn to its share of its span, and each battery to its budget in each season. Times are shares
    of the horizon. A span that gets less than its length shrinks evenly, with all its seasons.
    """

    def __init__(self, old: OldPlan, spans: list[Span], usable: np.ndarray, deadline: Deadline) -> None:
        self.spans, self.horizon = spans, spans[-1].mix.start + spans[-1].length
        self.turns = [
            Turn(number, slot, share * span.length)
            for number, span in enumerate(spans)
            for slot, share in zip(span.mix.slots, span.mix.shares, strict=True)
        ]
        self.size = np.where(usable, budgets_of(old.network).size(self.horizon), math.inf)
        self.patches: list[tuple[int, Patch]] = []  # each with its turn
        self.deadline, self.work = deadline, 0.0
        turns, limited = len(self.turns), np.flatnonzero(self.size < math.inf)
        upper = np.zeros(turns + (spans[-1].seasons[-1] + 1) * len(usable))
        upper[turns + limited] = old.network.battery[limited] / self.size[limited]
        self._lp, self._entries = HighsLp(len(upper)), len(upper)
        self._lp.limit_rows(np.where(np.arange(len(upper)) < turns, 0, -math.inf), upper)
        self._add_spans(old, limited)
        self._first_patch = len(spans) + self._add_carried_charges(old, limited)
        self._values: np.ndarray = np.zeros(self._first_patch)
        self._duals = np.zeros(len(upper))

    def _add_spans(self, old: OldPlan, limited: np.ndarray) -> None:
        rates, first = old.network.instance.rates, 0
        for number, span in enumerate(self.spans):
            loss = rates.sleep[limited] - span.factors[:, None] * rates.harvest[limited]
            turns = first + np.arange(len(span.mix.slots))
            self._add(turns, np.negative(span.mix.shares), span, limited, loss, 1.0)
            self._lp.limit_column(number, 0, 0)
            first += len(turns)

    def _add_carried_charges(self, old: OldPlan, limited: np.ndarray) -> int:
        rows = self._rows(np.arange(self.spans[-1].seasons[-1]), limited).ravel()
        pairs = list(np.stack([rows, rows + len(self.size)], axis=1).astype(INDEX))
        self._lp.add(as_lists(pairs), np.tile([1.0, -1.0], len(pairs)), np.zeros(len(pairs)))
        ceilings = itertools.cycle(old.network.instance.capacities[limited] / self.size[limited])
        for column in range(len(self.spans), len(self.spans) + len(pairs)):
            self._lp.limit_column(column, 0, next(ceilings))
        return len(pairs)

    def _rows(self, seasons: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        return len(self.turns) + seasons[:, None] * len(self.size) + sensors

    def _add(
        self, turns: np.ndarray, shares: np.ndarray, span: Span, sensors: np.ndarray, drain: np.ndarray, gain: float
    ) -> None:
        spent = (span.weights[:, None] * drain * self.horizon / self.size[sensors]).ravel()
        rows = np.append(turns, self._rows(span.seasons, sensors).ravel()[spent != 0])
        self._lp.add(as_lists([rows.astype(INDEX)]), np.append(shares, spent[spent != 0]), np.array([gain]))
        self._entries += len(rows)

    def add(self, turn: int, patch: Patch) -> None:
        self._add(np.array([turn]), np.ones(1), self.spans[self.turns[turn].span], patch.sensors, patch.drain, 0.0)
        self.patches.append((turn, patch))

    def allow(self, patches: Iterable[int], allowed: bool) -> None:
        for number in patches:
            self._lp.limit_column(self._first_patch + number, 0, math.inf if allowed else 0)

    def limit(self, span: int, least: float, most: float) -> None:
        self._lp.limit_column(span, least / self.horizon, most / self.horizon)

    def solve(self, span: int, least: float = 0.0) -> bool:
        """The last solution stays, unless the new one gives this span at least so much time."""
        used, values, duals = self._lp.solve(self.deadline)
        self.work += 200 + self._entries / 20 + self._lp.work / 1e4
        values = np.bincount(used, values, self._first_patch + len(self.patches))
        if duals is None or values[span] * self.horizon < least:
            return False
        self._values, self._duals = values, duals
        return True

    def time_of(self, span: int) -> float:
        return float(self._values[span] * self.horizon)

    def times(self) -> np.ndarray:
        """The time of each patch that the last solution knew."""
        return self._values[self._first_patch :] * self.horizon

    def costs(self) -> np.ndarray:
        """By turn: what its patches in use cost at its prices."""
        return -self._duals[: len(self.turns)]

    def prices(self, turn: int) -> np.ndarray:
        span = self.spans[self.turns[turn].span]
        duals = self._duals[self._rows(span.seasons, np.arange(len(self.size)))]
        return span.weights @ duals.clip(0) * self.horizon / self.size
