"""One compiled network, on which budgets are tried against the goal. Its schedules serve again in later trials."""

import contextlib
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.supply import Supply
from colgen.documents.purchase import Cut
from colgen.documents.result import OPTIMALITY_GAP, Slot
from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.errors import SolverError
from colgen.lifetime import kinds
from colgen.lifetime.driver import Method, WarmStart, optimise
from colgen.lifetime.stand_ins import WithStandIns, with_stand_ins
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from pricing.columns import join_columns
from pricing.milp.solvers import Solvers
from pricing.support.deadline import Deadline

SLACK = 1e-7  # a bound refutes the goal only if it is lower by this share, so that rounding errors refute nothing


class TestbedParams(NamedTuple):
    depth: float = 0.7  # a cut is deep enough once its bound shows this share of what the best schedule falls short
    deepening_rounds: int = 30  # or after so many more rounds


PARAMS = TestbedParams()


class Settings(NamedTuple):
    threads: int
    seed: int


class Witness(NamedTuple):
    """A schedule that lasts until the goal."""

    testbed: "Testbed"
    schedule: Schedule
    used: np.ndarray  # by node
    spent: np.ndarray  # by node

    def slots(self) -> list[Slot]:
        return kinds.as_slots(self.testbed.network, self.schedule)[0]


class Outcome(NamedTuple):
    """The two bounds are shares of the goal. The `cut` is valid, whether or not it refutes these budgets."""

    lifetime: float
    bound: float
    cut: Cut | None = None
    witness: Witness | None = None

    @property
    def is_refuted(self) -> bool:
        return self.bound < 1 - 2 * SLACK


class _UntilGoal(Incumbent):
    """It ends the solve once the goal is reached or refuted. For a deep cut, it lets the bound fall some more."""

    def __init__(self, budgets: Budgets, goal: float, deadline: Deadline, deep: bool) -> None:
        super().__init__(budgets, 2 * SLACK, deadline)
        self._goal, self._rounds_left = goal, PARAMS.deepening_rounds * deep

    def end_round(self, step: str) -> None:
        self._rounds_left -= self.upper_bound < self._goal
        super().end_round(step)

    def is_beyond_search(self) -> bool:
        if self.upper_bound >= self._goal * (1 - 2 * SLACK):
            return self.lifetime >= self._goal * (1 - 1e-12)
        return self._rounds_left <= 0 or self._goal - self.upper_bound >= PARAMS.depth * (self._goal - self.lifetime)


