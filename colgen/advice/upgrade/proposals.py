"""The cheapest choice that no cut refutes. No purchase that reaches the goal costs less."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec
import numpy as np

from colgen.advice.upgrade.catalogue import Choice
from colgen.advice.upgrade.supply import Supply
from colgen.advice.upgrade.testbed import SLACK, Outcome
from colgen.documents.purchase import Cut
from colgen.lifetime.bounds.weakest import list_watchers
from colgen.milp.solving import solve_milp
from colgen.network.compiled import compile_network
from pricing.milp.backend import Parameters
from pricing.milp.model import Model
from pricing.milp.solver import Solution
from pricing.presolve import without_repeated_demands
from pricing.support.deadline import Deadline


class ProposalParams(NamedTuple):
    demands: int = 200  # the cuts of so many weak targets join at once
    losses: int = 3  # and for each cut, those for so many of its worst losses
    least_margin: float = 0.002  # a guess asks for at least this share more than the undecided choice had


PARAMS = ProposalParams()
# These programs are small and come often, so plain branching beats HiGHS's heuristics and its further cuts.
HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"
BRANCHING: Parameters = {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
BRANCHING |= {"mip_heuristic_effort": 0.0, "mip_pscost_minreliable": 0, "mip_allow_restart": False}
BRANCHING |= {"mip_allow_cut_separation_at_nodes": False, "mip_pool_soft_limit": 1}


class Row(NamedTuple):
    variables: np.ndarray
    coefficients: np.ndarray
    least: float

    @staticmethod
    def of(coefficients: np.ndarray, least: float) -> "Row":
        return Row(np.flatnonzero(coefficients), coefficients[coefficients != 0], least)

    @staticmethod
    def against(choice: Choice) -> "Row":
        return Row.of(np.where(choice, -1.0, 1.0), 1.0 - np.count_nonzero(choice))

    def is_broken_by(self, choice: Choice) -> bool:
        return bool(self.coefficients[choice[self.variables]].sum() < self.least)

    def escape_from(self, choice: Choice) -> "Row":
        """Some variable must move the right way. Unlike the row itself, this is not blurred by a solver's tolerance."""
        helps = (self.coefficients != 0) & ((self.coefficients > 0) != choice[self.variables])
        signs = np.sign(self.coefficients[helps])
        return Row(self.variables[helps], signs, 1.0 - np.count_nonzero(signs < 0))


