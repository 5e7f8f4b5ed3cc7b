"""Heuristic pricing for the master: which prices to search under, from which columns, and for how long."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from colgen.engine.loop import Solution
from colgen.engine.pool import ColumnPool
from colgen.engine.run import Run
from colgen.engine.stabilisation import Blend, Smoothing
from colgen.engine.threads import Job, SearchThreads
from pricing.columns import NO_COLUMNS, Columns
from pricing.subproblem import NO_PENALTY, Offer
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, empty_lists, joined, select


class HeuristicParams(NamedTuple):
    """Tuned on the paper's design. A slot is a column of the master's basis."""

    toward_bound: Blend = Blend(0.85, 0.1)
    steady: Blend = Blend(0.3, 0.5)
    early_rounds: int = 8  # follow the bound's prices alone
    fresh_rounds: int = 6  # build their columns from nothing
    late_gain: float = 0.003  # with a lower expected gain, most searches use the master's own prices
    warm_gain: float = 0.03  # and with a lower one, those accept slightly dearer moves
    temperature: float = 0.1  # the size of such a move, in the mean cost of a sensor
    load_share: float = 1e-3  # of the load prices in those searches, for each unit of expected gain

    searches: tuple[float, float] = (10, 0.08)  # in a job: so many, and so many for each slot
    taken_per_search: int = 4
    moves_per_round: float = 0.7
    # A large master makes a column worth more polishing: so many moves for each slot past so many.
    more_moves: tuple[float, int] = (0.15, 80)
    most_moves: int = 25
    more_most_moves: tuple[float, int] = (0.2, 200)
    short_walk: int = 10  # moves; near the optimum, many short walks find more than a few long ones
    late_walks: int = 6  # for each search
    retry_walks: int = 200
    retry_work: float = 8e7  # one more batch of those for so much work of the exact search that it may save
    pool_origins: int = 1000

    penalty: float = 2.0  # on the sensors of each column found, so that the next complements it
    penalty_load_share: float = 0.3
    heaviest_penalty: float = 10.0
    tie_break: float = 1e-9  # of the load prices, when an exact stage's columns are thinned
    overlap_from: int = 150  # slots; a smaller master is solved too soon to hide a search behind it
    share_from: int = 5000  # the basis's entries times the moves; smaller jobs are not worth a thread


PARAMS = HeuristicParams()


class HeuristicPricer:
    def __init__(self, run: Run) -> None:
        self._run, problem = run, run.subproblem.presolved
        self.persistence = 0.0  # the work that an exact search would take, should this pricer find nothing
        self.searches, self.pool, self.smoothing = SearchThreads(run), ColumnPool(), Smoothing(run)
        self._basis, self._rounds = NO_COLUMNS, 0
        power, per_drain = np.maximum.reduceat(problem.power, problem.first_option[:-1]), run.even_prices()
        heaviest = power * per_drain
        ranked = np.sort(heaviest[heaviest > 0])
        typical = ranked[len(ranked) // 2] if len(ranked) else np.inf
        self._per_drain = per_drain / np.maximum(typical, heaviest / PARAMS.heaviest_penalty)

    @cached_property
    def _rng(self) -> np.random.Generator:
        """A solve of a few rounds never pays for it."""
        return np.random.default_rng(self._run.seed)

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        with self._run.incumbent.timing("heuristic pricing"):
            self.smoothing.observe(solution)
            self.pool.start_round(solution)
            self._basis = solution.schedule.columns if solution.schedule.columns.size else solution.columns
            self._rounds += 1
            return Offer(self._run.checked(self._search(solution.prices, deadline)), "heuristic")

    def thinned(self, columns: Columns, prices: np.ndarray) -> Columns:
        if not columns.size:
            return columns
        tie_break = PARAMS.tie_break * self.smoothing.load_prices
        return self._run.checked(self.searches.searchers[0].thinned(columns, prices, tie_break))

    def _search(self, prices: np.ndarray, deadline: Deadline) -> Columns:
        slots, threads = self._basis.size, self.searches.threads
        count = int(PARAMS.searches[0] + PARAMS.searches[1] * slots)
        more, most = (rate * max(0, slots - past) for rate, past in (PARAMS.more_moves, PARAMS.more_most_moves))
        moves = int(min(PARAMS.moves_per_round * (self._rounds - 1) + more, PARAMS.most_moves + most))
        smoothed, walks = self._jobs(prices, count, moves)
        overlapping = threads > 1 and slots >= PARAMS.overlap_from
        columns = self._choose(walks if overlapping else smoothed + walks, count)
        for _ in range(int(threads * self.persistence / PARAMS.retry_work)):
            if not columns.size and not deadline.expired():
                columns = self._choose([self._walks(prices, PARAMS.retry_walks, PARAMS.short_walk)], count)
        if overlapping:  # smoothed prices change slowly, so these searches can run while the master is solved
            self.searches.start(smoothed)
        elif threads > 1 and len(self._basis.drain) * moves > PARAMS.share_from:
            self.searches.start([])
        return columns

    def _choose(self, jobs: list[Job], count: int) -> Columns:
        return self.pool.choose(self.searches.run(jobs), PARAMS.taken_per_search * count)

    def _jobs(self, prices: np.ndarray, count: int, moves: int) -> tuple[list[Job], list[Job]]:
        """Those under smoothed prices, and those under the master's. Early rounds follow the bound's prices."""
        if self._rounds <= PARAMS.early_rounds and self._basis.size < PARAMS.overlap_from:
            return [self._smoothed(PARAMS.toward_bound, 2 * count, moves)], []
        if self.pool.expected_gain > PARAMS.late_gain:
            smoothed = [self._smoothed(blend, count, moves) for blend in (PARAMS.toward_bound, PARAMS.steady)]
            return smoothed, [self._walks(prices, count, moves)]
        smoothed = [self._smoothed(PARAMS.steady, count, moves)]
        return smoothed, [self._walks(prices, PARAMS.late_walks * count, PARAMS.short_walk)]

    def _sample(self, payloads: Lists, count: int) -> Lists:
        return select(payloads, self._rng.integers(len(payloads.start) - 1, size=count))

    def _smoothed(self, blend: Blend, count: int, moves: int) -> Job:
        smoothing, gain = self.smoothing, self.pool.expected_gain
        prices = smoothing.blended(blend, gain)
        penalty = (prices + PARAMS.penalty_load_share * smoothing.load_prices) * self._per_drain
        origins = empty_lists(count)
        if self._rounds > PARAMS.fresh_rounds:
            origins = joined([self._sample(self._basis.payload, count - 1), empty_lists(1)])
        return Job(prices, origins, moves, PARAMS.penalty * smoothing.room(gain) ** 0.5 * penalty, 0.0)

    def _walks(self, prices: np.ndarray, count: int, moves: int) -> Job:
        """From the master's columns and from the best of the pool."""
        waiting, gain, basis = self.pool.waiting, self.pool.expected_gain, self._basis
        best = select(waiting.payload, np.arange(min(waiting.size, PARAMS.pool_origins)))
        origins = self._sample(joined([basis.payload, best]), count)
        temperature = PARAMS.temperature * basis.size / len(basis.drain) if gain < PARAMS.warm_gain else 0.0
        prices = prices + PARAMS.load_share * min(gain, 0.2) * self.smoothing.load_prices
        return Job(prices, origins, moves, NO_PENALTY, temperature)
