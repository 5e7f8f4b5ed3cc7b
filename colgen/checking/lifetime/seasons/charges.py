"""Whether a schedule's mixes fit the seasons, and keep every charge that they use above zero."""

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from colgen.checking.lifetime.faults import is_amount, some
from colgen.checking.lifetime.seasons.years import LATEST_SEASON, Effect, Years
from colgen.checking.scene import TOLERANCE, Scene
from colgen.documents.result import Slot
from colgen.network.values import shown

_SHORTEST = 1e-100  # of a mix; what a shorter one spends might underflow to nothing
_SUMMING = 1e-13  # the rounding of a time, as a share of all the time so far
_CLAIMED = 1e-6  # of all that a sensor has; a lowest charge may be off by so much


class _Mix(NamedTuple):
    season: int
    time: float
    drain: np.ndarray  # by sensor, above sleep


def is_season(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and 0 <= int(value) <= LATEST_SEASON


def charge_faults(
    scene: Scene,
    slots: Sequence[tuple[Slot, np.ndarray, np.ndarray]],
    repeated: bool,
    repeats_from: int | None,
    claimed: Mapping[str, float],
) -> Iterator[str]:
    """Each slot comes with its awake sensors and their drains. `claimed` are lowest charges, by id.

    Slots that name no season are one mix. A schedule that is `repeated` needs `repeats_from` if it has several.
    """
    slots = [each for each in slots if is_amount(each[0].duration) and each[0].duration > 0]
    is_used = np.zeros(len(scene.battery), bool)
    for _, sensors, _ in slots:
        is_used[sensors] = scene.battery[sensors] < math.inf
    if any(slot.duration == math.inf for slot, _, _ in slots):
        if is_used.any():
            yield "with seasons, only a schedule on mains alone can have an endless slot"
        return
    if wrong := [slot.season for slot, _, _ in slots if slot.season is not None and not is_season(slot.season)]:
        yield f"a slot's season must be a whole number from 0 to {LATEST_SEASON:,}, but is {shown(wrong[0])}"
        return
    years, mixes = Years(scene), list(_mixes(scene, slots))
    if not mixes:
        return
    if repeated and repeats_from is None and len(mixes) == 1:
        mixes, repeats_from = [mixes[0]._replace(time=years.length)], 0
    if fault := _timing_fault(years, mixes) or (repeated and _repeat_fault(years, mixes, repeats_from)):
        yield fault
        return
    with np.errstate(over="ignore", invalid="ignore"):
        yield from _course_faults(scene, years, mixes, repeats_from if repeated else None, is_used, claimed)


def _mixes(scene: Scene, slots: Sequence[tuple[Slot, np.ndarray, np.ndarray]]) -> Iterator[_Mix]:
    for season, group in groupby(slots, lambda each: each[0].season or 0):
        own, drain = list(group), np.zeros(len(scene.battery))
        time = sum(float(slot.duration) for slot, _, _ in own)
        for slot, sensors, drains in own:
            drain[sensors] += drains * (slot.duration / time)
        yield _Mix(int(season), time, drain)


def _timing_fault(years: Years, mixes: list[_Mix]) -> str | None:
    if mixes[0].season:
        return f"the first mix must begin in season 0, not in season {mixes[0].season}"
    for mix, following in pairwise(mixes):
        if following.season < mix.season:
            return f"the mix of season {following.season} comes after that of season {mix.season}"
        if not _is_as_long(years, mix, following.season):
            span = years.between(mix.season, following.season)[0]
            return f"the mix of season {mix.season} lasts {mix.time:.10g}, but the next one begins after {span:.10g}"
    if not _SHORTEST < mixes[-1].time < LATEST_SEASON * years.length / len(years.seasons):
        return f"the mix of season {mixes[-1].season} lasts {mixes[-1].time:.10g}, which is beyond what can be checked"
    return None


def _is_as_long(years: Years, mix: _Mix, stop: int) -> bool:
    span, since_start = years.between(mix.season, stop)[0], years.between(0, stop)[0]
    return math.isclose(mix.time, span, rel_tol=TOLERANCE - 1, abs_tol=_SUMMING * since_start)


def _repeat_fault(years: Years, mixes: list[_Mix], repeats_from: int | None) -> str | None:
    if not is_season(repeats_from) or repeats_from not in [mix.season for mix in mixes]:
        return f"repeats_from must be the season in which a mix begins, but is {shown(repeats_from)}"
    stop = _end_of_repeat(years, mixes, repeats_from)
    if stop <= mixes[-1].season or not _is_as_long(years, mixes[-1], stop):
        return "the mixes that are repeated must last a whole number of passes through the seasons"
    return None


def _end_of_repeat(years: Years, mixes: list[_Mix], repeats_from: int) -> int:
    time = years.between(repeats_from, mixes[-1].season)[0] + mixes[-1].time
    return repeats_from + round(time / years.length) * len(years.seasons)


def _course_faults(
    scene: Scene,
    years: Years,
    mixes: list[_Mix],
    repeats_from: int | None,
    is_used: np.ndarray,
    claimed: Mapping[str, float],
) -> Iterator[str]:
    """What is repeated must lose no charge, and is run twice: a third time starts with no less than the second."""
    last, ids, harvest = mixes[-1], scene.arrays.sensor_ids, scene.harvest * TOLERANCE
    ends = [(mix.season, 0.0) for mix in mixes[1:]]
    ends.append(
        (years.after(last.season, last.time))
        if repeats_from is None
        else (_end_of_repeat(years, mixes, repeats_from), 0.0)
    )
    so_far, repeat, is_sound = Effect(), Effect(), is_used.copy()

    def empty_ones(stop: int, more: float, when: str) -> Iterator[str]:
        light = years.between(0, stop)[1] + more * years.seasons[stop % len(years.seasons)][1]
        rounding = (TOLERANCE - 1) * (scene.battery + harvest * min(light, years.light)) + _SUMMING * harvest * light
        lowest = so_far.lowest(scene.battery)
        for sensor in np.flatnonzero(is_sound & ~(lowest >= -rounding)).tolist():
            is_sound[sensor] = False
            yield f"sensor {shown(ids[sensor])} runs empty {when}: its charge falls to {lowest[sensor]:.6g}"

    for mix, (stop, more) in zip(mixes, ends, strict=True):
        effect = years.effect(mix.season, stop, more, harvest, scene.sleep + mix.drain)
        so_far = so_far.then(effect)
        repeat = repeat.then(effect) if repeats_from is not None and mix.season >= repeats_from else repeat
        yield from empty_ones(stop, more, f"in the mix of season {mix.season}")
    if repeats_from is not None:
        so_far, change = so_far.then(repeat), np.asarray(repeat.change)
        yield from empty_ones(*ends[-1], "when the schedule is repeated")
        for sensor in np.flatnonzero(is_sound & ~(change >= 0)).tolist():
            yield f"sensor {shown(ids[sensor])} loses {-change[sensor]:.6g} in each repeat of an unbounded schedule"
    lowest = so_far.lowest(scene.battery)
    doubt = _CLAIMED * (scene.battery + harvest * years.between(0, ends[-1][0] + 1)[1])

    def is_right(name: str) -> bool:
        sensor = scene.sensor_number.get(name)
        return (
            sensor is not None
            and is_amount(claimed[name])
            and abs(claimed[name] - lowest[sensor]) <= doubt[sensor] < math.inf
        )

    if (is_sound == is_used).all() and (wrong := [name for name in claimed if not is_right(name)]):
        yield f"lowest_charges: the schedule does not give those of {some(wrong)}"