class Proposals:
    def __init__(self, supply: Supply, seed: int) -> None:
        self._supply, self._catalogue, self._seed = supply, (catalogue := supply.catalogue), seed
        self.cuts: list[Cut] = []
        self._rows = [Row(*terms, 0.0) for terms in supply.mending_rows()]
        self._guesses: list[Row] = []
        self._steering: list[tuple[Cut, np.ndarray, float]] = []
        self._for_any_loss: list[tuple[Cut, np.ndarray, float]] = []
        self._must_play = ~catalogue.is_offered & (supply.is_sound | catalogue.whole.always_on)
        self._demands = _Demands(supply)

    def add(self, cut: Cut) -> None:
        worth, need = self._worth(cut)
        self.cuts.append(cut)
        self._rows += self._as_rows(cut, worth, need)
        # Where sensors are always on, a loss also takes a sensor's duties away.
        is_monotone = not self._catalogue.whole.always_on or self._catalogue.survive == "sink"
        if cut.lost is None and self._catalogue.survive and is_monotone:
            self._for_any_loss.append((cut, worth, need))

    def refute(self, choice: Choice, cut: Cut) -> None:
        """Where rounding leaves the cut's row unbroken, the choice alone is ruled out."""
        before = len(self._rows)
        self.add(cut)
        self.steer_by(cut)
        is_proposal = not self._mending(choice)
        if is_proposal and not any(row.is_broken_by(choice) for row in self._rows[before:]):
            self._rows.append(Row.against(choice))

    def steer_by(self, cut: Cut) -> None:
        """Later searches with a margin ask for that much more under this cut. No bound uses this."""
        self._steering.append((cut, *self._worth(cut)))

    def guess(self, choice: Choice, outcome: Outcome) -> None:
        """Steer later searches for a cheap purchase away from a choice that could not be judged. No bound uses this."""
        self._guesses.append(Row.against(choice))
        if outcome.cut and outcome.lifetime:
            cut = msgspec.structs.replace(outcome.cut, absent=[])
            worth, _ = self._worth(cut)
            self.steer_by(cut)
            margin = max(1 / outcome.lifetime - 1, PARAMS.least_margin)
            self._guesses += self._as_rows(cut, worth, worth[choice].sum() * (1 + margin))

    def forget_guesses(self) -> None:
        self._guesses = []

    def cheapest(
        self,
        deadline: Deadline,
        gap: float,
        *,
        kept: Choice | None = None,
        start: Choice | None = None,
        enough: float = 0.0,
        margin: float = 0.0,
        proved: Callable[[float], None] | None = None,
    ) -> Choice | None:
        """The cheapest choice that the cuts allow. The bound on its price goes to `proved`.

        With `kept`, it must have those items, and also heed the guesses and the `margin`.
        The search ends early at a choice that costs no more than `enough`.
        """
        catalogue = self._catalogue
        least = self._supply.can_play[catalogue.owner] & (False if kept is None else kept)
        least[: catalogue.nodes] |= self._must_play
        self._add_known_cuts(least)
        values = None if start is None else (start & self._supply.playing(start)[catalogue.owner]).astype(float)
        guesses = [] if kept is None else self._guesses + self._with_margin(margin)
        while True:
            model = self._model(self._rows + guesses, least)
            found = self._solve(model, deadline.share(1), gap, values, enough)
            if proved:
                proved(found.bound)
            if found.values is None:
                return None
            choice = found.values > 0.5
            escapes = [row.escape_from(choice) for row in self._rows if row.is_broken_by(choice)]
            escapes += self._mending(choice)
            self._rows += escapes
            if not self._add_known_cuts(choice) and not escapes:
                return choice

    def _with_margin(self, margin: float) -> list[Row]:
        """Each cut that steers asks for this share more, unless the whole list could not give that."""
        everything = self._supply.can_play[self._catalogue.owner]
        cuts = self._steering if margin else []
        rows = (row for cut, worth, need in cuts for row in self._as_rows(cut, worth, need * (1 + margin)))
        return [row for row in rows if not row.is_broken_by(everything)]

    def _solve(self, model: Model, deadline: Deadline, gap: float, start: np.ndarray | None, enough: float) -> Solution:
        good: list[np.ndarray] = []

        def take(values: np.ndarray) -> None:
            if self._catalogue.price @ values <= enough:
                good.append(values)
                deadline.interrupt()

        found = solve_milp(
            model, deadline, gap=gap, start=start, seed=self._seed, found=take, options={"highs": BRANCHING}
        )
        return found._replace(values=good[0]) if good else found

    def _mending(self, choice: Choice) -> list[Row]:
        """A node that sleep would empty, with the cells and panels chosen for it, plays only with another."""
        catalogue, rows = self._catalogue, []
        for node in np.flatnonzero(choice[: catalogue.nodes] & ~self._supply.playing(choice)).tolist():
            parts = catalogue.variables_of.of(node)[1:]
            others = parts[~choice[parts]]
            rows.append(Row(np.append(node, others), np.append(-1.0, np.ones(len(others))), 0.0))
        return rows

    def _model(self, rows: list[Row], least: Choice) -> Model:
        catalogue, model = self._catalogue, Model()
        model.add_variables(len(least), cost=catalogue.price, lower=least, upper=1, integer=True)
        parts = catalogue.nodes + np.flatnonzero(~self._must_play[catalogue.owner[catalogue.nodes :]])
        needs_its_node = model.add_rows(len(parts), lower=0)
        model.add_terms(needs_its_node[:, None], np.column_stack([catalogue.owner[parts], parts]), [1, -1])
        if rows:
            variables, coefficients, sides = zip(*rows, strict=True)
            numbers = model.add_rows(len(rows), lower=sides).repeat(list(map(len, variables)))
            model.add_terms(numbers, np.concatenate(variables), np.concatenate(coefficients))
        return model

    def _worth(self, cut: Cut) -> tuple[np.ndarray, float]:
        """A node that the cut knows nothing of may be worth all that is needed."""
        worth, need = self._supply.worth(cut)
        worth[[self._catalogue.number[name] for name in cut.absent]] = math.inf
        worth[self._catalogue.owner == self._catalogue.number.get(cut.lost or "", -1)] = 0
        return np.minimum(worth, 1e9), need - SLACK

    def _as_rows(self, cut: Cut, worth: np.ndarray, need: float) -> list[Row]:
        """A node that plays is worth at least 0, so no node need count for more than what is lacking."""
        catalogue, nodes = self._catalogue, self._catalogue.nodes
        is_certain = np.flatnonzero(self._must_play & (worth[:nodes] > 0))
        if (lacking := need - worth[is_certain].sum()) <= 0:
            return []
        shares = worth / lacking
        shares[is_certain] = 0
        own = np.minimum(shares[:nodes], 1)
        shares = np.append(own, np.minimum(shares[nodes:], 1 - own[catalogue.owner[nodes:]]))
        shares[[catalogue.number[name] for name in cut.present]] -= 1
        return [Row.of(shares, 1.0 - len(cut.present) - 1e-12)]

    def _add_known_cuts(self, choice: Choice) -> bool:
        """Add the cuts that need no solve, for weak targets and for losses. Gives whether they refute the choice."""
        before, catalogue = len(self._rows), self._catalogue
        for cut in self._demands.weak_under(choice):
            self.add(cut)
        for cut, worth, need in self._for_any_loss:
            by_node = catalogue.by_node(worth, choice)
            worst = np.argsort(-by_node * catalogue.may_be_lost, kind="stable")[: PARAMS.losses]
            for node in worst[catalogue.may_be_lost[worst] & (by_node[worst] > 0)].tolist():
                if np.delete(by_node, node).sum() < need - SLACK:
                    self.add(msgspec.structs.replace(cut, lost=catalogue.ids[node]))
        return any(row.is_broken_by(choice) for row in self._rows[before:])


