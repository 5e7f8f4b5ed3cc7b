"""A schedule run one step at a time, in exact fractions. Its network has no traffic and no units."""

import itertools
import math
from fractions import Fraction

import colgen


def result_of(schedule, endless=False, **keys):
    lifetime = math.inf if endless else sum(slot.duration for slot in schedule)
    figures = {"status": "feasible", "upper_bound": math.inf, "gap": 1.0, "seconds": 0.0}
    return colgen.Result(schedule=schedule, lifetime=lifetime, **figures, **keys)


def turns(result, cycle):
    """Each slot's index, with the length of each of its turns."""
    mixes = [list(mix) for _, mix in itertools.groupby(enumerate(result.schedule), lambda entry: entry[1].season)]
    repeated = [mix for mix in mixes if result.lifetime == math.inf and mix[0][1].season >= result.repeats_from]
    for mix in itertools.chain(mixes, itertools.cycle(repeated)):
        left = whole = sum(Fraction(slot.duration) for _, slot in mix)
        while left:
            length = min(left, Fraction(cycle or whole))
            yield from ((index, Fraction(slot.duration) * length / whole) for index, slot in mix)
            left -= length


def stepped(instance, result, cycle, until):
    """The time reached, the slot that fails then or None, and the charges by id."""
    sensors, seasons = [s for s in instance.sensors if not s.mains], itertools.cycle(instance.seasons or [(10**9, 1)])
    charge, time, season_left = {s.id: Fraction(s.battery) for s in sensors}, Fraction(0), 0
    for index, left in turns(result, cycle):
        roles = result.schedule[index].roles
        while left and time < until:
            if not season_left:
                season_left, factor = map(Fraction, next(seasons))
            draws = {s.id: instance.roles[roles[s.id]].power if s.id in roles else s.sleep_power for s in sensors}
            net = {s.id: factor * Fraction(s.harvest) - Fraction(draws[s.id]) for s in sensors}
            step = min(left, season_left, until - time)
            lasts = min((charge[name] / -net[name] for name in charge if name in roles and net[name] < 0), default=step)
            for s in sensors:
                charge[s.id] = max(0, charge[s.id] + net[s.id] * min(step, lasts))
                charge[s.id] = charge[s.id] if s.capacity is None else min(charge[s.id], Fraction(s.capacity))
            if lasts < step:
                return time + lasts, index, charge
            time, left, season_left = time + step, left - step, season_left - step
        if time >= until:
            break
    return time, None, charge