class Testbed:
    """Budgets until the goal stand for batteries, so that the network has neither sleep nor harvest."""

    def __init__(
        self, catalogue: Catalogue, instance: Instance, optional: Collection[str], settings: Settings, clock: Deadline
    ) -> None:
        """Where sensors are always on, the `optional` ones may sleep all the same."""
        self._catalogue, self._settings = catalogue, settings
        self.network = network = with_stand_ins(compile_network(instance, optional), prices_sinks(catalogue))
        self._whole = kinds.subproblem_of(network, settings.seed)
        if instance.barriers:
            from colgen.lifetime.separators import with_separators

            self._whole = with_separators(network, self._whole, None, clock)
        sinks, self._skippable = (network.sinks, network.skippable) if isinstance(network, WithStandIns) else (0, ())
        sensors, sink_ids = instance.arrays.sensor_ids, instance.arrays.sink_ids
        self._nodes = np.array([catalogue.number[name] for name in (*sensors, *sink_ids[:sinks])])  # by battery
        self._limited = len(sensors) + sinks * prices_sinks(catalogue)  # the batteries that a choice decides
        self._free_sinks = [catalogue.number[name] for name in sink_ids if not prices_sinks(catalogue)]
        offered = {name for name in sensors if catalogue.is_offered[catalogue.number[name]]}
        self._present = sorted(offered - set(optional)) if instance.always_on else []
        self._earlier: dict[int | None, Schedule] = {}  # by the node that was lost
        self._latest = NO_SCHEDULE

    def run(
        self,
        supply: Supply,
        choice: Choice,
        lost: int | None,
        deadline: Deadline,
        loan: float = 0.0,
        deep: bool = False,
    ) -> Outcome:
        """A trial with a `loan` gives no witness."""
        goal, nodes = supply.goal, self._nodes[: self._limited]
        battery = Budgets(self.network.battery, self.network.net_harvest).over(goal)
        battery[: len(nodes)] = supply.budgets(choice, lost, loan)[nodes]
        alive = battery >= 0
        incumbent = _UntilGoal(Budgets(np.maximum(battery, 0)), goal, deadline, deep)
        known = self._known(lost, alive)
        for schedule in known:
            incumbent.offer_schedule(schedule)
        if not incumbent.is_beyond_search():
            self._solve(incumbent, alive, known)
        if (schedule := incumbent.schedule).columns.batteries.sizes().all() and schedule.columns.size:
            self._latest = self._earlier[lost] = _lasting(schedule, goal * min(incumbent.lifetime / goal, 1e3))
        if not loan and incumbent.lifetime >= goal * (1 - OPTIMALITY_GAP / 2):
            witness = self._witness(goal, choice, _lasting(schedule, min(incumbent.lifetime, goal)))
            return Outcome(incumbent.lifetime / goal, math.inf, witness=witness)
        cut = self._cut(incumbent.prices, alive, lost) if incumbent.upper_bound < math.inf else None
        return Outcome(incumbent.lifetime / goal, incumbent.upper_bound / goal, cut)

    def _known(self, lost: int | None, alive: np.ndarray) -> list[Schedule]:
        """Earlier schedules, without the slots that wake a node which is left out."""
        known = []
        for schedule in {id(s): s for s in (self._earlier.get(lost), self._earlier.get(None), self._latest)}.values():
            if schedule is not None and schedule.columns.size:
                awake = schedule.columns.batteries
                known.append(schedule.select(np.flatnonzero(np.minimum.reduceat(alive[awake.items], awake.start[:-1]))))
        return [schedule for schedule in known if schedule.columns.size]

    def _solve(self, incumbent: Incumbent, alive: np.ndarray, known: list[Schedule]) -> None:
        threads, seed = self._settings
        columns = join_columns(*(schedule.columns for schedule in known))
        warm = WarmStart(Schedule(columns, np.zeros(columns.size)))
        with contextlib.closing(Solvers("auto", threads, seed)) as solvers:
            kinds.choose_solver(self.network, solvers)
            optimise(self._whole, alive, incumbent, Method("fast", solvers, threads, seed, warm=warm))

    def _witness(self, goal: float, choice: Choice, schedule: Schedule) -> Witness | None:
        """Checked against the true batteries and harvests. Just short of the goal, less has been harvested."""
        catalogue, network, nodes = self._catalogue, self.network, self._nodes[: self._limited]
        if not self._whole.valid(schedule.columns).all():
            raise SolverError("internal error: a slot is not a configuration; please report it with the instance")
        battery, net_harvest = network.battery.copy(), network.net_harvest.copy()
        battery[: len(nodes)] = catalogue.by_node(catalogue.battery, choice)[nodes]
        net_harvest[: len(nodes)] = catalogue.by_node(catalogue.harvest - catalogue.sleep, choice)[nodes]
        schedule = Schedule(self._whole.columns(schedule.columns.payload), schedule.durations)
        lifetime = Budgets(battery, net_harvest).lifetime_of(schedule)
        if lifetime < goal * (1 - OPTIMALITY_GAP):
            return None
        schedule = _lasting(schedule, min(lifetime, goal))
        used, spent, awake = (
            np.zeros(catalogue.nodes, bool),
            np.zeros(catalogue.nodes),
            schedule.columns.batteries.items,
        )
        used[[*nodes[awake[awake < len(nodes)]], *self._free_sinks]] = True
        spent[nodes] = schedule.spending(len(battery))[: len(nodes)]
        return Witness(self, schedule, used, spent)

    def _cut(self, prices: np.ndarray, alive: np.ndarray, lost: int | None) -> Cut:
        catalogue, nodes = self._catalogue, self._nodes[: self._limited]
        absent = np.arange(catalogue.nodes) != lost
        absent[[*nodes[alive[: len(nodes)]], *self._free_sinks]] = False
        targets = [self.network.instance.arrays.target_ids[target] for target in self._skippable]
        priced = np.flatnonzero((prices * alive)[: len(nodes)] > 0).tolist()
        return Cut(
            prices={catalogue.ids[nodes[i]]: float(prices[i]) for i in priced},
            share_prices={
                t: price for t, price in zip(targets, prices[len(self._nodes) :].tolist(), strict=True) if price
            },
            absent=catalogue.names(absent),
            present=self._present,
            lost=None if lost is None else catalogue.ids[lost],
        )


def prices_sinks(catalogue: Catalogue) -> bool:
    """Whether sinks come and go as stand-ins, whose time in use has a price. With traffic that would be far slower."""
    return catalogue.whole.traffic is None and bool(
        (catalogue.is_sink & (catalogue.is_offered | catalogue.may_be_lost)).any()
    )


def _lasting(schedule: Schedule, time: float) -> Schedule:
    durations = np.minimum(schedule.durations, 1e300)
    return Schedule(schedule.columns, durations / durations.sum() * time)
