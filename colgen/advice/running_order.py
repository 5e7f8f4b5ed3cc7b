"""What a schedule runs at each time, and under which sun."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Result
from colgen.network.instance import Instance

ROUNDING = 1e-9  # as a share of a slot, a season or a year

Seasons = Sequence[tuple[float, float]]


class Mix(NamedTuple):
    """Slots that share a time, in their order within a cycle. A slot that runs once is a mix of its own."""

    start: float
    end: float
    slots: list[int]
    shares: list[float]
    begins_repeat: bool = False  # of an endless schedule with seasons


class Stretch(NamedTuple):
    """The part of a mix that lies in one season."""

    start: float
    end: float
    mix: Mix
    season: int
    factor: float


def is_mixed(instance: Instance) -> bool:
    """Whether the model cycles the slots finely, as it does where seasons or a ceiling affect a charge."""
    return instance.is_seasonal or bool((instance.capacities[instance.rates.net_harvest > 0] < math.inf).any())


def period_of(result: Result) -> float | None:
    """Its cycle, or the length of slots that are repeated for ever."""
    if result.cycle:
        return result.cycle.period
    whole = sum(slot.duration for slot in result.schedule)
    return whole if whole < result.lifetime == math.inf and result.repeats_from is None else None


def mixes_from(result: Result, at: float, mixed: bool) -> Iterator[Mix]:
    """From `at` on, which becomes time 0. The last mix goes on for ever, unless the schedule repeats."""
    slots, period = result.schedule, period_of(result)
    groups = [[i] for i in range(len(slots))]
    if mixed or period:
        by_season = itertools.groupby(range(len(slots)), lambda i: (slots[i].season, slots[i].duration == math.inf))
        groups = [list(group) for _, group in by_season]
    lengths = [math.fsum(slots[i].duration for i in group) for group in groups]
    order: Iterable[int] = range(len(groups))
    first, start = None, -at
    if result.repeats_from is not None:
        first = sum((slots[group[0]].season or 0) < result.repeats_from for group in groups)
        order = itertools.chain(range(first), itertools.cycle(range(first, len(groups))))
    for g in order:
        end = math.inf if first is None and g == len(groups) - 1 else start + lengths[g]
        if end == math.inf or end > ROUNDING * lengths[g]:
            shares = [slots[i].duration / lengths[g] for i in groups[g]] if len(groups[g]) > 1 else [1.0]
            mix = Mix(start if start > ROUNDING * min(at, lengths[g]) else 0.0, end, groups[g], shares, g == first)
            if start < 0:
                mix = _turned(mix._replace(begins_repeat=False), -start % period / period if period else 0.0)
            yield mix
        start = end


def _turned(mix: Mix, begun: float) -> Mix:
    """The cycle as it runs on once this share of it is over."""
    ends = np.cumsum(mix.shares)
    to_come = np.clip(ends - begun, 0, mix.shares)
    parts = zip(mix.slots * 2, [*to_come.tolist(), *(mix.shares - to_come).tolist()], mix.shares * 2, strict=True)
    kept = [(slot, share) for slot, share, whole in parts if share > ROUNDING * whole]
    return mix if len(mix.slots) == 1 else mix._replace(slots=[s for s, _ in kept], shares=[s for _, s in kept])


def stretches(mixes: Iterable[Mix], seasons: Seasons) -> Iterator[Stretch]:
    calendar = enumerate(itertools.cycle(seasons or [(math.inf, 1.0)]))
    season, (season_end, factor) = next(calendar)
    year = sum(length for length, _ in seasons)
    for mix in mixes:
        start = mix.start
        while start < mix.end:
            slack = ROUNDING * max(year, start)
            while season_end <= start + slack:
                season, (length, factor) = next(calendar)
                season_end += length
            end = mix.end if mix.end <= season_end + slack else season_end
            yield Stretch(start, end, mix, season, factor)
            start = end


def seasons_from(seasons: Seasons, at: float) -> Seasons:
    """The same year, begun at this time. The season in which that falls is cut in two."""
    if not seasons:
        return seasons
    ends = np.cumsum([length for length, _ in seasons])
    slack = ROUNDING * ends[-1]
    at = (at + slack) % ends[-1] - slack
    now = int(ends.searchsorted(at + slack, "right").clip(max=len(seasons) - 1))
    (length, factor), to_come = seasons[now], float(ends[now] - at)
    if to_come >= length - slack:
        return (*seasons[now:], *seasons[:now])
    return ((to_come, factor), *seasons[now + 1 :], *seasons[:now], (length - to_come, factor))
