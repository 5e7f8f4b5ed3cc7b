"""Few changes where every sensor has one role and is always on: a local search for the sensors that may reroute.

An LP gives the longest lifetime for each such set, and its duals say who would gain by joining.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from colgen.advice.replanning.changes import Parents
from colgen.advice.replanning.old_plan import NewPlan, OldPlan
from colgen.engine.highs import HighsLp
from colgen.lifetime.usage.spending import budgets_of
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists


class ReroutingParams(NamedTuple):
    work: int = 400_000  # LPs times sensors
    tries: int = 5  # sensors that are tried for each place
    most_dropped: int = 3  # from the best set, before it grows again
    patience: int = 25  # such attempts without a gain
    brief_share: float = 0.25  # of the work and the patience
    circle_rounds: int = 8  # of barring single links, before all links must follow one order
    reluctance: float = 1e3  # of a free sensor to leave the LP's parents, when that order is made
    least_bits: float = 1e-9  # as a share of the highest rate


PARAMS = ReroutingParams()
ROUNDING = 1e-9


class Trial(NamedTuple):
    free: frozenset[int]  # the sensors that may leave their old shares
    lifetime: float  # as a share of the horizon
    bits: np.ndarray  # by link, over the lifetime
    moved: frozenset[int]  # those that do
    gains: np.ndarray  # by sensor: about what freeing it would add


def can_reroute(old: OldPlan) -> bool:
    network = old.network
    has_routes = network.costs is not None and not network.costs.clustered and not network.instance.active_sinks
    is_fixed = network.instance.always_on and network.problem.options == network.problem.sensors
    return has_routes and is_fixed and len(old.result.schedule) == 1 and not old.seasons


def rerouted(
    old: OldPlan, limit: int, horizon: float, enough: float, is_brief: bool, seed: int, deadline: Deadline
) -> NewPlan | None:
    """The longest plan found with at most `limit` changes. Of those that last long `enough`, the one with fewest."""
    mended = old.patches(0, [old.router.routed(old.duties(0), old.parents(0))])
    if not mended or len(mended[0].changes) > limit:
        return None
    search = _Search(lp := _FlowLp(old, horizon, deadline), enough / horizon, is_brief, seed)
    best = search.best(frozenset(map(old.router.numbers.__getitem__, mended[0].changes)), limit)
    found = old.patches(0, [old.router.routed(old.duties(0), old.parents(0) | lp.parents(best))])
    patch = found[0] if found and best.lifetime and len(found[0].changes) <= limit else mended[0]
    budgets = budgets_of(old.network).of(patch.sensors)
    loss = patch.drain - budgets.net_harvest
    lifetime = float((budgets.battery[loss > 0] / loss[loss > 0]).min(initial=math.inf))
    return NewPlan([old.timed(patch.slot, lifetime, 0)], lifetime)


class _FlowLp:
    """Its variables are the lifetime, the bits that each sensor sends in its old shares, and those on single links.

    Each sensor has three rows: a balance of bits, its battery, and a switch that keeps it off the single links.
    """

    def __init__(self, old: OldPlan, horizon: float, deadline: Deadline) -> None:
        network, self.old, self.router, self.deadline = old.network, old, old.router, deadline
        assert network.costs
        self.sensors, self.solves = (sensors := network.problem.sensors), 0
        self.sender, self.receiver, sending, receiving = old.router.links
        unit, size = network.costs.rate.max() or 1.0, budgets_of(network).size(horizon)
        link, inner = np.arange(len(self.sender)), np.flatnonzero(self.receiver < sensors)
        entries = [
            (self.sender, link, np.ones(len(link))),
            (self.receiver[inner], inner, -np.ones(len(inner))),
            (sensors + self.sender, link, sending * unit * horizon / size[self.sender]),
            (sensors + self.receiver[inner], inner, receiving[inner] * unit * horizon / size[self.receiver[inner]]),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        self.by_link = csc_array((values, (rows, columns)), (3 * sensors, len(link)))
        self.switched = self.by_link + csc_array(
            (np.ones(len(link)), (2 * sensors + self.sender, link)), self.by_link.shape
        )
        self._by_row = self.by_link.T
        self.old_shares, intact = self._old_shares(old.parents(0))
        self.is_new = self.old_shares.sum(axis=1) == 0
        drain = (network.problem.power - network.net_harvest) * horizon / size
        self.lp = HighsLp(3 * sensors)
        self._add(csc_array(np.concatenate([-network.costs.rate / unit, drain, np.zeros(sensors)])[:, None]), 1.0)
        self._add(csc_array(self.by_link @ self.old_shares), 0.0)
        self.lp.limit_column(0, 0, 1)
        self.intact, self.links = intact, np.zeros(0, int)  # the links that have a variable, in its order
        self.charge = np.divide(network.battery, size, out=np.ones(sensors), where=size < math.inf)

    def _old_shares(self, parents: Parents) -> tuple[csc_array, np.ndarray]:
        """The shares by link and sender, and which senders still have all their links. The others have no shares."""
        numbers = self.router.numbers
        link_of = {ends: i for i, ends in enumerate(zip(self.sender.tolist(), self.receiver.tolist(), strict=True))}
        shares, intact = np.zeros(len(self.sender)), np.zeros(self.sensors, bool)
        for sensor, name in enumerate(self.router.ids[: self.sensors]):
            links = [link_of.get((sensor, numbers.get(parent, -1)), -1) for parent in parents[name]]
            if min(links) >= 0:
                shares[links], intact[sensor] = list(parents[name].values()), True
        used = np.flatnonzero(shares)
        return csc_array((shares[used], (used, self.sender[used])), (len(shares), self.sensors)), intact

    def _add(self, columns: csc_array, gain: float) -> None:
        self.lp.add(Lists(columns.indptr, columns.indices), columns.data, np.full(columns.shape[1], gain))

    def solve(self, free: frozenset[int], least: float = 0.0) -> Trial:
        """Packets must not go round in a circle, so links that close one are barred, and the LP is solved again.

        A trial whose lifetime is below `least` is of no use, and may keep its circles.
        """
        is_free = np.zeros(self.sensors, bool)
        is_free[list(free)] = True
        lacking = is_free.copy()
        lacking[self.sender[self.links]] = False
        if lacking.any():
            added = np.flatnonzero(lacking[self.sender])
            self._add(self.switched[:, added], 0.0)
            self.links = np.append(self.links, added)
        zeros = np.zeros(self.sensors)
        lower = np.append(zeros, np.full(2 * self.sensors, -math.inf))
        self.lp.limit_rows(lower, np.concatenate([zeros, self.charge, np.where(is_free, math.inf, 0)]))
        barred: list[int] = []
        in_circles, trial = np.zeros(self.sensors, bool), self._solved(free)
        for rounds_left in reversed(range(PARAMS.circle_rounds)):
            if trial.lifetime < least or (circle := self._circles(trial.bits)).max() < 0:
                break
            in_circles[self.sender[circle >= 0]] = True
            if rounds_left:
                barred += self._limited(self._lightest(trial, circle), 0)
            else:
                self._limited(barred, math.inf)
                barred = self._limited(self._uphill(trial), 0)
            trial = self._solved(free)
        self._limited(barred, math.inf)
        return trial._replace(gains=np.where(is_free, 0, trial.gains + ROUNDING * in_circles))

    def _limited(self, columns: list[int], most: float) -> list[int]:
        for column in columns:
            self.lp.limit_column(column, 0, most)
        return columns

    def _lightest(self, trial: Trial, circle: np.ndarray) -> list[int]:
        """The variable of each circle's new link with the fewest bits."""
        closing = np.flatnonzero(((circle >= 0) & self.is_new)[self.links])
        closing = closing[np.argsort(trial.bits[self.links[closing]], kind="stable")]
        return (1 + self.sensors + closing[np.unique(circle[self.links[closing]], return_index=True)[1]]).tolist()

    def _uphill(self, trial: Trial) -> list[int]:
        """The variables that lead to a later node, in an order that keeps most of the trial's routes."""
        ids, place = self.router.ids, np.zeros(len(self.router.ids))
        reluctance = {ids[sensor]: PARAMS.reluctance for sensor in trial.free}
        _, order = self.router.routed(self.old.duties(0), self.old.parents(0) | self.parents(trial), None, reluctance)
        place[[self.router.numbers[name] for name in order]] = 1 + np.arange(len(order))
        is_uphill = place[self.receiver] > place[self.sender]
        return (1 + np.flatnonzero(np.append(self.old_shares.T @ is_uphill > 0, is_uphill[self.links]))).tolist()

    def _solved(self, free: frozenset[int]) -> Trial:
        self.solves += 1
        used, values, duals = self.lp.solve(self.deadline)
        if duals is None:
            return Trial(free, 0.0, np.zeros(len(self.sender)), frozenset(), np.zeros(self.sensors))
        values = np.bincount(used, values, 1 + self.sensors + len(self.links))
        kept, single = np.split(np.where(values > PARAMS.least_bits, values, 0)[1:], [self.sensors])
        bits = self.old_shares @ kept
        bits[self.links] += single
        saving = np.zeros(self.sensors)
        np.maximum.at(saving, self.sender, -(self._by_row @ duals))
        gains = np.where(saving > ROUNDING, saving * (kept + PARAMS.least_bits), 0)
        return Trial(free, float(values[0]), bits, frozenset(self.sender[self.links[single > 0]].tolist()), gains)

    def _circles(self, bits: np.ndarray) -> np.ndarray:
        """By link, a number that it shares with the links of the same circles, or -1 if it is on none."""
        used, nodes = np.flatnonzero(bits), len(self.router.ids)
        first = self.sender[used].searchsorted(np.arange(nodes + 1))
        graph = csr_array((bits[used], self.receiver[used].astype(np.int32), first.astype(np.int32)), (nodes, nodes))
        part = connected_components(graph, connection="strong")[1]
        return np.where((bits > 0) & (part[self.sender] == part[self.receiver]), part[self.sender], -1)

    def parents(self, trial: Trial) -> Parents:
        """The new parents of the sensors that have moved."""
        ids, sent = self.router.ids, np.bincount(self.sender, trial.bits)
        parents: Parents = {ids[sensor]: {} for sensor in trial.moved}
        for link in np.flatnonzero((trial.bits > 0) & np.isin(self.sender, list(trial.moved))).tolist():
            sender, receiver = self.sender[link], self.receiver[link]
            parents[ids[sender]][ids[receiver]] = float(trial.bits[link] / sent[sender])
        return parents


