"""Moves in one slot after another, which lower a soft maximum of the sensors' loads.

A load is the share of its battery that a sensor uses in a unit of time. The objective is the sum over sensors of
`exp(multiplier + rate * load)`, so within one slot each option has a fixed cost.
"""

from typing import NamedTuple

import numpy as np

from pricing.moves.move import Mover, prepare_moves, try_move
from pricing.moves.state import SLACK, WORK
from pricing.support.jit import kernel, signed, step
from pricing.support.random_numbers import uniform


class SweepParams(NamedTuple):
    widest_exponent: float = 30.0
    least_attention: float = 0.03  # the chance that even an unpriced sensor starts a move
    wanted_slack: float = 0.3  # the price of a skipped demand adapts until a slot leaves about so much unused
    skip_price_step: float = 0.02
    skip_price_decay: float = 0.97  # for each move of the pass that spends what is left
    most_passes: int = 4  # where few sensors are priced, a visit repeats its pass to be worth its set-up


PARAMS = SweepParams()


class Loads(NamedTuple):
    """One thread's view of what the slots share."""

    drain: np.ndarray  # by option, and last a zero for a sleeping sensor: its load if it ran all the time
    load: np.ndarray  # by sensor
    multiplier: np.ndarray  # by sensor
    attention: np.ndarray  # by sensor: its chance to start a move
    skip_price: np.ndarray  # one number, in a slot's mean cost for each demand


class Settings(NamedTuple):
    rate: float
    highest: float  # of the exponents
    temperature: float  # a move may add about this share of its first sensor's cost
    multiplier_step: float


@kernel
def improve_slots(mover: Mover, slots: np.ndarray, order: np.ndarray, loads: Loads, settings: Settings) -> None:
    """`slots` has a row of choices for each slot. Only the rows in `order` are read and changed."""
    choice, load, share = mover.state.choice, loads.load, 1 / len(slots)
    for slot in order:
        for sensor in range(len(load)):
            choice[sensor] = slots[slot, sensor]
        level = _set_costs(mover, loads, settings, share)
        before = mover.state.counts[WORK]
        prepare_moves(mover)
        mover.state.counts[WORK] += 40 * len(load) + 20 * len(loads.drain)
        set_up = mover.state.counts[WORK] - before
        for _ in range(PARAMS.most_passes):
            if mover.state.counts[WORK] - before < 3 * set_up:
                _visit(mover, loads, settings.temperature)
        for sensor in range(len(load)):
            load[sensor] += share * (loads.drain[choice[sensor]] - loads.drain[slots[slot, sensor]])
            slots[slot, sensor] = choice[sensor]
            rise = settings.multiplier_step * settings.rate * share * (load[sensor] - level)
            loads.multiplier[sensor] = max(loads.multiplier[sensor] + min(rise, 1.0), 0.0)


@step
def _set_costs(mover: Mover, loads: Loads, settings: Settings, share: float) -> float:
    """Returns the mean load, weighted by price."""
    problem, state, widest = mover.problem, mover.state, PARAMS.widest_exponent
    total = squares = weighted = 0.0
    for sensor in range(len(loads.load)):
        elsewhere = loads.load[sensor] - share * loads.drain[state.choice[sensor]]
        price = np.exp(
            min(max(loads.multiplier[sensor] + settings.rate * elsewhere - settings.highest, -widest), widest)
        )
        loads.attention[sensor] = price
        total, squares, weighted = total + price, squares + price**2, weighted + price * loads.load[sensor]
        for option in range(problem.first_option[sensor], problem.first_option[sensor + 1]):
            rise = np.expm1(min(settings.rate * share * loads.drain[option], widest))
            state.cost[option] = price * rise if problem.usable[option] else np.inf
    for sensor in range(len(loads.load)):
        loads.attention[sensor] = np.sqrt(loads.attention[sensor] * total / squares) + PARAMS.least_attention
    return weighted / total


@step
def _visit(mover: Mover, loads: Loads, temperature: float) -> None:
    """One pass over the awake sensors. Under partial coverage a second pass spends the slack that is left."""
    problem, state, sensors = mover.problem, mover.state, len(loads.load)
    skip_price = 0.0
    for sensor in range(sensors if problem.spare else 0):
        skip_price += state.cost[state.choice[sensor]] * loads.skip_price[0] / len(problem.degree)
    for spending in range(2 if problem.spare else 1):
        if spending:
            loads.skip_price[0] *= np.exp(PARAMS.skip_price_step * max(PARAMS.wanted_slack - state.counts[SLACK], -2.0))
        first = signed(uniform(state.rng) * sensors)
        for i in range(first, first + sensors):
            sensor = i - sensors * (i >= sensors)
            if state.choice[sensor] >= 0 and uniform(state.rng) < loads.attention[sensor]:
                if spending and state.counts[SLACK] <= 0:
                    return
                skip_price *= PARAMS.skip_price_decay if spending else 1.0
                allowed = -temperature * state.cost[state.choice[sensor]] * np.log(1 - uniform(state.rng))
                try_move(mover, sensor, allowed, skip_price)
