"""A schedule repeated at a period, in which each slot keeps its share of the time."""

import math

import msgspec
import numpy as np

from colgen.documents.result import Cycle, Result
from colgen.engine.schedule import Schedule
from colgen.lifetime.usage.durations import SOME_TIME, to_time
from colgen.lifetime.usage.spending import mixes_in, schedule_of
from colgen.network.compiled import Network
from colgen.network.instance import Instance
from pricing.columns import Columns

ROUNDING = 1e-9  # as a share of a slot, or of what a sensor spends in a cycle


def cycle_of(network: Network, result: Result, period: float, columns: Columns | None) -> Cycle:
    """A battery is furthest below its mean course at the end of some slot awake. Each mix has cycles of its own.

    Sleep and harvest are even, so they shift the course and not the dip. But a cell that is ahead of its course may
    overflow, and then dips by as much more.
    """
    schedule = schedule_of(network, result, columns)
    unit = network.instance.units.battery if network.instance.units else None
    if not 0 < schedule.durations.sum() < math.inf:
        return Cycle(period, {}, unit)
    (dip, lead), longest = np.zeros((2, network.problem.sensors)), math.inf
    for slots in mixes_in(result.schedule):
        mix = schedule.select(np.arange(slots.start, slots.stop))
        span = result.lifetime if result.lifetime == math.inf and result.repeats_from is None else mix.durations.sum()
        behind, ahead = _swings(mix, network.battery)
        dip, lead = np.maximum(dip, behind * min(period, span)), np.maximum(lead, ahead * min(period, span))
        fitting = float((network.battery[behind > 0] / behind[behind > 0]).min(initial=math.inf))
        longest = min(longest, fitting) if fitting < span * (1 - ROUNDING) else longest
    if (capped := (network.instance.capacities < math.inf) & (lead > 0)).any():
        from colgen.lifetime.seasons.charges import mean_charges

        room = network.instance.capacities[capped] - mean_charges(network, result, schedule).highest[capped]
        dip[capped] += (lead[capped] - room).clip(0) * (network.instance.rates.harvest[capped] > 0)
    names, dipping = network.instance.arrays.sensor_ids, np.flatnonzero(dip)
    deepest = dipping[np.argsort(-dip[dipping], kind="stable")]
    return Cycle(period, {names[s]: float(dip[s]) for s in deepest}, unit, None if longest == math.inf else longest)


def _swings(mix: Schedule, battery: np.ndarray) -> np.ndarray:
    """By sensor: how far its charge gets behind its mean course, and how far ahead, in a cycle of length 1."""
    shares, ((start, _), drain, _) = mix.durations / mix.durations.sum(), mix.columns
    mean, (spent, behind, ahead) = mix._replace(durations=shares).spending(len(battery)), np.zeros((3, len(battery)))
    for i, end in enumerate(np.cumsum(shares)):
        awake = mix.columns.batteries.of(i)
        ahead[awake] = np.maximum(ahead[awake], mean[awake] * (end - shares[i]) - spent[awake])
        spent[awake] += shares[i] * drain[start[i] : start[i + 1]]
        behind[awake] = np.maximum(behind[awake], spent[awake] - mean[awake] * end)
    swings = np.array([behind, ahead])
    return np.where((swings > ROUNDING * spent) & np.isfinite(battery), swings, 0.0)


def split_at(result: Result, at: float) -> tuple[np.ndarray, np.ndarray]:
    """By slot: the time that it has had by `at`, and its time to come. In an endless series, that is one more cycle."""
    durations, lifetime = np.array([slot.duration for slot in result.schedule], float), result.lifetime
    whole, past, lengths = float(durations.sum()), np.zeros(len(durations)), durations
    if 0 < whole < math.inf and at < lifetime and (result.cycle or lifetime == math.inf):
        period = result.cycle_period or whole
        begun = at - at % period
        past, at = durations * (begun / whole), at % period
        lengths = durations * (min(period, lifetime - begun) / whole)
    for i, length in enumerate(lengths.tolist()):
        now = length if length < math.inf and at >= length * (1 - ROUNDING) else max(at, 0.0)
        past[i], at = past[i] + now, at - now
    to_come = durations - past if lifetime < math.inf else durations
    return past, np.where(to_come >= ROUNDING * durations, to_come, 0.0)


def with_cycle(network: Network, result: Result, period: float | None, columns: Columns | None = None) -> Result:
    if period is None:
        return result
    return msgspec.structs.replace(result, cycle=cycle_of(network, result, period, columns))


def to_period(cycle: float | str | None, instance: Instance) -> float | None:
    return None if cycle is None else to_time(cycle, instance.rates.time_unit, "--cycle", SOME_TIME)
