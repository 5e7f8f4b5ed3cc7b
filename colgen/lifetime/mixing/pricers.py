"""Pricing for each block under its own prices. A column that one block finds may serve any other."""

import math
from typing import NamedTuple

import numpy as np

from colgen.engine.loop import Solution
from colgen.engine.pool import Repeats
from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.engine.stages import PARAMS as STAGES
from colgen.engine.threads import Job, SearchThreads
from colgen.lifetime import kinds
from colgen.lifetime.driver import Method
from colgen.lifetime.mixing.trial import Trial
from colgen.lifetime.seasons.incumbent import SeasonIncumbent
from pricing.columns import NO_COLUMNS, Columns, join_columns
from pricing.subproblem import NO_PENALTY, Offer
from pricing.support.deadline import Deadline
from pricing.support.sparse import empty_lists, joined, select, signatures

KNOWN_COLUMNS = "known columns"


class PricerParams(NamedTuple):
    pool_entries: int = 300_000  # beyond the newest columns
    near_miss: float = 1.02  # a dearer column is not kept
    taken: tuple[int, float] = (20, 0.5)  # by a block in a round: so many columns, and so many for each of its slots
    searches: tuple[int, float] = (10, 0.1)  # in a job, likewise
    moves: int = 10
    memory: float = 0.75  # of the running average of a block's prices
    average_share: float = 0.6  # in the smoothed prices
    even_share: float = 0.03  # of the even prices, likewise
    tie_break: float = 1e-8  # and in the master's own
    share_from: int = 5000  # the origins' entries times the moves; smaller jobs are not worth a thread
    block_work: float = 3e5  # what a block's round costs in Python
    cutoff: float = 1 - 5e-9  # finer than usual, since harvest magnifies what this leaves of the gap


PARAMS = PricerParams()


def _priced_blocks(trial: Trial) -> dict[int, np.ndarray]:
    """For each block that limits the master, prices under which its columns in use cost 1."""
    prices, costs = trial.model.block_prices(trial.solution.prices)
    return {block: prices[block] / costs[block] for block in np.flatnonzero(costs).tolist()}


class Pool:
    """The valid columns that are known. It prices the `trial` that it was last given."""

    trial: Trial

    def __init__(self) -> None:
        self.columns, self._repeats = NO_COLUMNS, dict[int, Repeats]()
        self.additions = 0  # of columns that it did not have

    def turn_to(self, trial: Trial) -> None:
        self.trial, self._repeats = trial, {}

    def add(self, new: Columns) -> None:
        columns = join_columns(new, self.columns)
        first = np.sort(np.unique(signatures(columns.payload), return_index=True)[1])
        self.additions += len(first) - self.columns.size
        fits = columns.batteries.sizes()[first].cumsum() <= len(new.drain) + PARAMS.pool_entries
        self.columns = columns.select(first[fits])

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        found, usable = [], self.trial.model.can_use(self.columns)
        for block, prices in _priced_blocks(self.trial).items():
            costs, slots = self.columns.costs(prices), self.trial.mixes.by_block[block].columns.size
            improving = np.flatnonzero((costs < PARAMS.cutoff) & usable)
            most = int(PARAMS.taken[0] + PARAMS.taken[1] * slots)
            cheapest = improving[costs[improving].argsort(kind="stable")[:most]]
            found.append(self.entering(self.columns.select(cheapest), block, prices))
        return Offer(join_columns(*found), KNOWN_COLUMNS)

    def entering(self, columns: Columns, block: int, prices: np.ndarray) -> Columns:
        """Placed in the block, and without those that it was given before at these prices."""
        return self.trial.model.placed(self._repeats.setdefault(block, Repeats()).fresh(columns, prices), block)


