"""Few changes in any schedule: column generation over patches for the old slots, which keep their times.

The plan grows from its start. Where it cannot go on, patches are sought among the sensors that change already, and
only if there are none may further sensors change.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from colgen.advice.replanning.old_plan import NewPlan, OldPlan, Patch
from colgen.advice.replanning.routing import LAST_RESORT
from colgen.advice.replanning.slot_patches import Patcher
from colgen.advice.replanning.turns import TurnLp, spans_until
from colgen.documents.result import Slot
from colgen.lifetime.seasons.cells import cells_of
from colgen.lifetime.seasons.timeline import Timeline
from colgen.lifetime.usage.spending import budgets_of
from pricing.support.deadline import Deadline


class PatchingParams(NamedTuple):
    work: float = 3e7  # see `Patcher.work`
    brief_work: tuple[float, float] = (1e6, 4e6)  # at the start of the plan, and once it has grown to the horizon
    horizons: int = 3  # with seasons, each nearer to what the plan for the one before lasts
    turns_in_a_round: int = 5
    patience: int = 2  # rounds without a gain, before further sensors may change, and again before giving up
    penalties: tuple[float, ...] = (0.3, 0.03, 0.003)
    scarcity: float = 1e-3  # the most that a duty costs at the tie-breaking prices, which favour unused sensors
    least_spare: float = 0.02  # as a share of a battery


PARAMS = PatchingParams()
ROUNDING = 1e-9
LEAST_GAIN = 1e-6  # as a share of a slot's cost, or of the lifetime
SHORTEST = 1e-13  # as a share of the horizon; a shorter time is rounding


class _Search:
    def __init__(self, patcher: Patcher, lp: TurnLp, limit: int, seed: int, is_brief: bool) -> None:
        self.old, self.patcher, self.lp, self.limit, self.is_brief = patcher.old, patcher, lp, limit, is_brief
        self.span, self.free, self._barred = 0, set[str](), set[int]()
        self.rng, self.scarcity = np.random.default_rng(seed), self._scarcity()

    def _scarcity(self) -> np.ndarray:
        lp, view, number = self.lp, self.old.view, self.old.network.sensor_numbers
        spare = budgets_of(self.old.network).over(lp.horizon)
        times = np.bincount([turn.slot for turn in lp.turns], [turn.time for turn in lp.turns], len(view.slots))
        for name, spent in zip(view.node_ids, view.spent(times).tolist(), strict=False):
            if name in number:
                spare[number[name]] -= spent
        scarcity = 1 / np.maximum(spare, PARAMS.least_spare * lp.size)
        highest_drain = max(self.old.network.problem.power.max(), view.schedule.columns.drain.max(initial=0))
        return PARAMS.scarcity * scarcity / (scarcity.max() * highest_drain or 1.0)

    def _has_work(self) -> bool:
        progress = self.lp.spans[self.span].mix.start / self.lp.horizon
        most = np.interp(progress, (0, 1), PARAMS.brief_work) if self.is_brief else PARAMS.work
        return self.patcher.work + self.lp.work < most and not self.lp.deadline.expired()

    def run(self) -> None:
        lp = self.lp
        for span, turns in itertools.groupby(range(len(lp.turns)), lambda turn: lp.turns[turn].span):
            if not all(map(self._begin, turns)):
                break
            self.span = span
            lp.limit(span, 0, lp.spans[span].length)
            if not self._fill(lp.spans[span].length * (1 - ROUNDING)):
                break
            lp.limit(span, lp.time_of(span), lp.time_of(span))
        self._shrink()

    def _begin(self, turn: int) -> bool:
        """Give the turn its first patch: the old slot, or else the one that changes fewest further sensors."""
        slot = self.lp.turns[turn].slot
        found = [old] if (old := self.old.running(slot)) and self.patcher.usable[old.sensors].all() else []
        for penalty in (1, *PARAMS.penalties) if not found and self._has_work() else ():
            found += self.patcher.patches(slot, self.scarcity, self.free, penalty)
            if any(patch.changes <= self.free for patch in found):
                break
        best = min(found, key=lambda patch: len(patch.changes - self.free), default=None)
        if best and len(self.free | best.changes) > self.limit:
            self._shrink()
        return bool(best and self._take(turn, best))

    def _take(self, turn: int, patch: Patch) -> bool:
        if len(self.free | patch.changes) > self.limit:
            return False
        self.free |= patch.changes
        self.lp.add(turn, patch)
        again = {i for i in self._barred if self.lp.patches[i][1].changes <= self.free}
        self.lp.allow(again, True)
        self._barred -= again
        return True

    def _fill(self, length: float) -> bool:
        """Whether the present span can be run to its end."""
        lp, misses, shrunk_at = self.lp, 0, -1.0
        while lp.solve(self.span) and lp.time_of(self.span) < length and self._has_work():
            is_open = misses >= PARAMS.patience or not self.free
            if self._improve(PARAMS.penalties if is_open and len(self.free) < self.limit else (LAST_RESORT,)):
                misses = 0
            elif (misses := misses + 1) >= 2 * PARAMS.patience:
                if lp.time_of(self.span) <= shrunk_at * (1 + LEAST_GAIN) or not self._shrink():
                    break
                misses, shrunk_at = PARAMS.patience, lp.time_of(self.span)
        return lp.time_of(self.span) >= length

    def _improve(self, penalties: tuple[float, ...]) -> bool:
        """Add the patches that change nobody further, or else the one that gains most for each further sensor."""
        lp, offers, costs = self.lp, [], self.lp.costs()
        weights = np.array([turn.time * (turn.span <= self.span) for turn in lp.turns])
        weights *= costs > ROUNDING * costs.max()
        order = np.argsort(-(weights * costs) * self.rng.exponential(size=len(costs)))
        for turn in order[: min(PARAMS.turns_in_a_round, np.count_nonzero(weights))].tolist():
            prices = lp.prices(turn) / costs[turn]
            for penalty in penalties:
                for patch in self.patcher.patches(lp.turns[turn].slot, prices + self.scarcity, self.free, penalty):
                    saving, further = 1 - prices[patch.sensors] @ patch.drain, len(patch.changes - self.free)
                    if saving > LEAST_GAIN and len(self.free) + further <= self.limit:
                        offers.append((further, saving * costs[turn] * weights[turn], turn, patch))
        chosen = [offer for offer in offers if not offer[0]] or sorted(offers, key=lambda o: o[1] / o[0])[-1:]
        return any([self._take(turn, patch) for _, _, turn, patch in chosen])  # noqa: C419

    def _shrink(self) -> bool:
        """Take back each change that the plan so far can do without. Says whether there was one."""
        lp, before = self.lp, len(self.free)
        reached = lp.time_of(self.span) - ROUNDING / 10 * lp.horizon
        for name in sorted(self.free):
            own = [i for i, (_, patch) in enumerate(lp.patches) if name in patch.changes and i not in self._barred]
            in_use = any(i >= len(lp.times()) or lp.times()[i] > 0 for i in own)
            lp.allow(own, False)
            if not in_use or (self._has_work() and lp.solve(self.span, reached)):
                self.free.remove(name)
                self._barred.update(own)
            else:
                lp.allow(own, True)
        return len(self.free) < before


def patched(
    old: OldPlan, example: Slot, limit: int, horizon: float, is_brief: bool, seed: int, deadline: Deadline
) -> NewPlan:
    """The longest plan found with at most `limit` changes, up to the horizon."""
    patcher, plans = Patcher(old, example, horizon, seed, deadline), []
    for _ in range(PARAMS.horizons if old.seasons and not is_brief else 1):
        lp = TurnLp(old, spans_until(old, horizon), patcher.usable, deadline)
        _Search(patcher, lp, limit, seed, is_brief).run()
        plans.append(_plan_of(old, lp))
        if not 0 < plans[-1].lifetime < horizon * (1 - LEAST_GAIN):
            break
        horizon = math.sqrt(horizon * plans[-1].lifetime)
    return max(plans, key=lambda plan: plan.lifetime)


def _plan_of(old: OldPlan, lp: TurnLp) -> NewPlan:
    mixes: list[list[tuple[Patch, float]]] = [[] for _ in lp.spans]
    for (turn, patch), time in sorted(zip(lp.patches, lp.times().tolist(), strict=False), key=lambda v: v[0][0]):
        mixes[lp.turns[turn].span] += [(patch, time)] * (time > SHORTEST * lp.horizon)
    spans = [(span, mix, math.fsum(time for _, time in mix)) for span, mix in zip(lp.spans, mixes, strict=True) if mix]
    lifetime = math.fsum(time for _, _, time in spans)
    if old.seasons and spans:  # the last span may have shrunk, but its seasons do not
        drains, woken = np.zeros((len(spans), len(lp.size))), np.zeros(len(lp.size), bool)
        for drain, (_, mix, whole) in zip(drains, spans, strict=True):
            for patch, time in mix:
                drain[patch.sensors] += patch.drain * time / whole
                woken[patch.sensors] = True
        timeline, cells = Timeline.of([span.seasons[0] for span, _, _ in spans]), cells_of(old.network)
        lifetime = min(cells.of(woken).lifetime(timeline, drains[:, woken]), spans[-1][0].mix.end, lp.horizon)
    slots = []
    for span, mix, whole in spans:
        scale = (min(span.mix.end, lifetime) - span.mix.start) / whole if old.seasons else 1.0
        slots += [old.timed(patch.slot, time * scale, int(span.seasons[0])) for patch, time in mix if scale > 0]
    return NewPlan(slots, lifetime)
