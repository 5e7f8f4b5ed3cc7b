"""Chvátal-Gomory cuts on small neighbourhoods: add up the rows of a few demands, divide, and round up.

An option that senses c of them counts as ceil(c / divisor), and a configuration reaches ceil(their degrees / divisor).
Under partial coverage a skip would make up the difference, so there are none.
"""

from typing import NamedTuple

import numpy as np

from colgen.lifetime.bounds.first_order import Block, Entries, FirstOrder, products
from pricing.problem import Problem
from pricing.simplex.rows import append, keep_rows, no_rows, with_room
from pricing.support.jit import kernel, signed, step
from pricing.support.random_numbers import new_rng, pick, uniform
from pricing.support.sparse import INDEX, Lists, empty_lists, joined, members, select, starts


class RoundingParams(NamedTuple):
    tight: float = 0.15  # only demands with less surplus are added up
    window: int = 30  # demands
    tries: int = 12  # in each window
    most_demands: int = 11  # in a cut
    largest_divisor: int = 4
    violation: float = 0.01
    idle: float = 0.03  # a cut with more surplus and no multiplier is dropped
    most_windows: int = 150  # in a round
    entry_work: float = 1.5


PARAMS = RoundingParams()


class Cuts(NamedTuple):
    demands: Lists  # by cut; a demand may be there several times
    divisor: np.ndarray
    multiplier: np.ndarray


class Scratch(NamedTuple):
    random: np.ndarray
    window: np.ndarray
    chosen: np.ndarray
    sensed: np.ndarray  # by option: how many chosen demands it senses
    rise: np.ndarray  # by option: what sensing one more would add to the cut's sum


