"""How far an endless schedule must be replayed to tell whether it fails."""

import math
from fractions import Fraction
from typing import NamedTuple

from colgen.checking.replay.cells import HARVEST_MARGIN
from colgen.checking.replay.drains import tabulated
from colgen.checking.replay.run import Conditions

MOST_CYCLES = 1e12  # beyond these, a float no longer tells the slots of a cycle apart
_MOST_YEARS = 30  # that are stepped through; a year is the longer period, of the schedule or of the harvest


class Horizon(NamedTuple):
    time: float
    proves: bool = False  # a schedule that lasts so long lasts for ever


def endless_horizon(conditions: Conditions) -> Horizon:
    """Suppose that no sensor that wakes spends more than it harvests over a period that the schedule and the harvest
    share. Then each later period starts with no less charge than the second did, so two periods are proof enough.
    """
    timeline, cells, light, sleep = conditions
    start, is_one_mix = sum(mix.length for mix in timeline.once), timeline.repeated[0].length == math.inf
    lengths = [mix.period if is_one_mix else mix.length for mix in timeline.repeated]
    if is_one_mix and len(timeline.repeated[0].slots) == 1 and not light.is_steady:
        lengths = [light.period]
    period, deficit, wakes = sum(lengths), -cells.harvest * light.mean * HARVEST_MARGIN, cells.battery < 0
    for mix, length in zip(timeline.repeated, lengths, strict=True):
        drains = tabulated(timeline.drains(mix), sleep)
        deficit, wakes = deficit + length / period * mix.shares @ drains.power, wakes | drains.ever_awake
    year = period if light.is_steady else max(period, light.period)
    shared = period if light.is_steady else _shared_period(period, light.period)
    furthest = start + year * (MOST_CYCLES if is_one_mix and light.is_steady else _MOST_YEARS)
    short = wakes & (deficit > 0) & (cells.battery < math.inf)
    if not short.any():
        return Horizon(start + 2 * shared, True) if start + 2 * shared <= furthest else Horizon(furthest)
    at_most = (cells.battery + cells.harvest * light.total_by(start)).clip(max=cells.capacity)
    return Horizon(min(furthest, start + 2 * year + float((at_most[short] / deficit[short]).min())))


def _shared_period(one: float, other: float) -> float:
    short, long = sorted((one, other))
    ratio = Fraction(long / short).limit_denominator(_MOST_YEARS)
    return long * ratio.denominator if math.isclose(ratio, long / short, rel_tol=1e-12) else math.inf
