"""Whether a choice reaches the goal, after every loss that it must survive. If it does not, a cut says why."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.supply import Supply
from colgen.advice.upgrade.testbed import Outcome, Settings, Testbed, Witness
from colgen.documents.purchase import Cut
from pricing.support.deadline import Deadline


class TrialParams(NamedTuple):
    loan: float = 0.5  # of a budget; it is scaled by how far the goal is missed, and shrinks as more nodes borrow
    largest_loan: float = 0.02
    smaller_loan: float = 0.03  # of the first, if that one let the network reach the goal
    hurried_share: float = 0.5  # of its time, for a hurried trial's solve with a loan
    failures: int = 6  # so many losses may fail before a choice is given up
    testbeds: int = 64  # that stay compiled


PARAMS = TrialParams()

Witnesses = dict[int | None, Witness]


class Verdict(NamedTuple):
    """A choice reaches the goal if there are no `failures`. Both are by the node that is lost, or by None."""

    witnesses: Witnesses
    failures: dict[int | None, Outcome]


class Trials:
    def __init__(self, catalogue: Catalogue, settings: Settings, clock: Deadline) -> None:
        self._catalogue, self._settings, self._clock, self.count = catalogue, settings, clock, 0
        self._compiled = functools.lru_cache(PARAMS.testbeds)(self._compile)
        self._failed_at = np.zeros(catalogue.nodes)  # by node: the last trial in which its loss failed
        self._new_supply: type[Supply] = Supply
        self._new_testbed: type[Testbed] = Testbed
        if catalogue.richest.is_seasonal:
            from colgen.advice.upgrade.seasons import SeasonalSupply, SeasonalTestbed

            self._new_supply, self._new_testbed = SeasonalSupply, SeasonalTestbed

    def supply(self, goal: float) -> Supply:
        return self._new_supply(self._catalogue, goal)

    def judge(
        self,
        supply: Supply,
        choice: Choice,
        seconds: float,
        deadline: Deadline,
        known: Witnesses | None = None,
        hurried: bool = False,
    ) -> Verdict:
        """Each solve may take so many seconds. A loss needs none if an earlier schedule does without that node."""
        self.count += 1
        catalogue, verdict = self._catalogue, Verdict({}, {})
        losses = np.flatnonzero(catalogue.may_be_lost & (choice[: catalogue.nodes] | ~catalogue.is_offered))
        for lost in (None, *losses[np.argsort(-self._failed_at[losses], kind="stable")].tolist()):
            if lost in verdict.witnesses:
                continue
            if known and lost in known:
                outcome = Outcome(1.0, np.inf, witness=known[lost])
            else:
                outcome = self._trial(supply, choice, lost, lambda: deadline.share(1, seconds), hurried)
            if witness := outcome.witness:
                for node in (lost, *losses[~witness.used[losses]].tolist()):
                    verdict.witnesses.setdefault(node, witness)
                continue
            verdict.failures[lost] = outcome
            if lost is not None:
                self._failed_at[lost] = self.count
            if lost is None or not outcome.is_refuted or len(verdict.failures) >= PARAMS.failures:
                break
        return verdict

    def _trial(
        self, supply: Supply, choice: Choice, lost: int | None, time: Callable[[], Deadline], hurried: bool
    ) -> Outcome:
        """A cut from the chosen nodes alone says nothing of the others. So these get a loan, to find their prices.

        A trial that is `hurried` makes do with prices that refute nothing.
        """
        if time().expired():
            return Outcome(0.0, np.inf)
        catalogue, chosen = self._catalogue, choice[: self._catalogue.nodes]
        others = supply.can_play & ~supply.playing(choice) & (np.arange(catalogue.nodes) != lost)
        if testbed := self._testbed(chosen, chosen, lost):
            outcome = testbed.run(supply, choice, lost, time(), deep=not others.any())
        else:
            outcome = Outcome(0.0, 0.0, self._without_network(chosen, lost))
        if not outcome.is_refuted:
            return outcome
        for wider, loan in self._wider(chosen, others, lost, 1 - outcome.bound):
            share = time().share(PARAMS.hurried_share if hurried else 1)
            if (priced := wider.run(supply, choice, lost, share, loan, deep=True)).is_refuted:
                return priced
            if priced.lifetime < 1 and priced.cut:
                outcome = outcome._replace(hint=priced.cut)
                if hurried:
                    break
        return outcome

    def _wider(
        self, chosen: np.ndarray, others: np.ndarray, lost: int | None, missed: float
    ) -> Iterator[tuple[Testbed, float]]:
        """Networks with more nodes, each with a loan. The widest comes first, as its cuts hold for most choices."""
        catalogue, everyone = self._catalogue, np.ones(len(chosen), bool)
        borrowers = int(np.count_nonzero(others & (~catalogue.is_sink | catalogue.prices_sinks)))
        loan = min(PARAMS.largest_loan, missed * PARAMS.loan / max(borrowers, 1) ** 0.5)
        widest = self._testbed(everyone, ~catalogue.is_offered, lost)
        with_chosen_sinks = self._testbed(chosen | ~catalogue.is_sink, chosen, lost) if borrowers else None
        if widest and widest is not with_chosen_sinks and (others.any() or catalogue.may_harm):
            yield widest, loan
        if with_chosen_sinks:
            yield with_chosen_sinks, loan
            yield with_chosen_sinks, loan * PARAMS.smaller_loan

    def _testbed(self, nodes: np.ndarray, awake: np.ndarray, lost: int | None) -> Testbed | None:
        """With these nodes, and with all that a budget can switch off. Under `always_on`, only `awake` ones must be."""
        catalogue = self._catalogue
        stays = np.where(catalogue.is_sink, catalogue.prices_sinks, not catalogue.whole.always_on)
        optional = nodes & ~awake & ~stays & ~catalogue.is_sink
        return self._compiled(
            (nodes | stays).tobytes(), optional.tobytes(), None if lost is None or stays[lost] else lost
        )

    def _compile(self, nodes: bytes, optional: bytes, lost: int | None) -> Testbed | None:
        catalogue, choice = self._catalogue, self._catalogue.nothing()
        choice[: catalogue.nodes] |= np.frombuffer(nodes, bool)
        instance, names = catalogue.instance(choice, lost), set(catalogue.names(np.frombuffer(optional, bool)))
        return None if instance is None else self._new_testbed(catalogue, instance, names, self._settings, self._clock)

    def _without_network(self, chosen: np.ndarray, lost: int | None) -> Cut:
        """There is no sink, or no sensor that could do the job."""
        catalogue, is_left = self._catalogue, np.arange(self._catalogue.nodes) != lost
        has_no_sink = catalogue.is_sink.any() and not (catalogue.is_sink & chosen & is_left).any()
        absent = catalogue.names(~chosen & is_left & (catalogue.is_sink == has_no_sink))
        return Cut({}, absent=absent, lost=None if lost is None else catalogue.ids[lost])
