"""Among mixes that last equally long, prefer those that keep some charge through the earlier winters.

An LP gladly empties a cell in the first winter where that gains nothing, and the dip of a cycle would then end the
network years early. So the lifetime is sought once more, with a reserve that falls evenly to nothing at its end.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colgen.lifetime.seasons.incumbent import SeasonIncumbent

if TYPE_CHECKING:  # an easy case never loads it
    from colgen.lifetime.mixing.search import MixSearch


class ReserveParams(NamedTuple):
    share: float = 0.1  # at the start, of the most that a cell holds after a year
    retreat: float = 8.0  # the reserve shrinks so many times where it costs lifetime,
    least_share: float = 1e-3  # and below this share there is none
    attempts: int = 12


PARAMS = ReserveParams()


def wanted_reserve(incumbent: SeasonIncumbent) -> np.ndarray | None:
    """By sensor, or None if the mixes keep it already. Only a sensor that harvests can come back from a low charge."""
    cells, mixes = incumbent.cells, incumbent.mixes
    if mixes is None or incumbent.lifetime == math.inf:
        return None
    held = cells.most_held(np.array([min(cells.calendar.year, incumbent.lifetime)]))[0]
    reserve = PARAMS.share * np.where((cells.harvest > 0) & (held < math.inf), held, 0.0)
    awake = mixes.awake()
    drains = mixes.drains(len(reserve))[:, awake]
    short = cells.of(awake).overdrawn(mixes.timeline, drains, incumbent.lifetime, reserve[awake])
    return reserve if len(short.sensor) else None


def keep_reserve(search: "MixSearch", incumbent: SeasonIncumbent, reserve: np.ndarray) -> Iterator[float]:
    """It yields its work."""
    assert incumbent.mixes is not None
    goal, least = incumbent.lifetime, reserve * (PARAMS.least_share / PARAMS.share)
    timeline, windows = incumbent.mixes.timeline, incumbent.cells.steady_drains(goal)[1]
    for _ in range(PARAMS.attempts):
        trial = yield from search.settled(timeline, goal, windows, reserve)
        if incumbent.prefer(trial.mixes):
            return
        timeline, windows, served = trial.model.timeline, trial.model.windows, trial.served
        yield from search.price(trial)
        if trial.served < 1 and 1 - trial.served > (1 - served) / 2:
            limiting = trial.model.limited_early(trial.solution.prices)
            reserve[limiting] = np.where(reserve > PARAMS.retreat * least, reserve / PARAMS.retreat, 0.0)[limiting]