class _Search:
    def __init__(self, lp: _FlowLp, enough: float, is_brief: bool, seed: int) -> None:
        self.lp, self.enough, self.rng = lp, enough, np.random.default_rng(seed)
        self.effort = PARAMS.brief_share if is_brief else 1.0
        self.forced = frozenset(np.flatnonzero(~lp.intact).tolist())

    def best(self, start: frozenset[int], limit: int) -> Trial:
        """Grow the set, and then drop a few sensors and grow it again for as long as that helps."""
        best, misses = self._shrunk(self._grown(self.lp.solve(start), limit)), 0
        tried = set()
        while (
            misses < self.effort * PARAMS.patience
            and self._solves_left()
            and (optional := sorted(best.free - self.forced))
        ):
            count = self.rng.integers(1, min(PARAMS.most_dropped, len(optional)) + 1)
            dropped = frozenset(self.rng.choice(optional, count, replace=False).tolist())
            if (start := best.free - dropped, best.free) in tried:
                misses += 1
                continue
            tried.add((start, best.free))
            most = len(best.free) - 1 if best.lifetime >= self.enough else limit
            trial = self._grown(self.lp.solve(start), most, dropped)
            is_longer = trial.lifetime > best.lifetime * (1 + 100 * ROUNDING) and best.lifetime < self.enough
            misses += 1
            if is_longer or trial.lifetime >= self.enough:
                best, misses = self._shrunk(trial), 0
        return best

    def _solves_left(self) -> int:
        allowed = 0 if self.lp.deadline.expired() else int(self.effort * PARAMS.work / self.lp.sensors)
        return max(allowed - self.lp.solves, 0)

    def _grown(self, trial: Trial, limit: int, not_first: frozenset[int] = frozenset()) -> Trial:
        """By the best of a few sensors at a time, or by many at once where the work would not suffice."""
        while len(trial.free) < limit and trial.lifetime < self.enough and (left := self._solves_left()):
            gaining = np.argsort(-trial.gains, kind="stable")[: np.count_nonzero(trial.gains)].tolist()
            if not (gaining := [sensor for sensor in gaining if sensor not in not_first]):
                break
            room = limit - len(trial.free)
            if left >= 2 * PARAMS.tries * room:
                additions = [[sensor] for sensor in gaining[: PARAMS.tries]]
            else:
                additions = [gaining[: math.ceil(2 * room / left)]]
            longest = self.lp.solve(trial.free.union(additions[0][:room]))
            for added in additions[1:]:
                least = longest.lifetime + ROUNDING
                if (
                    longest.lifetime < self.enough
                    and (other := self.lp.solve(trial.free.union(added), least)).lifetime >= least
                ):
                    longest = other
            if self.lp.deadline.expired() and longest.lifetime < trial.lifetime:
                break
            trial, not_first = longest, frozenset()
        return trial

    def _shrunk(self, trial: Trial) -> Trial:
        """Take back each change that the lifetime does not need."""
        needed = min(trial.lifetime * (1 - ROUNDING), self.enough)
        for sensor in sorted(trial.free - self.forced):
            if sensor not in trial.moved:
                trial = trial._replace(free=trial.free - {sensor})
            elif self._solves_left() and (fewer := self.lp.solve(trial.free - {sensor}, needed)).lifetime >= needed:
                trial = fewer
        return trial
