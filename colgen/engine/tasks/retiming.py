"""Better durations for given columns, by a first-order method: for masters too large to solve by simplex.

The master is a matrix game between shares of time and prices, which PDHG (Chambolle and Pock, 2011) plays here.
"""

from typing import NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.schedule import Schedule
from pricing.support.deadline import Deadline
from pricing.support.jit import kernel, step, vectorised


class RetimingParams(NamedTuple):
    primal_weight: float = 0.1  # short steps in the durations keep early iterates good
    norm_iterations: int = 8
    norm_margin: float = 1.1  # since so few iterations fall short of the norm
    least_peak: float = 1e-6  # a schedule that lives on its harvest has no positive load
    slice: int = 50_000_000  # work between looks at the clock
    entry_work: float = 1.6  # in one iteration


PARAMS = RetimingParams()


class Retimed(NamedTuple):
    schedule: Schedule
    tight: int  # about how many batteries limit it
    work: float
    last: np.ndarray  # the durations of the last iteration, which may overdraw batteries,
    prices: np.ndarray  # and its prices of whole batteries, which add up to 1


def retime(
    schedule: Schedule,
    budgets: Budgets,
    iterations: int,
    deadline: Deadline,
    prices: np.ndarray | None = None,
    primal_weight: float = PARAMS.primal_weight,
) -> Retimed:
    """The longest schedule met on the way, so never a shorter one. The durations should add up to about a lifetime."""
    columns, time = schedule.columns, schedule.durations.sum()
    scale, offset = (each * time for each in budgets.loads(time))
    start, rows = columns.batteries
    matrix = start, rows, (columns.drain * scale[rows]).astype(np.float32)
    share = schedule.durations / schedule.durations.sum()
    prices = np.full(len(scale), 1 / len(scale)) if prices is None else prices.copy()
    best, weight = share.copy(), primal_weight * (len(prices) / len(share)) ** 0.5
    by_row, by_column = np.empty((2, len(prices))), np.cos(np.arange(len(share)) ** 2.0)
    norm = PARAMS.norm_margin * _centred_norm(*matrix, by_column, by_row[0]) + 1e-9
    each, peak, done = PARAMS.entry_work * len(rows) + 20 * (len(prices) + len(share)), np.inf, 0
    while done < iterations and not (done and deadline.expired()):
        count = min(iterations - done, 1 + int(PARAMS.slice / each))
        peak = _iterate(*matrix, offset, share, prices, by_row, weight / norm, 1 / (weight * norm), count, best, peak)
        done += count
    lifetime, work = time / max(peak, PARAMS.least_peak), each * (done + 2 * PARAMS.norm_iterations)
    return Retimed(Schedule(columns, best * lifetime), int(np.count_nonzero(prices)), work, share * lifetime, prices)


@step
def _find_loads(start: np.ndarray, rows: np.ndarray, entries: np.ndarray, share: np.ndarray, load: np.ndarray) -> None:
    for row in range(len(load)):
        load[row] = 0.0
    for column in range(len(share)):
        if share[column] != 0:
            for entry in range(np.uint64(start[column]), np.uint64(start[column + 1])):
                load[rows[entry]] += share[column] * entries[entry]


@vectorised
def _cost(start: np.ndarray, rows: np.ndarray, entries: np.ndarray, column: int, prices: np.ndarray) -> float:
    total = 0.0
    for entry in range(np.uint64(start[column]), np.uint64(start[column + 1])):
        total += entries[entry] * prices[rows[entry]]
    return total


@step
def _centre(vector: np.ndarray) -> float:
    """Scale to mean 0 and length 1, and return the length that it had."""
    mean = squares = 0.0
    for value in vector:
        mean += value / len(vector)
    for value in vector:
        squares += (value - mean) ** 2
    for i in range(len(vector)):
        vector[i] = (vector[i] - mean) / (squares**0.5 + 1e-300)
    return squares**0.5


@kernel
def _centred_norm(
    start: np.ndarray, rows: np.ndarray, entries: np.ndarray, by_column: np.ndarray, by_row: np.ndarray
) -> float:
    """Both players' vectors add up to 1, so only steps that add up to 0 limit the step length."""
    norm = _centre(by_column)
    for _ in range(PARAMS.norm_iterations):
        _find_loads(start, rows, entries, by_column, by_row)
        _centre(by_row)
        for column in range(len(by_column)):
            by_column[column] = _cost(start, rows, entries, column, by_row)
        norm = _centre(by_column)
    return norm


@step
def _project(vector: np.ndarray) -> None:
    """Onto the unit simplex, by Michelot's method."""
    threshold = -np.inf
    while True:
        total, count = -1.0, 0
        for value in vector:
            total += value if value > threshold else 0.0
            count += value > threshold
        if not count or not total / count > threshold:
            break
        threshold = total / count
    for i in range(len(vector)):
        vector[i] = max(vector[i] - threshold, 0.0)


@kernel
def _iterate(
    start: np.ndarray,
    rows: np.ndarray,
    entries: np.ndarray,
    offset: np.ndarray,
    share: np.ndarray,
    prices: np.ndarray,
    loads: np.ndarray,
    share_step: float,
    price_step: float,
    count: int,
    best: np.ndarray,
    peak: float,
) -> float:
    """Returns the least highest load so far, which `best` gives."""
    load, earlier = loads[0], loads[1]
    for iteration in range(count + 1):
        if iteration:
            for column in range(len(share)):
                share[column] -= share_step * _cost(start, rows, entries, column, prices)
            _project(share)
        load, earlier = earlier, load
        _find_loads(start, rows, entries, share, load)
        highest = total = 0.0
        for row in range(len(prices)):
            load[row] += offset[row]
            highest = max(highest, load[row])
            prices[row] += price_step * (2 * load[row] - earlier[row]) if iteration else 0.0
        _project(prices)
        for value in share:
            total += value
        if highest < peak * total:
            peak = highest / total
            for column in range(len(share)):
                best[column] = share[column] / total
    return peak
