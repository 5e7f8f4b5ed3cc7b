"""Find the best of many candidates for one new sensor, solving few of them.

Each solve leaves prices on the old sensors. Under any of these, a candidate is worth its battery times the most that
it saves on a configuration, per unit of power. That estimate is close for candidates like the one solved, so each
solve rules out a neighbourhood. A heuristic finds the configurations, so the estimate guides and proves nothing.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from colgen.advice.pairing import living_problem, price_array
from colgen.advice.sites import with_sensor
from colgen.advice.trials import Trials
from colgen.lifetime.bounds import quick_bound, target_capacities, worth
from colgen.lifetime.result import OPTIMALITY_GAP, Result
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance, Sensor
from pricing.heuristic import Heuristic

TIE = 1 + 3 * OPTIMALITY_GAP
DOUBT = 1.01  # an estimate may fall this far short
MOST_OPTIONS = 6
FINALISTS = 3


@dataclass(eq=False)
class Candidate:
    sensor: Sensor
    twin_of: str | None
    ceiling: float  # proved
    exhausted: int  # how many targets' own bounds would still allow no gain
    strain: float  # a smooth measure of how weak the weakest targets would be
    estimates: list[float] = field(default_factory=list)  # one for each set of prices so far
    result: Result | None = None

    @property
    def hope(self) -> float:
        return min([self.ceiling, *self.estimates])

    @property
    def lifetime(self) -> float:
        return self.result.lifetime if self.result else -math.inf


class Contest:
    def __init__(self, network: Network, base: Result, trials: Trials) -> None:
        self.network, self.base, self.trials = network, base, trials
        self.candidates: list[Candidate] = []
        self.prices: list[np.ndarray] = []
        self._learn(base)

    @property
    def record(self) -> float:
        return max([self.base.lifetime, *(each.lifetime for each in self.candidates)])

    def instance_with(self, candidate: Candidate) -> Instance:
        return with_sensor(self.network.instance, candidate.sensor, candidate.twin_of)

    def enter(self, sensor: Sensor, twin_of: str | None = None) -> None:
        self.trials.check_clock()
        network = compile_network(with_sensor(self.network.instance, sensor, twin_of))
        capacity, lifetime = target_capacities(network), self.base.lifetime
        strain = float(((lifetime / np.maximum(capacity, lifetime)) ** 8).sum()) if lifetime else 0.0
        exhausted = int((capacity <= lifetime * TIE).sum())
        self.candidates.append(Candidate(sensor, twin_of, quick_bound(network), exhausted, strain))

    def race(self, solves: int) -> None:
        """Solve the most hopeful candidates, bringing an estimate up to date only when it leads."""
        queue = [(-each.hope, each.strain, i) for i, each in enumerate(self.candidates) if each.result is None]
        heapq.heapify(queue)
        while queue and solves:
            number, record = heapq.heappop(queue)[2], self.record
            candidate = self.candidates[number]
            if candidate.ceiling <= record * TIE or candidate.hope * DOUBT <= record:
                continue
            if len(candidate.estimates) < len(self.prices):
                self._estimate(candidate, record)
                heapq.heappush(queue, (-candidate.hope, candidate.strain, number))
            else:
                self._sketch(candidate)
                solves -= 1

    def leaders(self, count: int) -> list[Candidate]:
        """The best solved candidates among those that gain."""
        gaining = [each for each in self.candidates if each.lifetime > self.base.lifetime * TIE]
        return sorted(gaining, key=lambda each: (-float(f"{each.lifetime:.7g}"), each.strain))[:count]

    def winner(self) -> Candidate:
        """The best candidate, solved to the end. Where none gains, the one that best prepares for another."""
        finalists = self.leaders(FINALISTS)
        if not finalists:
            finalists = [min(self.candidates, key=lambda c: (c.exhausted, -sum(c.estimates[:1]), c.strain))]
        best = finalists[0]
        for candidate in finalists:
            found = candidate.result or self._sketch(candidate)
            if candidate is best or (
                found.upper_bound > best.lifetime * TIE and found.lifetime * DOUBT > best.lifetime
            ):
                candidate.result = self.trials.settle(self.instance_with(candidate), found, "confirming a position")
                best = candidate if candidate.lifetime > best.lifetime * TIE else best
        return best

    def _sketch(self, candidate: Candidate) -> Result:
        label = f"placing {candidate.sensor.id}, best lifetime {self.record:.8g}"
        candidate.result = self.trials.sketch(self.instance_with(candidate), self.base, label)
        self._learn(candidate.result)
        return candidate.result

    def _learn(self, result: Result) -> None:
        if (prices := price_array(self.network, result)).any():
            self.prices.append(prices)

    def _estimate(self, candidate: Candidate, record: float) -> None:
        self.trials.check_clock()
        problem = living_problem(compile_network(self.instance_with(candidate)))
        heuristic, own = Heuristic(problem, self.trials.seed), np.arange(problem.first_option[-2], problem.options)
        options = own[problem.usable[own]]
        if len(options) > MOST_OPTIONS:
            options = options[np.linspace(0, len(options) - 1, MOST_OPTIONS).astype(int)]
        for prices in self.prices[len(candidate.estimates) :]:
            costs, price = problem.power * np.append(prices, np.inf)[problem.sensor], 0.0
            for option in options:
                costs[option] = 0.0
                cheapest = min((costs[column].sum() for column in heuristic.cheap_columns(costs, 2)), default=1.0)
                price = max(price, (1 - cheapest) / problem.power[option])
                costs[option] = np.inf
            candidate.estimates.append(worth(self.network.battery, prices) + price * (candidate.sensor.battery or 0.0))
            if candidate.hope * DOUBT <= record:
                return
