"""The most that a price list can give, where nothing on it reaches the goal."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.search import Found, Search, trimmed
from colgen.advice.upgrade.testbed import Witness, unproved
from colgen.advice.upgrade.trials import Trials, Witnesses
from colgen.documents.result import PROVED, Result
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline

LONGER = 1 + 1e-5  # where buying more may do harm, the next choice must last so many times as long
SHORTEST = 1e-6  # of the goal; a lifetime below it counts as none


class Longest(NamedTuple):
    lifetime: float  # after the worst loss
    found: Found | None
    is_proved: bool


class LongestSearch(NamedTuple):
    catalogue: Catalogue
    trials: Trials
    deadline: Deadline
    solve: Callable[[Instance], Result]
    search: Callable[[float], Search]  # for any choice that reaches this goal
    seconds: float  # for each trial

    def below(self, goal: float) -> Longest:
        """As a rule everything gives the most. Where new sensors must be on, longer and longer goals are tried."""
        catalogue = self.catalogue
        sure = ~catalogue.is_offered | catalogue.is_sink | (not catalogue.may_harm)
        best = self._of(catalogue.with_all_parts(sure), goal)
        while catalogue.may_harm:
            (search := self.search(max(best.lifetime * LONGER, goal * SHORTEST))).begin()
            search.run()
            if search.best is None:
                return best._replace(is_proved=search.status == "infeasible")
            next_best = self._of(catalogue.with_all_parts(search.best.choice[: catalogue.nodes] | sure), goal)
            if next_best.lifetime <= best.lifetime:
                return best._replace(is_proved=False)
            best = next_best
        return best

    def _of(self, choice: Choice, goal: float) -> Longest:
        """Solve the whole network, and then each loss after which it falls short of the lifetime so far."""
        lifetime, lost, known, is_proved = goal, None, Witnesses(), True
        while True:
            if (instance := self.catalogue.instance(choice, lost)) is None:
                return Longest(0.0, None, True)
            result = self.solve(instance)
            if result.lifetime < lifetime:
                lifetime, is_proved = result.lifetime, result.status in PROVED
            if not lifetime:
                return Longest(0.0, None, is_proved)
            known[lost], supply = self._witness(instance, result), self.trials.supply(lifetime)
            verdict = self.trials.judge(supply, choice, self.seconds, self.deadline, known)
            if not verdict.failures:
                choice = trimmed(supply, choice, verdict)
                return Longest(lifetime, Found(choice, self.catalogue.price_of(choice), verdict.witnesses), is_proved)
            if self.deadline.expired():
                return Longest(0.0, None, False)
            lost = min(verdict.failures, key=lambda node: verdict.failures[node].bound)

    def _witness(self, instance: Instance, result: Result) -> Witness:
        """Its prices are dropped, since they may name sensors that the schedule does without."""
        names = {*instance.arrays.sink_ids, *(name for slot in result.schedule for name in slot.roles)}
        used = self.catalogue.by_name(dict.fromkeys(names, 1.0)) > 0
        plain = unproved(instance, result.schedule, result.lifetime, result.repeats_from)
        return Witness(lambda: plain, used, np.where(used, math.inf, 0))
