"""The solver's slot search on a fixed number of slots, of equal or unequal lengths.

With few slots the highest load is what counts. So prices grow sharper than in a solve, and a sensor grows dearer for
as long as its load stands in the way of a longer schedule.
"""

from typing import NamedTuple

import numpy as np

from colgen.advice.tidy.tidier import Tidier, length
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.engine.tasks.retiming import retime
from pricing.loads import Sweep, new_loads


class BalanceParams(NamedTuple):
    sweeps: int = 150
    most_work: float = 2e9
    first_sharpness: float = 0.25  # one more slot with a typical drain raises the logarithm of a price by so much
    last_sharpness: float = 2.0
    multiplier_step: float = 0.3  # after each sweep, for a sensor whose load is no better than the best peak
    near_peak: float = 1e-3
    multiplier_decay: float = 0.98
    temperature: float = 0.03
    retiming_iterations: int = 40


PARAMS = BalanceParams()


def balanced(tidier: Tidier, start: Schedule, *, equal: bool) -> Schedule:
    """The longest schedule that the search meets. `start` gives the slots and their shares of the time."""
    searcher, budgets, sensors = tidier.searcher, tidier.budgets, tidier.problem.sensors
    loads, rng = new_loads(np.zeros(sensors)), np.random.default_rng(tidier.seed)
    slots = searcher.to_slots(start.columns.payload, 1 / budgets.charge(tidier.longest))
    if len(slots) < start.columns.size:
        return NO_SCHEDULE
    share, best, lifetime, first_work = start.durations / length(start), NO_SCHEDULE, 0.0, searcher.work
    for number in range(PARAMS.sweeps + 1):
        schedule, time = Schedule(searcher.to_columns(slots), share), lifetime or tidier.longest
        if number and not equal:
            timed = schedule._replace(durations=share * time)
            timed = retime(timed, budgets, PARAMS.retiming_iterations, tidier.deadline).schedule
            share = timed.durations / length(timed)
            schedule = schedule._replace(durations=share)
        best = max(best, tidier.fitted(schedule), key=length)
        loads.scale[:], offset = budgets.loads(time)
        loads.load[:] = schedule.spending(sensors) * loads.scale + offset
        progress = max(number / PARAMS.sweeps, (searcher.work - first_work) / PARAMS.most_work)
        used = schedule.columns.drain * loads.scale[schedule.columns.batteries.items]
        if progress >= 1 or length(best) >= tidier.longest or not used.any() or tidier.deadline.expired():
            break
        lifetime = length(best) or 1 / max(loads.load.max(), 1 / tidier.longest)
        loads.multiplier[:] *= PARAMS.multiplier_decay
        loads.multiplier[loads.load * lifetime > 1 - PARAMS.near_peak] += PARAMS.multiplier_step
        sharpness = PARAMS.first_sharpness * (PARAMS.last_sharpness / PARAMS.first_sharpness) ** progress
        steepness = sharpness * len(slots) / np.median(used[used > 0])
        highest = float((loads.multiplier + steepness * loads.load).max())
        for slot in rng.permutation(len(slots))[:, None]:
            if not tidier.deadline.expired():
                searcher.sweep(slots, slot, loads, Sweep(share[slot[0]], steepness, highest, PARAMS.temperature, 0.0))
    return best if tidier.subproblem.valid(best.columns).all() else NO_SCHEDULE
