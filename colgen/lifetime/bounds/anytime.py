"""The relaxation over all targets, solved and then tightened in slices of work, with a valid bound after each."""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.engine.run import Run
from colgen.lifetime.bounds.certificate import Multipliers
from colgen.lifetime.bounds.connectivity import Connectivity, Relays
from colgen.lifetime.bounds.first_order import Block, FirstOrder
from colgen.lifetime.bounds.regions import Regions
from colgen.lifetime.bounds.relaxation import SimplexRelaxation
from colgen.lifetime.bounds.rewards import guaranteed_reward
from colgen.lifetime.bounds.rounding import Rounding
from colgen.lifetime.bounds.shares import Shares
from pricing.cover.exact.model import Model
from pricing.problem import NO_RULES, Problem
from pricing.simplex.dual import SOLVED, UNFINISHED, optimise


class AnytimeParams(NamedTuple):
    claim: float = 0.08
    early_claim: float = 0.6
    early_claim_with_traffic: float = 1.5
    wide_gap: float = 0.05  # with a narrower gap, the early claim shrinks in proportion
    step_work: float = 5e6  # between looks at the allowance and the clock
    period: int = 60  # iterations between restarts
    cuts_from: float = 2e-3  # the gap between the bound and what the shares achieve
    simplex_from: float = 0.02  # such a gap
    simplex_spacing: float = 1.5  # the simplex waits until there has been this many times as much work
    simplex_share: float = 0.3  # of the work so far
    simplex_backoff: float = 4.0  # and so many times as much, after that was too little
    simplex_cost: float = 2.0  # nanoseconds for each unit of the simplex's own count, on these rows
    simplex_entries: int = 20_000
    negligible: float = 1e-4  # of the largest multiplier
    restarts_per_round: int = 2
    separation_share: float = 0.3  # of a round's iterations
    first_region: float = 2e5  # arcs, counted once for each demand that they serve
    largest_region: float = 1e7
    growth: float = 3.0
    patience: int = 3  # a region grows after this many rounds
    progress: float = 1e-3  # with less than this gain
    last_patience: int = 20  # and likewise the work ends, though patience grows with the rounds
    last_progress: float = 2e-7


PARAMS = AnytimeParams()


class Connections(Protocol):
    """Arcs from options to those that they send to, with the rows that tie them to the demands of a region."""

    regions: Regions

    def renew(self, old: FirstOrder, dear: np.ndarray, size: float) -> Generator[float, None, Block]: ...

    def with_usual(self, usual: np.ndarray) -> np.ndarray: ...

    def reward_changes(self, program: FirstOrder, reward: np.ndarray) -> tuple[np.ndarray, Relays, float]: ...


