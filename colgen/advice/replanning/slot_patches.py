"""Patches for an old slot that are cheap at given prices, and that change few sensors."""

import math
from collections import Counter
from collections.abc import Iterator, Set

import msgspec
import numpy as np

from colgen.advice.replanning.old_plan import OldPlan, Patch
from colgen.advice.replanning.routing import HOP, LAST_RESORT
from colgen.advice.tidy.as_solved import AsSolved
from colgen.advice.tidy.tidier import Tidier
from colgen.documents.result import Slot
from colgen.engine.schedule import Schedule
from colgen.lifetime.kinds import as_slots
from colgen.lifetime.usage.conversion import to_options
from colgen.lifetime.usage.view import ScheduleView
from pricing.support.deadline import Deadline


class Patcher:
    """The solver's own heuristic proposes a cover, at costs that favour the old duties."""

    def __init__(self, old: OldPlan, example: Slot, horizon: float, seed: int, deadline: Deadline) -> None:
        """`example` is any valid slot. Sensors that sleep empties before the horizon are left out, as in a solve."""
        self.old, self.ids = old, old.network.instance.arrays.sensor_ids
        solved = AsSolved(ScheduleView(old.network, [example]), False, seed, deadline)
        self._tidier, self._builds = Tidier(solved, horizon, seed, deadline), 0
        self.usable = self._tidier.sensors[: len(self.ids)]

    @property
    def work(self) -> int:
        """A unit takes about as long as routing does for one link."""
        return self.old.router.work + self._builds * (500 + len(self._tidier.problem.senses.items) // 20)

    def patches(self, slot: int, prices: np.ndarray, free: Set[str], penalty: float) -> list[Patch]:
        """Changing a sensor that is not `free` counts as this penalty, where the slot now costs about 1."""
        duties, parents, number = self.old.duties(slot), self.old.parents(slot), self.old.network.sensor_numbers
        children = Counter(parent for name, own in parents.items() if name not in free for parent in own)
        cost_of_change = np.full(len(self.ids), penalty)
        cost_of_change[[number[name] for name in free]] = HOP
        cost_of_sleep = np.zeros(len(self.ids))
        for name in duties.roles:
            cost_of_sleep[number[name]] = cost_of_change[number[name]] + penalty * children[name]
        proposal, staying = self._proposal(duties, prices, cost_of_change, cost_of_sleep)
        if proposal is None:
            return []
        roles = {name: role for name, role in duties.roles.items() if staying[number[name]]} | proposal.roles
        settings = {name: own for name, own in duties.settings.items() if name in roles.keys() - proposal.roles.keys()}
        draft = Slot(1.0, roles, settings | proposal.settings)
        reluctance = dict.fromkeys(free, HOP)
        if penalty < LAST_RESORT:
            reluctance = {name: penalty / share for name, share in self._shares_of_bits(slot).items()} | reluctance
        drafts = self._with_heads_and_sinks(draft, duties, proposal, prices, free)
        return self.old.patches(slot, [self.old.router.routed(each, parents, prices, reluctance) for each in drafts])

    def _proposal(
        self, duties: Slot, prices: np.ndarray, cost_of_change: np.ndarray, cost_of_sleep: np.ndarray
    ) -> tuple[Slot | None, np.ndarray]:
        """A cheap cover, and by sensor whether its old duty stays even if that cover has no need of it."""
        problem, tidier = self.old.network.problem, self._tidier
        own, worth = to_options(self.old.network, duties), problem.power * prices[problem.sensor]
        awake = problem.sensor[own]
        change = cost_of_change[problem.sensor]
        change[own] = 0
        costs = np.maximum(worth - cost_of_sleep[problem.sensor], HOP * worth) + change
        staying = np.zeros(problem.sensors, bool)
        staying[awake] = self.usable[awake] & (worth[own] <= cost_of_sleep[awake])
        stand_ins = tidier.problem.options - problem.options, tidier.problem.sensors - problem.sensors
        built = tidier.searcher.build(np.pad(costs, (0, stand_ins[0])), np.pad(prices, (0, stand_ins[1])), 1)
        self._builds += 1
        return as_slots(tidier.solved.network, Schedule(built, np.ones(1)))[0][0] if built.size else None, staying

    def _shares_of_bits(self, slot: int) -> dict[str, float]:
        """What each sensor used to send, as a share of all that the slot produced."""
        sent: Counter[str] = Counter()
        for sender, _, bits in self.old.result.schedule[slot].flows or ():
            sent[sender] += bits  # type: ignore[assignment]
        whole = sum(self.old.router.rates(self.old.duties(slot).roles).values())
        return {name: bits / whole for name, bits in sent.items() if bits and 0 < whole < math.inf}

    def _with_heads_and_sinks(
        self, draft: Slot, duties: Slot, proposal: Slot, prices: np.ndarray, free: Set[str]
    ) -> Iterator[Slot]:
        """The draft with each choice of heads, and with the old sinks or the proposal's.

        The heads are the old ones, those and the proposal's, or those without the dearest.
        """
        choices: list[list[str] | None] = [None]
        if duties.heads is not None:
            old, new = {name for name in duties.heads if name in draft.roles}, set(proposal.heads or ())
            dearest = sorted(sorted(old), key=lambda name: prices[self.old.network.sensor_numbers[name]])[-1:]
            sets = old, old | new, (old - set(dearest)) | (new & free)
            choices = [list(heads) for heads in dict.fromkeys(tuple(sorted(each)) for each in sets)]
        for sinks in [duties.sinks] + [proposal.sinks] * (proposal.sinks != duties.sinks):
            yield from (msgspec.structs.replace(draft, heads=heads, sinks=sinks) for heads in choices)