class BlockPricer:
    """New columns, in stages as for an ordinary lifetime: a user's pricer, local moves, and the exact stages."""

    def __init__(self, run: Run, incumbent: SeasonIncumbent, method: Method, pool: Pool) -> None:
        self._run, self._incumbent, self._method, self._pool = run, incumbent, method, pool
        if method.name == "fast":
            stages = run.subproblem.exact_stages(method.solvers, run.threads)[-1 if method.solver_only else 0 :]
        else:
            stages = [kinds.textbook_start(run, method.solvers)[0]]
        *self._searches, self._solver = stages
        self._moves = SearchThreads(run) if method.name == "fast" else None
        self._averages: dict[int, np.ndarray] = {}  # by the first season of a block
        self.allowance = math.inf  # for one exact search
        self.rounds, self.put_off, self._work = 0, False, 0.0  # a search that is put off has settled nothing

    @property
    def work(self) -> float:
        return self._work + (self._moves.work if self._moves else 0)

    def close(self) -> None:
        if self._moves:
            self._moves.close()

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        priced, self.put_off, self.rounds = _priced_blocks(self._pool.trial), False, self.rounds + 1
        self._work += PARAMS.block_work * len(priced)
        offer = self._ask_user(priced, deadline)
        if not offer.columns.size and self._moves and priced:
            with self._incumbent.timing("heuristic pricing"):
                jobs = [job for block, prices in priced.items() for job in self._jobs(block, prices)]
                self._pool.add(self._improving(self._moves.run(jobs), priced))
                offer = self._pool.price(solution, deadline)._replace(step="heuristic")
            if self._run.threads > 1 and sum(len(job.origins.items) for job in jobs) * PARAMS.moves > PARAMS.share_from:
                self._moves.start([])
        if not offer.columns.size:
            offer = self._settle(priced, deadline)
        self._incumbent.end_round(offer.step)
        return offer

    def _improving(self, columns: Columns, priced: dict[int, np.ndarray]) -> Columns:
        """The valid ones that improve some block, or nearly so."""
        least = np.min([columns.costs(prices) for prices in priced.values()], axis=0, initial=math.inf)
        return self._run.checked(columns.select(np.flatnonzero(least < PARAMS.near_miss)))

    def _ask_user(self, priced: dict[int, np.ndarray], deadline: Deadline) -> Offer:
        if self._method.pricer is None:
            return Offer(NO_COLUMNS, "")
        user, pool, found, step = self._method.pricer.in_run(self._run), self._pool, [], ""
        for block, prices in priced.items():
            solution = Solution(pool.trial.mixes.by_block[block], prices, pool.columns, True)
            columns, step, _ = user.price(solution, deadline)
            found.append(pool.entering(columns, block, prices))
            pool.add(columns)
        return Offer(join_columns(*found), step)

    def _jobs(self, block: int, prices: np.ndarray) -> list[Job]:
        """Under smoothed prices, and under the master's."""
        trial = self._pool.trial
        mix, season = trial.mixes.by_block[block], int(trial.model.timeline.first_seasons()[block])
        even, count = self._even_prices(mix), int(PARAMS.searches[0] + PARAMS.searches[1] * mix.columns.size)
        average = PARAMS.memory * self._averages.get(season, prices) + (1 - PARAMS.memory) * prices
        self._averages[season] = average
        smoothed = PARAMS.average_share * average + (1 - PARAMS.average_share) * prices + PARAMS.even_share * even
        random = np.random.default_rng([self._run.seed, self.rounds, block])

        def job(prices: np.ndarray) -> Job:
            slots = random.integers(mix.columns.size, size=count) if mix.columns.size else np.zeros(0, int)
            origins = joined([select(mix.columns.payload, slots), empty_lists(1)])
            return Job(prices, origins, PARAMS.moves, NO_PENALTY, 0.0)

        return [job(smoothed), job(prices + PARAMS.tie_break * even)]

    def _even_prices(self, mix: Schedule) -> np.ndarray:
        """Under which all budgets are worth the same, and the mix's columns cost about 1."""
        prices = self._run.even_prices()
        cost = mix.columns.costs(prices).mean() if mix.columns.size else 0.0
        return prices / cost if cost > 0 else prices

    def _settle(self, priced: dict[int, np.ndarray], deadline: Deadline) -> Offer:
        pool, found, step = self._pool, [], "heuristic"
        costs = pool.trial.proof().costs.copy()
        for block, prices in priced.items():
            columns, step, cheapest = self._price_exactly(prices, deadline)
            costs[block] *= cheapest or 0.0
            if self._moves and columns.size:
                tie_break = PARAMS.tie_break * self._even_prices(pool.trial.mixes.by_block[block])
                columns = self._run.checked(self._moves.searchers[0].thinned(columns, prices, tie_break))
            found.append(pool.entering(columns, block, prices))
            pool.add(columns)
        self._incumbent.offer_proof(pool.trial.proof(costs), step)
        return Offer(join_columns(*found), step)

    def _price_exactly(self, prices: np.ndarray, deadline: Deadline) -> Offer:
        """Valid columns below the cutoff, and the best bound of any stage. A general solver cannot be paused."""
        run, best = self._run, Offer(NO_COLUMNS, "heuristic", 0.0)
        is_small = run.subproblem.size <= STAGES.small_subproblem or self._incumbent.gap <= STAGES.small_gap
        for stage in [*self._searches, self._solver]:
            if deadline.expired():
                break
            if stage is self._solver and self._searches and not is_small and self.allowance < STAGES.full_search:
                self.put_off = True
                break
            with self._incumbent.timing("exact pricing" if stage is self._solver else "search"):
                columns, step, cheapest = stage.price(prices, PARAMS.cutoff, deadline, self.allowance)
            self._work += stage.work / run.threads
            columns = run.checked(columns)
            columns = columns.select(np.flatnonzero(columns.costs(prices) < PARAMS.cutoff))
            best = Offer(columns, step, max(best.cheapest or 0.0, min(cheapest or 0.0, 1.0)))
            if columns.size or (cheapest or 0.0) >= PARAMS.cutoff * (1 - 1e-12):
                break
        return best
