"""Supplies and trials where seasons change the harvest. A cut then has prices for each season."""

import math
from functools import partial

import numpy as np
from msgspec.structs import replace

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.supply import ROUNDING, Supply
from colgen.advice.upgrade.testbed import Outcome, Testbed, UntilGoal, Witness, unproved
from colgen.documents.purchase import Cut, SeasonCut
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from colgen.lifetime.mixing.driver import refuse_shares, take_turns
from colgen.lifetime.mixing.results import season_slots
from colgen.lifetime.seasons.calendar import Calendar
from colgen.lifetime.seasons.cells import Cells
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.lifetime.seasons.proof import Proof, inequality, inequality_of
from pricing.support.deadline import Deadline

MOST_ENDS = 50  # of seasons, at which a proof is tried for the deepest cut


class SeasonalSupply(Supply):
    def __init__(self, catalogue: Catalogue, goal: float) -> None:
        self.calendar, whole = Calendar(catalogue.whole.seasons), catalogue.whole
        if goal > self.calendar.horizon:
            raise InputError(f"with these seasons it must be at most {self.calendar.horizon:.3g}", "goal")
        self._capacity = np.append(whole.capacities, catalogue.battery[len(whole.sensors) :])  # by variable
        super().__init__(catalogue, goal, float(self.calendar.light(goal)))

    def cells(self, choice: Choice) -> Cells:
        """By node."""
        catalogue = self.catalogue
        amounts = catalogue.battery, self._capacity, catalogue.harvest, catalogue.sleep
        return Cells(self.calendar, *(catalogue.by_node(amount, choice) for amount in amounts))

    def playing(self, choice: Choice, lost: int | None = None) -> np.ndarray:
        """A sensor must also get through every dark stretch on the way."""
        return super().playing(choice, lost) & (self.cells(choice).emptied_at() >= self.goal * (1 - ROUNDING))

    def worth(self, cut: Cut) -> tuple[np.ndarray, float]:
        """A cell counts wherever a price rises: for all that came in before, or for its capacity if it is `full`."""
        if cut.until is None:
            return super().worth(cut)
        catalogue, calendar, end = self.catalogue, self.calendar, min(cut.until, self.goal)
        entries = [entry for entry in cut.seasons if calendar.start(entry.season) < end]
        times = np.append(calendar.start(np.array([entry.season for entry in entries])), end)
        prices = np.array([catalogue.by_name(entry.prices) for entry in entries])
        has_room = np.array([catalogue.by_name(dict.fromkeys(entry.full, 1.0)) == 0 for entry in entries])
        asked = inequality_of(calendar, times, prices, np.array([entry.cost for entry in entries]), has_room)
        terms = zip(asked[:4], (catalogue.battery, self._capacity, catalogue.harvest, -catalogue.sleep), strict=True)
        worth = np.sum(
            [np.where(weight[catalogue.owner] > 0, amount, 0) * weight[catalogue.owner] for weight, amount in terms],
            axis=0,
        )
        return (worth / asked.need, 1.0) if asked.need else (np.zeros(len(catalogue.price)), 0.0)


class _UntilGoal(UntilGoal, SeasonIncumbent):
    pass