class AnytimeRelaxation:
    """Only `offer` touches the incumbent's bound, so `advance` may run on another thread.

    Under `prices` every configuration costs at least 1. `multipliers` say how much each demand adds to that, through
    its own row and its cuts. Both are replaced and never edited. `settled` means that more work would help
    little, and `finished` that it would not help.
    """

    name, parallel = "relaxation", False

    def __init__(
        self,
        run: Run,
        shares: Callable[[Problem, Budgets, float], Shares] = Shares,
        connections: Callable[[Problem, Any], Connections] = Connectivity,
    ) -> None:
        self._new_connections = connections
        self._early_claim = PARAMS.early_claim if shares is Shares else PARAMS.early_claim_with_traffic
        self._incumbent, self._budgets, self._problem = run.incumbent, run.budgets, run.subproblem.presolved
        problem, self._known_bound = self._problem, run.incumbent.upper_bound
        self.bound, self.prices, self.multipliers = math.inf, np.zeros(problem.sensors), np.zeros(problem.demands)
        self.finished, self.settled, self._seed = False, False, run.seed
        self._proof: Multipliers | None = None
        self._steps = self._solve(shares, self._known_bound if self._known_bound < math.inf else run.time)
        self._work = self._next_simplex = 0.0

    @property
    def value(self) -> float:
        return self.bound

    @property
    def claim(self) -> float:
        """More until it has settled, as its bound stands still for a while before each kind of cut helps."""
        return PARAMS.claim + self._early_claim * min(self._incumbent.gap / PARAMS.wide_gap, 1) * (not self.settled)

    def advance(self, work: float, threads: int = 1, pool: Executor | None = None) -> float:
        start = self._work
        while self._work - start < work and not self.finished and not self._incumbent.deadline.expired():
            done = next(self._steps, None)
            self._work, self.finished = self._work + (done or 0.0), done is None
            self.settled |= self.finished
        return self._work - start

    def offer(self) -> None:
        if self._proof is not None:
            name = "relaxation with cuts" if self._proof.has_cuts() else "relaxation"
            self._incumbent.offer_bound(self.prices, 1.0, name, self._proof)

    def _solve(self, new_shares: Callable[[Problem, Budgets, float], Shares], unit: float) -> Iterator[float]:
        """Like the methods that it calls, it yields the work of each step."""
        shares = self._shares = new_shares(self._problem, self._budgets, unit)
        yield 3e5 + 20.0 * len(self._problem.senses.items)
        program = FirstOrder([shares.block(None, self._known_bound)], shares.load)
        yield program.building_work
        for _ in range(shares.most_without_cuts):
            yield from self._iterate(program, shares.usual(self.bound))
            multipliers = program.y[: self._problem.demands]
            yield self._note(program, Multipliers(self._problem, multipliers.copy()))
            achieved = shares.achieved(program)
            if achieved > self.bound * (1 - PARAMS.cuts_from):
                self._next_simplex = 0.0
            if achieved > self.bound * (1 - PARAMS.simplex_from):
                yield from self._by_simplex(program, multipliers)
            if achieved > self.bound * (1 - PARAMS.cuts_from):
                break
        yield from self._tighten(shares, program, achieved)

    def _tighten(self, shares: Shares, program: FirstOrder, without_cuts: float) -> Iterator[float]:
        """In rounds that renew the cuts. Without them the relaxation can prove no less than `without_cuts`."""
        problem = self._problem
        connectivity, rounding = self._new_connections(problem, shares), Rounding(problem, self._seed)
        yield 10.0 * (len(problem.senses.items) + len(problem.sends_to.items))
        region, grown = PARAMS.first_region, 0
        bounds = [self.bound]
        latest = Multipliers(problem, program.y[: problem.demands])
        while True:
            dear = latest.by_demand()
            region = min(max(region, connectivity.regions.size_of(dear)), PARAMS.largest_region)
            program = yield from self._renewed(program, dear, region, shares, connectivity, rounding)
            for _ in range(PARAMS.restarts_per_round):
                yield from self._iterate(program, connectivity.with_usual(shares.usual(self.bound)))
                multipliers, cuts = program.y[: problem.demands].copy(), rounding.cuts(program)
                earned, guaranteed = rounding.rewards(cuts)
                change, relays, work = connectivity.reward_changes(program, earned + self._rewards(multipliers))
                latest = Multipliers(problem, multipliers, relays, cuts)
                yield work + self._note(program, latest, change + earned, guaranteed)
            if self.bound > without_cuts * (1 - PARAMS.cuts_from):
                yield from self._by_simplex(program, latest.by_demand())
            bounds.append(self.bound)
            if region < min(connectivity.regions.whole_size, PARAMS.largest_region):
                if _stalled(bounds[grown:], PARAMS.patience, PARAMS.progress):
                    region, grown = min(region * PARAMS.growth, PARAMS.largest_region), len(bounds)
            elif _stalled(bounds[grown:], PARAMS.last_patience + len(bounds) // 4, PARAMS.last_progress):
                return
            else:
                self.settled = _stalled(bounds[grown:], PARAMS.patience, PARAMS.progress)

    def _renewed(
        self,
        old: FirstOrder,
        dear: np.ndarray,
        region: float,
        shares: Shares,
        connectivity: Connections,
        rounding: Rounding,
    ) -> Generator[float, None, FirstOrder]:
        blocks = [
            shares.block(old, min(self.bound, self._known_bound)),
            (yield from connectivity.renew(old, dear, region)),
        ]
        allowance = PARAMS.separation_share * PARAMS.restarts_per_round * PARAMS.period * old.iteration_work
        cuts, work = rounding.renew(old, dear, sum(len(block.need) for block in blocks), allowance)
        yield work
        program = FirstOrder([*blocks, cuts], shares.load)
        yield program.building_work
        return program

    def _iterate(self, program: FirstOrder, usual: np.ndarray) -> Iterator[float]:
        yield program.restart(usual, self._shares.dual_weight)
        at_once = math.ceil(PARAMS.step_work / program.iteration_work)
        while left := PARAMS.period - program.since_restart:
            yield program.iterate(min(left, at_once))

    def _by_simplex(self, program: FirstOrder, dear: np.ndarray) -> Iterator[float]:
        """Now and then, the exact optimum over the dear demands, if that takes little work."""
        problem, demands = self._problem, np.flatnonzero(dear > PARAMS.negligible * dear.max())
        small = self._shares.suits_simplex and 0 < problem.sensed_by.sizes()[demands].sum() <= PARAMS.simplex_entries
        if not small or self._work < self._next_simplex or self.bound == math.inf:
            return
        allowance, self._next_simplex = PARAMS.simplex_share * self._work, PARAMS.simplex_spacing * self._work
        model = Model(problem._replace(rules=NO_RULES), np.zeros(problem.sensors, bool))
        lp = SimplexRelaxation(model, demands, self._budgets, self.bound).lp
        yield 5e5 + 300.0 * problem.options + 10 * len(problem.senses.items)
        status = UNFINISHED
        while status == UNFINISHED and (before := lp.work[0]) * PARAMS.simplex_cost < allowance:
            status = optimise(lp, np.inf, before + int(PARAMS.step_work / PARAMS.simplex_cost))
            yield float(lp.work[0] - before) * PARAMS.simplex_cost
        if status == UNFINISHED:
            self._next_simplex = PARAMS.simplex_backoff * self._work
        if status == SOLVED:
            multipliers = np.zeros(problem.demands)
            multipliers[demands] = np.maximum(lp.point.x[: len(demands)], 0)
            yield self._note(program, Multipliers(problem, multipliers), with_rules=False)

    def _rewards(self, multipliers: np.ndarray) -> np.ndarray:
        senses = self._problem.senses
        return np.bincount(senses.owners(), multipliers[senses.items], self._problem.options)

    def _note(
        self,
        program: FirstOrder,
        proof: Multipliers,
        by_cuts: np.ndarray | float = 0.0,
        guaranteed: float = 0.0,
        with_rules: bool = True,
    ) -> float:
        """Keep the multipliers if they give the best bound, with what their cuts add to rewards. Returns the work."""
        problem = self._problem
        reward = self._rewards(proof.demands) + by_cuts
        guaranteed += guaranteed_reward(problem, proof.demands * problem.degree)
        if with_rules and len(problem.rules.need):
            by_rules, assured = self._shares.by_rules(program)
            reward, guaranteed = reward + by_rules, guaranteed + assured
            proof = proof._replace(rules=program.y[self._shares.rules].copy())
        priced, work = self._shares.priced(program, reward, guaranteed)
        if priced.bound < self.bound * (1 - 1e-11):
            self._proof, self.multipliers = (
                proof._replace(cheapest=priced.cheapest, rebates=priced.rebates),
                proof.by_demand() / priced.cheapest,
            )
            self.bound, self.prices = priced.bound, priced.prices
        return work


def _stalled(bounds: list[float], patience: int, progress: float) -> bool:
    return len(bounds) > patience and not bounds[-1] < bounds[-1 - patience] * (1 - progress)