class Rounding:
    """The pool of cuts. In a program their rows come last."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._rows = problem, no_rows(0, 0)
        self._demands, self._divisor = empty_lists(0), np.zeros(0, np.int64)
        self._draw, self._random = np.random.default_rng(seed), new_rng(seed)

    def cuts(self, program: FirstOrder) -> Cuts:
        return Cuts(self._demands, self._divisor, program.y[len(program.y) - self._rows.size() :].copy())

    def rewards(self, cuts: Cuts) -> tuple[np.ndarray, float]:
        """By option, and what they guarantee."""
        rows, pattern = self._rows, self._rows.pattern()
        earned = rows.value[: rows.entries()] * np.repeat(cuts.multiplier, pattern.sizes())
        guaranteed = float((rows.need[: rows.size()] * cuts.multiplier).sum())
        return np.bincount(pattern.items, earned, self._problem.options), guaranteed

    def renew(self, old: FirstOrder, dear: np.ndarray, first_row: int, allowance: float) -> tuple[Block, float]:
        """Drop the idle cuts, and look for new ones near the dear demands. Also returns the work."""
        y, rows = self.cuts(old).multiplier, self._rows
        kept = np.flatnonzero(keep := (y > 0) | (products(rows, old.x) < rows.need[: len(y)] + PARAMS.idle))
        keep_rows(rows, keep)
        self._demands, self._divisor = select(self._demands, kept), self._divisor[kept]
        work = 0.0 if self._problem.spare or not dear.any() else self._separate(old, dear, allowance)
        rows, pattern, none = self._rows, self._rows.pattern(), np.zeros(0)
        entries = Entries(first_row + pattern.owners(), pattern.items, rows.value[: rows.entries()])
        y = np.append(y[kept], np.zeros(rows.size() - len(kept)))
        return Block([entries], rows.need[: rows.size()], y, none, none), work + 20.0 * rows.entries() + 3e5

    def _separate(self, program: FirstOrder, dear: np.ndarray, allowance: float) -> float:
        problem, x = self._problem, program.x
        cover = np.add.reduceat(x[problem.sensed_by.items], problem.sensed_by.start[:-1])
        seeds = self._draw.choice(problem.demands, PARAMS.most_windows, p=dear**0.5 / (dear**0.5).sum())
        window, chosen = np.zeros(PARAMS.window, np.int64), np.zeros(PARAMS.most_demands, np.int64)
        scratch = Scratch(
            self._random, window, chosen, np.zeros(problem.options, np.int64), x[: problem.options].copy()
        )
        found = np.full((len(seeds) * PARAMS.tries, 1 + PARAMS.most_demands), -1)
        tight = cover < problem.degree + PARAMS.tight
        read = _search(problem, x, tight, seeds, PARAMS, scratch, allowance / PARAMS.entry_work, found)
        found[:, 1:].sort()
        found = np.unique(found[found[:, 0] > 0], axis=0)
        listed = found[:, 1:] >= 0
        added = self._add(Lists(starts(listed.sum(axis=1)), found[:, 1:][listed].astype(INDEX)), found[:, 0])
        return PARAMS.entry_work * read + 30.0 * added + 5.0 * len(problem.senses.items)

    def _add(self, demands: Lists, divisor: np.ndarray) -> int:
        problem, cut = self._problem, demands.owners().astype(np.int64)
        sensing = select(problem.sensed_by, demands.items.astype(np.int64))
        pairs, count = np.unique(cut[sensing.owners()] * problem.options + sensing.items, return_counts=True)
        owner, option = np.divmod(pairs, problem.options)
        need = np.ceil(np.bincount(cut, problem.degree[demands.items], len(divisor)) / divisor)
        pattern = Lists(starts(np.bincount(owner, minlength=len(divisor))), option)
        self._rows = with_room(self._rows, len(divisor), len(option))
        append(self._rows, pattern, np.ceil(count / divisor[owner]), need)
        self._demands, self._divisor = joined([self._demands, demands]), np.append(self._divisor, divisor)
        return len(sensing.items)


@kernel
def _search(
    problem: Problem,
    x: np.ndarray,
    tight: np.ndarray,
    seeds: np.ndarray,
    params: RoundingParams,
    scratch: Scratch,
    most_read: float,
    found: np.ndarray,
) -> int:
    """Each row of `found` gets a violated cut's divisor and demands. Returns how many entries were read."""
    read = cuts = 0
    for seed in seeds:
        size = _fill_window(problem, x, tight, seed, scratch)
        read += 200 * len(scratch.window)
        for _ in range(params.tries):
            divisor = 2 + int(uniform(scratch.random) * (params.largest_divisor - 1))
            # One more than a multiple of the divisor gains most from rounding.
            number = 1 + divisor * (1 + int(uniform(scratch.random) * ((params.most_demands - 1) // divisor)))
            violation, entries = _exchange(problem, x, scratch, size, number, divisor)
            read += entries
            if violation > params.violation:
                found[cuts, 0] = divisor
                for i in range(number):
                    found[cuts, 1 + i] = scratch.chosen[i]
                cuts += 1
        if read > most_read:
            break
    return read


@step
def _fill_window(problem: Problem, x: np.ndarray, tight: np.ndarray, seed: int, scratch: Scratch) -> int:
    """Grow it at random, by tight demands that share an option in use with one of its own. Returns its size."""
    window, size = scratch.window, 1
    window[0] = seed
    for _ in range(10 * len(window)):
        options = members(problem.sensed_by, window[int(uniform(scratch.random) * size)])
        option = pick(scratch.random, options)
        demands = members(problem.senses, option)
        demand = pick(scratch.random, demands)
        new = x[option] > 0 and tight[demand]
        for i in range(size * new):
            new &= window[i] != demand
        window[size] = demand
        size += new
        if size == len(window):
            break
    return size


@step
def _exchange(
    problem: Problem, x: np.ndarray, scratch: Scratch, size: int, number: int, divisor: int
) -> tuple[float, int]:
    """Choose demands at random and replace each in turn by the best. Returns the violation, and the entries read."""
    chosen, total, degrees = scratch.chosen, 0.0, 0
    for i in range(number):
        chosen[i] = scratch.window[int(uniform(scratch.random) * size)]
        total += _count(problem, x, scratch, chosen[i], divisor, signed(1))
    read = turn = unchanged = 0
    while unchanged < number:
        turn, before, least = (turn + 1) % number, total, np.inf
        total += _count(problem, x, scratch, chosen[turn], divisor, signed(-1))
        removed = chosen[turn]
        for i in range(size):
            demand, rise = scratch.window[i], 0.0
            for option in members(problem.sensed_by, demand):
                rise += scratch.rise[option]
            read += 6 + len(members(problem.sensed_by, demand))
            if rise < least and problem.degree[demand] == problem.degree[removed]:
                least, chosen[turn] = rise, demand
        total += _count(problem, x, scratch, chosen[turn], divisor, signed(1))
        unchanged = 0 if total < before - 1e-6 else unchanged + 1
        read += 8 * len(members(problem.sensed_by, removed))
    for i in range(number):
        _count(problem, x, scratch, chosen[i], divisor, signed(-1))
        degrees += problem.degree[chosen[i]]
    return (degrees + divisor - 1) // divisor - total, read


@step
def _count(problem: Problem, x: np.ndarray, scratch: Scratch, demand: int, divisor: int, change: int) -> float:
    """Add a demand to the sum, or take it out. Returns the change in the cut's left side."""
    total = 0.0
    for option in members(problem.sensed_by, demand):
        scratch.sensed[option] += change
        before, after = scratch.rise[option], x[option] * (np.uint32(scratch.sensed[option]) % np.uint32(divisor) == 0)
        scratch.rise[option] = after
        total += before if change > 0 else -after
    return total