class SeasonalTestbed(Testbed):
    def run(
        self,
        supply: Supply,
        choice: Choice,
        lost: int | None,
        deadline: Deadline,
        loan: float = 0.0,
        deep: bool = False,
    ) -> Outcome:
        assert isinstance(supply, SeasonalSupply)
        refuse_shares(self.network)
        goal, (cells, alive) = supply.goal, self._cells(supply, choice, lost, loan)
        incumbent = _UntilGoal(cells, goal, deadline, deep)
        known = [kept for mixes in self.earlier(lost) if (kept := self._among(mixes, alive))]
        for mixes in known:
            incumbent.offer_mixes(mixes)
        if not incumbent.is_beyond_search():
            with self.method([mixes.columns() for mixes in known]) as method:
                take_turns(self.whole, alive, incumbent, method)
        if incumbent.mixes:
            self.remember(lost, incumbent.mixes)
        if not loan and incumbent.lifetime >= goal * (1 - OPTIMALITY_GAP):
            used = self.used_by(incumbent.schedule.columns)
            witness = Witness(partial(self._result, incumbent), used, np.where(used, math.inf, 0))
            return Outcome(incumbent.lifetime / goal, math.inf, witness=witness)
        cut = None
        if incumbent.season_proof and incumbent.upper_bound < math.inf:
            seasons, until = self._by_season(incumbent.season_proof, cells, alive, incumbent.upper_bound, goal)
            cut = replace(self.cut(np.zeros(len(alive)), alive, lost), seasons=seasons, until=until)
        return Outcome(incumbent.lifetime / goal, incumbent.upper_bound / goal, cut)

    def _cells(self, supply: SeasonalSupply, choice: Choice, lost: int | None, loan: float) -> tuple[Cells, np.ndarray]:
        """By battery, and which are alive. A loan is a charge that never sleeps away. Other stand-ins are on mains."""
        nodes, more = self.nodes[: self.limited], (0, len(self.network.battery) - self.limited)
        budgets, playing = supply.budgets(choice, lost, loan)[nodes], supply.playing(choice, lost)[nodes]
        own, lent = supply.cells(choice).of(nodes), budgets.clip(0)
        battery, capacity = (np.pad(np.where(playing, a, lent), more, constant_values=math.inf) for a in own[1:3])
        harvest, sleep = (np.pad(rate * playing, more) for rate in own[3:])
        return Cells(supply.calendar, battery, capacity, harvest, sleep), np.pad(
            budgets >= 0, more, constant_values=True
        )

    def _among(self, mixes: Mixes, alive: np.ndarray) -> Mixes | None:
        by_block = [self.among(mix, alive) for mix in mixes.by_block]
        return mixes._replace(by_block=by_block) if all(mix.columns.size for mix in by_block) else None

    def _result(self, incumbent: SeasonIncumbent) -> Result:
        slots, _, columns, is_overdrawn = season_slots(self.network, self.whole, incumbent)
        self.check(columns, is_overdrawn and incumbent.mixes is not None)
        repeats_from = incumbent.mixes.timeline.repeats_from if incumbent.mixes else None
        return unproved(self.network.instance, slots, incumbent.lifetime, repeats_from)

    def _by_season(
        self, proof: Proof, cells: Cells, alive: np.ndarray, bound: float, goal: float
    ) -> tuple[list[SeasonCut], float]:
        """Also gives the time at which the cells fall furthest short, which may be a winter before the goal."""
        calendar, proof = cells.calendar, proof._replace(prices=proof.prices * alive)

        def covered(time: float) -> float:
            weights = inequality(cells, proof, time)
            worth = [
                weight[weight > 0] @ amount[weight > 0] for weight, amount in zip(weights[:4], cells[1:], strict=True)
            ]
            return (sum(worth[:3]) - worth[3]) / weights.need if weights.need else math.inf

        ends = calendar.season_at(min(bound, goal)) + np.linspace(1, calendar.count, MOST_ENDS).round().astype(int)
        until = min(sorted({goal, *np.minimum(calendar.start(ends), goal).tolist()}, reverse=True), key=covered)
        entries, earlier = [], np.zeros(len(alive))
        for season, block in zip(proof.timeline.starts.tolist(), proof.timeline.blocks.tolist(), strict=True):
            if (start := calendar.start(season)) < until:
                prices, is_full = proof.prices[block], cells.without_ceiling(np.array([start]))[0] > cells.capacity
                full = list(self.named((prices > earlier) & is_full))
                entries.append(SeasonCut(season, self.named(prices), float(proof.costs[block]), full))
                earlier = prices
        return entries, until
