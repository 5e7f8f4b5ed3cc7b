"""The search for one goal: proposals raise the bound, and cheap purchases are sought near them."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.proposals import Proposals
from colgen.advice.upgrade.supply import Supply
from colgen.advice.upgrade.trials import Trials, Verdict, Witnesses
from colgen.documents.purchase import Cut, price_gap
from colgen.documents.result import OPTIMALITY_GAP, Status
from pricing.support.deadline import Deadline


class SearchParams(NamedTuple):
    patience: float = 1.0  # seconds for a solve, or for a proposal; it doubles whenever that was not enough
    sensors_per_second: int = 200  # for each so many sensors, it starts a second longer
    glance: float = 0.1  # of that time, for the first trial of buying nothing; a proposal tries that again
    loosest_gap: float = 0.02  # of a proposal
    gap_share: float = 0.25  # of the search's own gap, which a proposal may leave
    tick: float = 0.1  # seconds that count as much effort as a step; shorter steps repeat exactly, whatever the load
    swapped: int = 3  # items of the best choice that are first put up for exchange
    swap_trials: int = 6  # for one such set
    swaps_per_dive: int = 4
    slow_from: float = 0.5  # seconds of trials in all, after which dives aim above the goal
    margin: float = 0.1  # they first aim higher by this share
    narrowing: float = 0.6  # of the margin, after it has given a purchase or has cost too much
    least_margin: float = 0.004  # below this there is none
    aiming_effort: int = (
        2  # with a margin, the search for purchases gets so many times the effort of that for the bound
    )


PARAMS = SearchParams()


def brief_seconds(catalogue: Catalogue) -> float:
    return PARAMS.patience + catalogue.nodes / PARAMS.sensors_per_second


class Found(NamedTuple):
    choice: Choice
    price: float
    witnesses: Witnesses


class Search:
    """`best` is replaced in one statement and never edited, so another thread may take a snapshot."""

    def __init__(
        self,
        supply: Supply,
        trials: Trials,
        deadline: Deadline,
        *,
        gap: float,
        seed: int,
        cuts: Sequence[Cut] = (),
        tell: Callable[["Search"], None] = lambda search: None,
    ) -> None:
        """Prices hold for any goal, so the `cuts` may be those of another search."""
        self.supply, self.deadline, self._trials, self._wanted_gap, self._tell = supply, deadline, trials, gap, tell
        self._catalogue, self._proposals = supply.catalogue, Proposals(supply, seed)
        for cut in cuts:
            self._proposals.add(cut)
        self.best: Found | None = None
        self.lower_bound, self._step = 0.0, supply.catalogue.price_step()
        self._is_stuck = self._is_stalled = False  # once stuck, it still looks for a purchase before it ends
        self._random, self._turns, self._swapped = np.random.default_rng(seed), 0, float(PARAMS.swapped)
        self._brief = brief_seconds(supply.catalogue)
        self._patience = self._proposal_patience = self._brief
        self._narrowed, self._trial_seconds = 0, 0.0

    @property
    def cuts(self) -> list[Cut]:
        return self._proposals.cuts[:]

    @property
    def price(self) -> float | None:
        return self.best and self.best.price

    @property
    def gap(self) -> float:
        return price_gap(self.price, self.lower_bound)

    @property
    def status(self) -> Status:
        if self.gap <= OPTIMALITY_GAP:
            return "optimal" if self.best else "infeasible"
        if self.deadline.interrupted:
            return "interrupted"
        return "gap_limit" if self._is_settled() else "stalled" if self._is_stalled else "time_limit"

    def snapshot(self) -> "Search":
        """As it would stand after Ctrl-C."""
        stopped = copy.copy(self)
        stopped.deadline = self.deadline.stopped()
        return stopped

    def begin(self, start: Choice | None = None) -> None:
        """Buying nothing may do. Otherwise the `start`, or everything, gives a stop something to return."""
        catalogue, brief = self._catalogue, self._brief
        everything = catalogue.with_all_parts(self.supply.can_play | ~catalogue.is_offered)
        for choice, seconds in ((catalogue.nothing(), PARAMS.glance * brief), (start, brief), (everything, brief)):
            if choice is not None and not self.best and not self._is_over():
                self._try(choice, seconds, hurried=True)
        self._proposals.forget_guesses()

    def run(self) -> None:
        """After `begin`."""
        credit = 0  # the effort that the search for purchases is owed
        while not self._is_over():
            before = self._trials.count, self.deadline.elapsed()
            proposal, is_open = self._raise_bound()
            credit += self._effort_since(*before) * (PARAMS.aiming_effort if self._margin() else 1)
            while (credit > 0 or is_open) and not self._is_over():
                before, is_open = (self._trials.count, self.deadline.elapsed()), False
                if proposal is not None and (self.best is None or not self._turns % PARAMS.swaps_per_dive):
                    self._dive(proposal)
                    proposal = None
                else:
                    self._swap()
                self._turns += 1
                credit -= self._effort_since(*before)
            self._is_stalled = self._is_stuck

    def _effort_since(self, trials: int, seconds: float) -> int:
        return max(self._trials.count - trials, 1, int((self.deadline.elapsed() - seconds) / PARAMS.tick))

    def _is_settled(self) -> bool:
        return self.gap <= self._wanted_gap and (self.best is not None or self.lower_bound == math.inf)

    def _is_over(self) -> bool:
        return self._is_settled() or self._is_stalled or self.deadline.expired()

    def _is_cheaper(self, choice: Choice | None) -> bool:
        return choice is not None and (self.best is None or self._catalogue.price_of(choice) < self.best.price)

    def _raise_bound(self) -> tuple[Choice | None, bool]:
        """Gives the proposal if it did not reach the goal, and whether its trial was left undecided.

        If a step had time enough and still settled nothing, rounding errors hide the answer, and the search is stuck.
        """
        share, start = self.deadline.share(1, self._proposal_patience), self.best and self.best.choice
        gap = min(PARAMS.loosest_gap, PARAMS.gap_share * self.gap)
        enough = self.lower_bound * (1 + gap)
        proposal = self._proposals.cheapest(share, gap, start=start, enough=enough, proved=self._take_bound)
        if self._is_over():
            return None, False
        if proposal is None or not self._is_cheaper(proposal):
            was_short = share.remaining() < share.elapsed()
            self._proposal_patience *= 1 + was_short
            self._is_stuck = not was_short and self.gap * PARAMS.gap_share >= gap * (1 - 1e-9)
            return None, False
        share = self.deadline.share(1, self._patience)
        failures = self._try(proposal, self._patience).failures.values()
        if not failures or any(outcome.is_refuted for outcome in failures):
            return proposal if failures else None, False
        self._is_stuck = share.remaining() > share.elapsed()
        self._patience, self._turns = 2 * self._patience, 0
        return proposal, True

    def _take_bound(self, bound: float) -> None:
        """It is rounded up to a total that the prices can add up to."""
        if self._step > bound * OPTIMALITY_GAP:
            bound = float(f"{math.ceil(bound / self._step * (1 - OPTIMALITY_GAP / 10)) * self._step:.15g}")
        self.lower_bound = max(self.lower_bound, min(bound, math.inf if self.best is None else self.best.price))
        self._tell(self)

    def _margin(self) -> float:
        """Trials close to the goal are slow and gain little. So once they have taken long, dives aim above it."""
        margin = PARAMS.margin * PARAMS.narrowing**self._narrowed
        return margin if margin > PARAMS.least_margin and self._trial_seconds > PARAMS.slow_from else 0.0

    def _dive(self, choice: Choice) -> None:
        """Add to a proposal what the cuts ask for, until it reaches the goal. A margin that costs too much narrows."""
        while not self._is_over():
            more = self._cheapest_with(choice, margin := self._margin())
            if more is not None and self._is_cheaper(more):
                if self._try(choice := more, self._patience / 2, hurried=margin > 0).failures:
                    continue
                self._narrowed += margin > 0
                return
            if not margin:
                return
            self._narrowed += 1
            self._proposals.forget_guesses()

    def _swap(self) -> None:
        """Exchange some items of the best choice, which lie near one another, for any that cost less."""
        if self.best is None:
            return
        catalogue, kept = self._catalogue, self.best.choice & (self._catalogue.price > 0)
        items = self._random.permutation(np.flatnonzero(kept))
        xyz = catalogue.positions[catalogue.owner[items]]
        distance = np.linalg.norm(xyz - xyz[0], axis=1) * self._random.uniform(0.5, 1.5, len(items))
        kept[items[np.argsort(distance, kind="stable")[: round(self._swapped)]]] = False
        for _ in range(PARAMS.swap_trials):
            if (choice := self._cheapest_with(kept)) is None or not self._is_cheaper(choice):
                self._swapped = min(self._swapped + 0.5, len(items))
                return
            if not self._try(choice, self._patience / 2, hurried=self._margin() > 0).failures:
                return
        self._swapped = max(self._swapped - 1, 1)

    def _cheapest_with(self, kept: Choice, margin: float = 0.0) -> Choice | None:
        share = self.deadline.share(1, self._brief / 2)
        return self._proposals.cheapest(share, max(PARAMS.loosest_gap, margin), kept=kept, margin=margin)

    def _try(self, choice: Choice, seconds: float, hurried: bool = False) -> Verdict:
        started = self.deadline.elapsed()
        verdict = self._trials.judge(self.supply, choice, seconds, self.deadline, hurried=hurried)
        self._trial_seconds += self.deadline.elapsed() - started
        for outcome in verdict.failures.values():
            if outcome.hint:
                self._proposals.steer_by(outcome.hint)
            if outcome.is_refuted and outcome.cut:
                self._proposals.refute(choice, outcome.cut)
            else:
                self._proposals.guess(choice, outcome)
        if not verdict.failures and self._is_cheaper(choice := trimmed(self.supply, choice, verdict)):
            self.best = Found(choice, self._catalogue.price_of(choice), verdict.witnesses)
            self.lower_bound = min(self.lower_bound, self.best.price)
        self._tell(self)
        return verdict


def trimmed(supply: Supply, choice: Choice, verdict: Verdict) -> Choice:
    """Without the items that none of the verdict's schedules needs."""
    witnesses = list({id(witness): witness for witness in verdict.witnesses.values()}.values())
    return supply.trimmed(choice, np.any([w.used for w in witnesses], 0), np.max([w.spent for w in witnesses], 0))
