"""Find the best of many candidates for one new sensor, solving few of them.

Each solve leaves prices on the old sensors. Under any of these, a candidate is worth its battery times the most that
it saves on a configuration, per unit of power. That estimate is close for candidates like the one solved, so each
solve rules out a neighbourhood. A heuristic finds the configurations, so the estimate guides and proves nothing.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from colgen.advice.consistency import living_problem, price_array
from colgen.advice.explain.sites import with_sensor
from colgen.advice.variants import SETTLED, Trials
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.engine.columns import worth
from colgen.lifetime.bounds.weakest import quick_bound, target_capacities
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance, Sensor
from pricing.heuristic.local_search import Heuristic
from pricing.support.deadline import Deadline

TIE = 1 + 3 * OPTIMALITY_GAP
DOUBT, LONG_SHOTS = 1.01, 2  # an estimate may fall this far short, so a few just below the record are solved too
SEARCH_SHARE = 0.6  # of the time for one sensor; the rest is for confirming it
MOST_OPTIONS = 6
FINALISTS = 3


@dataclass(eq=False)
class Candidate:
    sensor: Sensor
    twin_of: str | None
    xyz: np.ndarray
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
    def __init__(self, network: Network, base: Result, trials: Trials, sensors_to_place: int) -> None:
        self.network, self.base, self.trials = network, base, trials
        self.search_time = Deadline(SEARCH_SHARE * trials.deadline.remaining() / sensors_to_place)
        self.seen: set[tuple[bytes, ...]] = set()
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
        if self.candidates and self._hurried():
            return
        network = compile_network(with_sensor(self.network.instance, sensor, twin_of))
        if (signature := _signature(network)) in self.seen:
            return
        self.seen.add(signature)
        capacity, lifetime = target_capacities(network), self.base.lifetime
        strain = float(((lifetime / np.maximum(capacity, lifetime)) ** 8).sum()) if lifetime else 0.0
        exhausted = int((capacity <= lifetime * TIE).sum())
        xyz = network.instance.arrays.sensor_xyz[-1]
        self.candidates.append(Candidate(sensor, twin_of, xyz, quick_bound(network), exhausted, strain))

    def race(self, solves: int, spacing: float = 0.0) -> None:
        """Solve the most hopeful candidates, bringing an estimate up to date only when it leads.

        A stopped solve leaves prices that rule out little, so others within `spacing` of it are passed over.
        """
        queue = [(-each.hope, each.strain, i) for i, each in enumerate(self.candidates) if each.result is None]
        heapq.heapify(queue)
        long_shots = LONG_SHOTS
        while queue and solves and not self._hurried():
            number, record = heapq.heappop(queue)[2], self.record
            candidate = self.candidates[number]
            long_shot = candidate.hope <= record * TIE
            if candidate.ceiling <= record * TIE or candidate.hope * DOUBT <= record or (long_shot and not long_shots):
                continue
            stopped = [each.xyz for each in self.candidates if each.result and each.result.status not in SETTLED]
            if any(np.linalg.norm(xyz - candidate.xyz) < spacing for xyz in stopped):
                continue
            if len(candidate.estimates) < len(self.prices):
                self._estimate(candidate, record)
                heapq.heappush(queue, (-candidate.hope, candidate.strain, number))
            else:
                self._sketch(candidate)
                solves, long_shots = solves - 1, long_shots - long_shot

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

    def _hurried(self) -> bool:
        if self.search_time.expired():
            self.trials.status = "time_limit"
        return self.search_time.expired()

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


def _signature(network: Network) -> tuple[bytes, ...]:
    """What the last sensor senses, at what power, and its links. Candidates that agree on these are the same."""
    problem, last = network.problem, network.problem.sensors - 1
    options = range(problem.first_option[last], problem.options)
    lists = [problem.sends_to.of(last), problem.hears.of(last), *map(problem.senses.of, options)]
    return problem.at_sink[last:].tobytes(), problem.power[options].tobytes(), *(np.sort(a).tobytes() for a in lists)
