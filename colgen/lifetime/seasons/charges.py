"""The mean course of the charges under a result's mixes."""

import math
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Result
from colgen.engine.schedule import Schedule
from colgen.lifetime.seasons.cells import cells_of
from colgen.lifetime.seasons.timeline import Timeline
from colgen.network.compiled import Network


class Charges(NamedTuple):
    """By sensor, and infinite on mains. They are below zero for one that sleep empties."""

    lowest: np.ndarray
    highest: np.ndarray  # or the capacity, where an endless lifetime might reach that
    last: np.ndarray
    lost: np.ndarray  # the harvest that found the cell full
    trough: np.ndarray  # the lowest charge at the end of a season after which it rises,
    trough_at: np.ndarray  # and its time
    is_left_out: np.ndarray


def mean_charges(network: Network, result: Result, schedule: Schedule) -> Charges:
    """The result has slots of a finite length, which are those of the `schedule`. An endless one is repeated twice."""
    cells, sensors = cells_of(network), network.problem.sensors
    starts, firsts = np.unique([slot.season or 0 for slot in result.schedule], return_index=True)
    calendar, parts = cells.calendar, map(schedule.select, np.split(np.arange(len(result.schedule)), firsts[1:]))
    drains = np.array([part.spending(sensors) / part.durations.sum() for part in parts])
    timeline, end = Timeline.of(starts.tolist()), float(schedule.durations.sum())
    if result.repeats_from is not None:
        years = round((end - calendar.start(result.repeats_from)) / calendar.year)
        timeline, end = timeline._replace(repeats_from=result.repeats_from).unrolled(calendar, years)
    elif result.lifetime == math.inf:
        end = 2 * calendar.year
    steps = timeline.steps(calendar, min(end, calendar.horizon))
    charges = Charges(*np.full((7, sensors), math.inf))._replace(is_left_out=np.zeros(sensors, bool))
    for own, gained, charge, is_short in cells.courses(steps, timeline.blocks, drains):
        charges.lowest[own], charges.highest[own], charges.last[own] = charge.min(0), charge.max(0), charge[-1]
        charges.lost[own], charges.is_left_out[own] = cells.battery[own] + gained[-1] - charge[-1], is_short.any(0)
        troughs = np.where(charge[1:] > charge[:-1], charge[:-1], math.inf)
        troughs[0] = math.inf
        charges.trough[own], charges.trough_at[own] = troughs.min(0), steps.times[troughs.argmin(0)]
    if result.lifetime == math.inf:
        charges.is_left_out[:] |= cells.emptied_at() < math.inf
        is_filling = (cells.harvest > 0) & (cells.capacity < math.inf)
        charges.highest[is_filling] = cells.capacity[is_filling]
    return charges
