"""The longest schedule that can be found within limits on the number and the length of its slots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.advice.tidy.balancing import balanced
from colgen.advice.tidy.durations import retimed
from colgen.advice.tidy.rerouting import rerouted
from colgen.advice.tidy.tidier import SlotLimits, Tidier, each_of, length
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.engine.tasks.retiming import retime


class SlotLimitParams(NamedTuple):
    dropped_share: float = 1 / 3  # of the excess slots, between two re-timings
    simplex_size: float = 3e6  # slots times awake sensors over all slots; a larger LP goes to the first-order method
    retiming_iterations: int = 150
    equal_slots: tuple[float, ...] = (1, 0.9, 0.8, 0.7)  # shares of the limit; fewer slots may fit the batteries better
    most_work: float = 5e9  # after which no further start is tried
    builds: int = 4  # at each step of the search for a single slot
    single_steps: int = 30


PARAMS = SlotLimitParams()


def within_limits(tidier: Tidier, whole: Schedule, limits: SlotLimits) -> Schedule:
    """No schedule where no way is found."""
    best = NO_SCHEDULE
    for found in _tries(tidier, whole, limits):
        for each in (found, rerouted(tidier, found, limits.shortest)):
            best = max(best, _longest_slots(tidier, each, limits), key=length)
        if length(best) >= tidier.longest or tidier.deadline.expired():
            break
    return best


def _tries(tidier: Tidier, whole: Schedule, limits: SlotLimits) -> Iterator[Schedule]:
    """Dropping slots by LP suits a few unequal ones, and balancing equal slots suits a planned field."""
    count, shortest = limits
    yield _longest(whole, count)
    yield _timed(tidier, _dropped_to(tidier, whole, count), shortest)
    yield _best_single(tidier, whole)
    if tidier.solved.fixed:
        return
    for number in dict.fromkeys(max(round(share * count), 1) for share in PARAMS.equal_slots):
        yield (equal := balanced(tidier, Schedule(whole.sample(number), np.ones(number)), equal=True))
        if shortest and 0 < (fitting := int(length(equal) / shortest)) < number:  # these slots came out too short
            yield (equal := balanced(tidier, Schedule(equal.sample(fitting), np.ones(fitting)), equal=True))
        yield _timed(tidier, equal, shortest)
        if tidier.searcher.work > PARAMS.most_work:
            return
        if equal.columns.size:
            yield _timed(tidier, balanced(tidier, _split(equal, count), equal=False), shortest)


def _longest(schedule: Schedule, count: int) -> Schedule:
    return schedule.select(np.argsort(-schedule.durations, kind="stable")[:count])


def _longest_slots(tidier: Tidier, schedule: Schedule, limits: SlotLimits) -> Schedule:
    """As many of its longest slots as the limits allow, fitted to the budgets."""
    schedule = tidier.fitted(_longest(schedule, limits.most_slots))
    while schedule.columns.size and not limits.allow(schedule):
        long = int((schedule.durations >= limits.shortest).sum())
        schedule = tidier.fitted(_longest(schedule, (schedule.columns.size + long) // 2))
    return schedule


def _split(schedule: Schedule, count: int) -> Schedule:
    """The same schedule in `count` slots, with the longest ones cut into equal parts."""
    parts = np.ones(len(schedule.durations), int)
    for _ in range(count - len(parts)):
        parts[(schedule.durations / parts).argmax()] += 1
    return schedule._replace(durations=schedule.durations / parts).select(np.arange(len(parts)).repeat(parts))


def _timed(tidier: Tidier, schedule: Schedule, shortest: float) -> Schedule:
    """The same slots, or some of them, with the best durations that are found."""
    if not schedule.columns.size or tidier.deadline.expired():
        return schedule
    if schedule.columns.size * len(schedule.columns.drain) > PARAMS.simplex_size:
        return retime(schedule, tidier.budgets, PARAMS.retiming_iterations, tidier.deadline).schedule
    return retimed(tidier, schedule, shortest)


def _dropped_to(tidier: Tidier, schedule: Schedule, count: int) -> Schedule:
    while (excess := schedule.columns.size - count) > 0:
        dropped = excess if tidier.deadline.expired() else max(1, int(PARAMS.dropped_share * excess))
        schedule = _timed(tidier, _longest(schedule, schedule.columns.size - dropped), 0.0)
    return schedule


def _best_single(tidier: Tidier, whole: Schedule) -> Schedule:
    """Bisect on how long one column must be able to run."""
    alone = [tidier.fitted(Schedule(column, np.ones(1))) for column in each_of(whole.columns)]
    best, problem, too_long = max(alone, key=length), tidier.problem, tidier.longest
    for _ in range(PARAMS.single_steps):
        if tidier.deadline.expired():
            break
        time = (length(best) + too_long) / 2
        costs = problem.power / tidier.budgets.charge(time)[problem.sensor] + 1e-3 / time
        found = tidier.build(costs, tidier.budgets.over(time), time, PARAMS.builds)
        best = max([best, *(tidier.fitted(Schedule(column, np.ones(1))) for column in found)], key=length)
        too_long = max(too_long if found else time, length(best))
    return best
