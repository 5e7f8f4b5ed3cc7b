"""What a schedule takes from the batteries, in all and as it runs."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from colgen.documents.result import Result, Slot
from colgen.engine.budgets import Budgets
from colgen.engine.schedule import Schedule
from colgen.network.compiled import Network
from pricing.columns import Columns

OVERDRAFT = 1e-6  # of all that a sensor has over the lifetime; a smaller one is rounding


def budgets_of(network: Network) -> Budgets:
    """With seasons they have the best mean harvest of any lifetime. So they give bounds, but not schedules."""
    instance, net_harvest = network.instance, network.net_harvest
    if instance.is_seasonal:
        from colgen.lifetime.seasons.calendar import Calendar

        more = (Calendar(instance.seasons).best_mean() - 1) * instance.rates.harvest
        net_harvest = net_harvest + np.pad(more, (0, len(net_harvest) - len(more)))
    return Budgets(network.battery, net_harvest)


def emptied_at(network: Network) -> np.ndarray:
    """By sensor: when sleep alone empties it, or infinity."""
    if not network.instance.is_seasonal:
        return budgets_of(network).emptied_at()
    from colgen.lifetime.seasons.cells import cells_of

    return cells_of(network).emptied_at()


def mixes_in(slots: Sequence[Slot]) -> list[slice]:
    """The slots of each mix. Without seasons, all are one."""
    firsts = [i for i in range(len(slots)) if not i or slots[i].season != slots[i - 1].season]
    return list(map(slice, firsts, [*firsts[1:], len(slots)]))


def schedule_of(network: Network, result: Result, columns: Columns | None) -> Schedule:
    """`columns` are those of the result's slots. A caller that has them saves reading the slots."""
    if columns is None:
        from colgen.lifetime.usage.view import ScheduleView

        return ScheduleView(network, result.schedule).schedule
    return Schedule(columns, np.array([slot.duration for slot in result.schedule]))


def charge_left(network: Network, spent: np.ndarray, time: float) -> np.ndarray:
    """After a time in which each sensor spent so much above sleep. It spent that evenly, and there are no seasons."""
    return np.clip(network.battery + network.instance.rates.net_harvest * time - spent, 0, network.instance.capacities)


def charge_course(network: Network, schedule: Schedule) -> Iterator[np.ndarray]:
    """Every battery's charge at the start and after each slot. It may go below zero. There are no seasons."""
    charge, net_harvest, (awake, drain, _) = network.battery, network.instance.rates.net_harvest, schedule.columns
    yield charge
    for i, duration in enumerate(schedule.durations.tolist()):
        charge = charge + net_harvest * duration
        charge[awake.of(i)] -= duration * drain[awake.start[i] : awake.start[i + 1]]
        yield (charge := np.minimum(charge, network.instance.capacities))


def overdrawn_at(network: Network, result: Result, columns: Columns | None) -> np.ndarray:
    """By sensor: when, in one run through the schedule, it first spends harvest that has not come in, or infinity."""
    rates, times = network.instance.rates, np.full(len(network.battery), math.inf)
    if not 0 < result.lifetime < math.inf or not (rates.net_harvest > 0).any():
        return times
    floor = np.where(rates.net_harvest > 0, -OVERDRAFT * (network.battery + rates.harvest * result.lifetime), -np.inf)
    schedule = schedule_of(network, result, columns)
    course = charge_course(network, schedule)
    start, before = 0.0, next(course)
    for duration, after in zip(schedule.durations.tolist(), course, strict=True):
        short = np.flatnonzero((after < floor) & (times == math.inf))
        times[short] = start + duration * np.maximum(before[short], 0) / (before[short] - after[short])
        start, before = start + duration, after
    return times
