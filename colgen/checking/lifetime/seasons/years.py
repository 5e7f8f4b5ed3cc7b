"""What any number of seasons does to the charges. Whole years are taken together by repeated squaring."""

import bisect
import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from colgen.checking.scene import Scene

LATEST_SEASON = 10**13  # beyond it, a float no longer tells the times of two seasons apart


class Effect(NamedTuple):
    """Of a stretch of time, by sensor. A charge x ends as `min(x + change, top)`, and is never below `lowest(x)`."""

    change: np.ndarray | float = 0.0
    top: np.ndarray | float = math.inf
    fall: np.ndarray | float = 0.0
    bottom: np.ndarray | float = math.inf

    def then(self, later: "Effect") -> "Effect":
        return Effect(
            self.change + later.change,
            np.minimum(self.top + later.change, later.top),
            np.minimum(self.fall, self.change + later.fall),
            np.minimum(np.minimum(self.bottom, later.bottom), self.top + later.fall),
        )

    def times(self, count: int) -> "Effect":
        if count < 2:
            return self if count else Effect()
        twice = self.then(self).times(count // 2)
        return twice.then(self) if count % 2 else twice

    def lowest(self, charge: np.ndarray) -> np.ndarray:
        return np.minimum(charge + self.fall, self.bottom)


class Years:
    def __init__(self, scene: Scene) -> None:
        self._scene, self.seasons = scene, [(float(length), float(factor)) for length, factor in scene.instance.seasons]
        self._starts = [0.0, *accumulate(length for length, _ in self.seasons)]
        self._lights = [0.0, *accumulate(length * factor for length, factor in self.seasons)]
        self.length, self.light = self._starts[-1], self._lights[-1]
        capacities = (scene.instance.capacity if s.capacity is None else s.capacity for s in scene.instance.sensors)
        self.capacity = np.where(scene.battery < math.inf, [math.inf if c is None else c for c in capacities], math.inf)

    def between(self, first: int, stop: int) -> tuple[float, float]:
        """The time from the start of one season to the start of another, and what a harvest of 1 brings in it."""
        (year, within), (later_year, later_within) = divmod(first, len(self.seasons)), divmod(stop, len(self.seasons))
        return (
            (later_year - year) * self.length + (self._starts[later_within] - self._starts[within]),
            (later_year - year) * self.light + (self._lights[later_within] - self._lights[within]),
        )

    def after(self, first: int, time: float) -> tuple[int, float]:
        """The season that it is so long after the start of another, and how much of it has passed."""
        year, within = divmod(first, len(self.seasons))
        years, rest = divmod(self._starts[within] + time, self.length)
        season = (year + int(years)) * len(self.seasons) + bisect.bisect_right(self._starts, rest) - 1
        return season, max(time - self.between(first, season)[0], 0.0)

    def effect(self, first: int, stop: int, more: float, harvest: np.ndarray, spending: np.ndarray) -> Effect:
        """Of steady spending from the start of the season `first` until so much `more` of `stop` has passed."""
        count, whole = len(self.seasons), Effect()

        def of_season(season: int, time: float | None = None) -> Effect:
            self._scene.check_clock()
            length, factor = self.seasons[season % count]
            change = (harvest * factor - spending) * (length if time is None else time)
            return Effect(change, self.capacity, change, self.capacity)

        years, rest = divmod(stop - first, count)
        for season in range(first, first + count * bool(years)):
            whole = whole.then(of_season(season))
        whole = whole.times(years)
        for season in range(stop - rest, stop):
            whole = whole.then(of_season(season))
        return whole.then(of_season(stop, more))
