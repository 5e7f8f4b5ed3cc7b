"""Few changes in any schedule: column generation over variants of the old slots, which keep their times.

The plan grows from its start. Where it cannot go on, variants are sought among the sensors that change already, and
only if there are none may further sensors change.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from colgen.advice.replanning.old_plan import NewPlan, OldPlan, Variant
from colgen.advice.replanning.routing import LAST_RESORT
from colgen.advice.replanning.slot_patches import Patcher
from colgen.advice.running_order import Stretch
from colgen.documents.result import Slot
from colgen.engine.highs import HighsLp
from colgen.lifetime.usage.spending import budgets_of
from pricing.support.deadline import Deadline
from pricing.support.sparse import INDEX, as_lists


class PatchingParams(NamedTuple):
    work: float = 4e6  # see `Patcher.work`
    most_rows: int = 50_000  # a longer plan is patched only at its start
    turns_in_a_round: int = 5
    patience: int = 2  # rounds without a gain, before further sensors may change, and again before giving up
    penalties: tuple[float, ...] = (0.3, 0.03, 0.003)
    scarcity: float = 1e-3  # the weight of tie-breaking prices, which favour sensors that the old plan leaves unused
    least_spare: float = 0.02  # as a share of a battery


PARAMS = PatchingParams()
ROUNDING = 1e-9
LEAST_GAIN = 1e-6  # as a share of a slot's cost


class Turn(NamedTuple):
    """An old slot within one stretch."""

    stretch: int
    slot: int
    share: float


class _TurnLp:
    """Its variables are each stretch's time, the charges that one season leaves to the next, and variants' times.

    Its rows hold each turn to its share of its stretch, and each battery to its budget in each season.
    """

    def __init__(self, old: OldPlan, stretches: list[Stretch], usable: np.ndarray, deadline: Deadline) -> None:
        instance, self.stretches, self.deadline = old.network.instance, stretches, deadline
        self.horizon, self.sensors, self.work = stretches[-1].end, len(usable), 0.0
        self.turns = [
            Turn(k, *each) for k, s in enumerate(stretches) for each in zip(s.mix.slots, s.mix.shares, strict=True)
        ]
        self.size = np.where(usable, budgets_of(old.network).size(self.horizon), math.inf)
        seasons, turns = stretches[-1].season + 1, len(self.turns)
        self.lp, self.first_variant = HighsLp(turns + seasons * self.sensors), 0
        limited = np.flatnonzero(self.size < math.inf)
        upper = np.zeros(turns + seasons * self.sensors)
        upper[turns + limited] = old.network.battery[limited] / self.size[limited]
        self.lp.limit_rows(np.where(np.arange(len(upper)) < turns, 0, -math.inf), upper)
        first_turn = 0
        for k, stretch in enumerate(stretches):
            loss = (instance.rates.sleep - stretch.factor * instance.rates.harvest) * self.horizon / self.size
            losing, own = np.flatnonzero(loss), first_turn + np.arange(len(stretch.mix.slots))
            rows, entries = (
                np.append(own, self._rows(k, losing)),
                np.append(np.negative(stretch.mix.shares), loss[losing]),
            )
            self.lp.add(as_lists([rows.astype(INDEX)]), entries, np.ones(1))
            self.lp.limit_column(k, 0, 0)
            first_turn += len(own)
        carried = turns + (np.arange(seasons - 1)[:, None] * self.sensors + limited).ravel()
        pairs = list(np.stack([carried, carried + self.sensors], axis=1).astype(INDEX))
        self.lp.add(as_lists(pairs), np.tile([1.0, -1.0], len(pairs)), np.zeros(len(pairs)))
        for column, most in enumerate(
            np.tile(instance.capacities[limited] / self.size[limited], seasons - 1), len(stretches)
        ):
            self.lp.limit_column(column, 0, most)
        self.first_variant = len(stretches) + len(pairs)
        self.variants: list[tuple[int, Variant]] = []  # each with its turn
        self.values: np.ndarray = np.zeros(self.first_variant)
        self.duals, self._entries = np.zeros(len(upper)), len(upper)

    def _rows(self, stretch: int, sensors: np.ndarray) -> np.ndarray:
        return len(self.turns) + self.stretches[stretch].season * self.sensors + sensors

    def add(self, turn: int, variant: Variant) -> None:
        rows = np.append(turn, self._rows(self.turns[turn].stretch, variant.sensors)).astype(INDEX)
        entries = np.append(1.0, variant.drain * self.horizon / self.size[variant.sensors])
        self.lp.add(as_lists([rows]), entries, np.zeros(1))
        self.variants.append((turn, variant))
        self._entries += len(rows)

    def allow(self, numbers: Iterable[int], allowed: bool) -> None:
        for i in numbers:
            self.lp.limit_column(self.first_variant + i, 0, math.inf if allowed else 0)

    def solve(self, stretch: int, least: float = 0.0) -> bool:
        """The last solution stays, unless the new one gives the stretch at least so much of the horizon."""
        used, values, duals = self.lp.solve(self.deadline)
        self.work += 200 + self._entries / 20 + self.lp.work / 1e4
        values = np.bincount(used, values, self.first_variant + len(self.variants))
        if duals is None or values[stretch] < least:
            return False
        self.values, self.duals = values, duals
        return True

    def prices(self, turn: int) -> np.ndarray:
        """By sensor, for each unit of charge. Under them the variants in use cost `-duals[turn]`."""
        return (
            np.maximum(self.duals[self._rows(self.turns[turn].stretch, np.arange(self.sensors))], 0)
            * self.horizon
            / self.size
        )

    def times(self) -> np.ndarray:
        """Beside the variants that the last solution knew."""
        return self.values[self.first_variant :] * self.horizon


class _Search:
    def __init__(self, old: OldPlan, patcher: Patcher, lp: _TurnLp, limit: int, seed: int, effort: float) -> None:
        self.old, self.patcher, self.lp, self.limit, self.rng = old, patcher, lp, limit, np.random.default_rng(seed)
        self.free: set[str] = set()
        self.stretch, self.effort, self._barred = 0, effort, set[int]()
        self.scarcity = self._scarcity()

    def _scarcity(self) -> np.ndarray:
        lp, spare = self.lp, budgets_of(self.old.network).over(self.lp.horizon).copy()
        view, number = self.old.view, self.old.network.sensor_numbers
        times = np.zeros(len(view.slots))
        for stretch, slot, share in lp.turns:
            times[slot] += share * (lp.stretches[stretch].end - lp.stretches[stretch].start)
        for name, spent in zip(view.node_ids, view.spent(times).tolist(), strict=False):
            if name in number:
                spare[number[name]] -= spent
        return PARAMS.scarcity * lp.horizon / np.maximum(spare, PARAMS.least_spare * lp.size)

    def _has_work(self) -> bool:
        """A search with little effort gets more of the work as its plan grows."""
        share = max(self.effort, self.lp.stretches[self.stretch].start / self.lp.horizon)
        return self.patcher.work + self.lp.work < share * PARAMS.work and not self.lp.deadline.expired()

    def run(self) -> None:
        lp = self.lp
        for k, turns in itertools.groupby(range(len(lp.turns)), lambda turn: lp.turns[turn].stretch):
            if not all(map(self._begin, turns)):
                break
            self.stretch, length = k, (lp.stretches[k].end - lp.stretches[k].start) / lp.horizon
            lp.lp.limit_column(k, 0, length)
            if not self._fill(length * (1 - ROUNDING)):
                break
            lp.lp.limit_column(k, lp.values[k], lp.values[k])
        self._shrink()

    def _begin(self, turn: int) -> bool:
        """Give the turn its first variant: the old slot, or else the one that changes fewest further sensors."""
        slot = self.lp.turns[turn].slot
        found = [old] if (old := self.old.running(slot)) and self.patcher.usable[old.sensors].all() else []
        if not found and self._has_work():
            found = [
                v
                for penalty in (1, *PARAMS.penalties)
                for v in self.patcher.variants(slot, self.scarcity, self.free, penalty)
            ]
        best = min(found, key=lambda variant: len(variant.changes - self.free), default=None)
        if best and len(self.free | best.changes) > self.limit:
            self._shrink()
        return bool(best and self._take(turn, best))

    def _take(self, turn: int, variant: Variant) -> bool:
        if len(self.free | variant.changes) > self.limit:
            return False
        self.free |= variant.changes
        self.lp.add(turn, variant)
        again = {i for i in self._barred if self.lp.variants[i][1].changes <= self.free}
        self.lp.allow(again, True)
        self._barred -= again
        return True

    def _fill(self, length: float) -> bool:
        """Whether the present stretch can be run to its end."""
        lp, misses, shrunk_at = self.lp, 0, -1.0
        while lp.solve(self.stretch) and lp.values[self.stretch] < length and self._has_work():
            is_open = misses >= PARAMS.patience or not self.free
            if self._improve(PARAMS.penalties if is_open and len(self.free) < self.limit else (LAST_RESORT,)):
                misses = 0
            elif (misses := misses + 1) >= 2 * PARAMS.patience:
                if lp.values[self.stretch] <= shrunk_at * (1 + LEAST_GAIN) or not self._shrink():
                    break
                misses, shrunk_at = PARAMS.patience, lp.values[self.stretch]
        return bool(lp.values[self.stretch] >= length)

    def _improve(self, penalties: tuple[float, ...]) -> bool:
        """Add the variants that change nobody further, or else the one that gains most for each further sensor."""
        lp, offers = self.lp, []
        costs = -lp.duals[: len(lp.turns)]
        weights = np.array(
            [
                t.share * (lp.stretches[t.stretch].end - lp.stretches[t.stretch].start) * (t.stretch <= self.stretch)
                for t in lp.turns
            ]
        )
        weights *= costs > ROUNDING * costs.max()
        order = np.argsort(-(weights * costs) * self.rng.exponential(size=len(costs)))
        for turn in order[: min(PARAMS.turns_in_a_round, np.count_nonzero(weights))].tolist():
            prices = lp.prices(turn) / costs[turn]
            for penalty in penalties:
                for variant in self.patcher.variants(lp.turns[turn].slot, prices + self.scarcity, self.free, penalty):
                    saving, further = 1 - prices[variant.sensors] @ variant.drain, len(variant.changes - self.free)
                    if saving > LEAST_GAIN and len(self.free) + further <= self.limit:
                        offers.append((further, saving * costs[turn] * weights[turn], turn, variant))
        chosen = [offer for offer in offers if not offer[0]] or sorted(offers, key=lambda o: o[1] / o[0])[-1:]
        return any([self._take(turn, variant) for _, _, turn, variant in chosen])  # noqa: C419

    def _shrink(self) -> bool:
        """Take back each change that the plan so far can do without. Says whether there was one."""
        lp, before = self.lp, len(self.free)
        reached = lp.values[self.stretch] - ROUNDING / 10
        for name in sorted(self.free):
            own = [i for i, (_, variant) in enumerate(lp.variants) if name in variant.changes and i not in self._barred]
            in_use = any(i >= len(lp.times()) or lp.times()[i] > 0 for i in own)
            lp.allow(own, False)
            if not in_use or (self._has_work() and lp.solve(self.stretch, reached)):
                self.free.remove(name)
                self._barred.update(own)
            else:
                lp.allow(own, True)
        return len(self.free) < before


def patched(
    old: OldPlan, example: Slot, limit: int, horizon: float, effort: float, seed: int, deadline: Deadline
) -> NewPlan | None:
    """The longest plan found with at most `limit` changes, up to the horizon. `effort` scales the work."""
    stretches, turns, sensors = list[Stretch](), 0, old.network.problem.sensors
    for stretch in old.stretches():
        turns += len(stretch.mix.slots)
        if stretch.start >= horizon * (1 - ROUNDING) or (
            stretches and turns + stretch.season * sensors > PARAMS.most_rows
        ):
            break
        stretches.append(stretch._replace(end=min(stretch.end, horizon)))
    patcher = Patcher(old, example, horizon, seed, deadline)
    lp = _TurnLp(old, stretches, patcher.usable, deadline)
    _Search(old, patcher, lp, limit, seed, effort).run()
    timed = sorted(zip(lp.variants, lp.times().tolist(), strict=False), key=lambda each: each[0][0])
    slots = [
        old.timed(variant.slot, time, stretches[lp.turns[turn].stretch].season)
        for (turn, variant), time in timed
        if time > 1e-13 * horizon
    ]
    return NewPlan(slots, math.fsum(slot.duration for slot in slots)) if slots else None