class _Demands:
    """A target that must always be watched gives a cut at once: its sensors' prices are the time that a charge buys."""

    def __init__(self, supply: Supply) -> None:
        self._supply, catalogue = supply, supply.catalogue
        problem = compile_network(catalogue.whole, set(catalogue.names(catalogue.is_offered))).problem
        problem = problem if problem.spare else without_repeated_demands(problem)
        with np.errstate(divide="ignore"):
            self._sensors, time = list_watchers(problem)
        self._demand = self._sensors.owners()
        self._prices = time[: self._sensors.start[-1]] / problem.degree[self._demand]
        is_free = np.bincount(self._demand, self._prices == math.inf, problem.demands) > 0
        self._prices[self._prices == math.inf] = 0
        self._unused = (problem.weight > problem.spare) & (problem.degree > 0) & ~is_free

    def weak_under(self, choice: Choice) -> Iterator[Cut]:
        catalogue, supply, count = self._supply.catalogue, self._supply, len(self._unused)
        sensors = self._sensors.items[: len(self._prices)]
        budgets = np.clip(catalogue.by_node(supply.amount, choice) / supply.goal, 0, 1e100)
        worth, largest = np.minimum(self._prices * budgets[sensors], 1), np.zeros(count)
        np.maximum.at(largest, self._demand, worth * catalogue.may_be_lost[sensors])
        left = np.where(self._unused, np.bincount(self._demand, worth, count) - largest, 1)
        for demand in np.argsort(left, kind="stable")[: min(PARAMS.demands, np.count_nonzero(left < 1 - SLACK))]:
            self._unused[demand], own = False, slice(*self._sensors.start[demand : demand + 2])
            yield Cut(dict(zip((catalogue.ids[s] for s in sensors[own]), self._prices[own].tolist(), strict=True)))
