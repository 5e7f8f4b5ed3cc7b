"""When each season begins, and how much light has fallen by then. A year is one pass through the list of seasons."""

from collections.abc import Sequence
from typing import Any

import numpy as np

MOST_SEASONS = 10**12  # in a lifetime; later ones are too short for a float to tell their times apart


class Calendar:
    """Seasons are numbered from 0 at time 0, on through the years. Its methods take a number or an array."""

    def __init__(self, seasons: Sequence[tuple[float, float]]) -> None:
        lengths, self.factors = np.array(seasons or [(1, 1)], float).T
        self._starts, self._light = np.append(0, lengths.cumsum()), np.append(0, (lengths * self.factors).cumsum())
        self.count, self.year, self.yearly_light = len(lengths), float(self._starts[-1]), float(self._light[-1])
        self.horizon = float(self.start(MOST_SEASONS))

    def start(self, season: Any) -> Any:
        years, within = divmod(season, self.count)
        return years * self.year + self._starts[within]

    def light_before(self, season: Any) -> Any:
        years, within = divmod(season, self.count)
        return years * self.yearly_light + self._light[within]

    def season_at(self, time: Any) -> Any:
        years, rest = np.divmod(time, self.year)
        season = years.astype(np.int64) * self.count + self._starts.searchsorted(rest, "right") - 1
        return season + (self.start(season + 1) <= time) - (self.start(season) > time)  # mends rounding

    def last_season(self, lifetime: float) -> int:
        """The one in which a lifetime ends. At the turn of two seasons, that is the earlier."""
        season = int(self.season_at(lifetime))
        return season - int(season > 0 and self.start(season) == lifetime)

    def light(self, time: Any) -> Any:
        """What a harvest of 1 has brought by then."""
        season = self.season_at(time)
        return self.light_before(season) + self.factors[season % self.count] * (time - self.start(season))

    def best_mean(self) -> float:
        """The highest mean factor that any lifetime can have."""
        return float((self._light[1:] / self._starts[1:]).max())
