"""One compiled network, on which budgets are tried against the goal. Its schedules serve again in later trials."""

import contextlib
import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.advice.upgrade.supply import Supply
from colgen.documents.purchase import Cut
from colgen.documents.result import OPTIMALITY_GAP, Result, Slot
from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.errors import SolverError
from colgen.lifetime import kinds
from colgen.lifetime.driver import Method, WarmStart, optimise
from colgen.lifetime.stand_ins import WithStandIns, with_stand_ins
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.version import __version__
from pricing.columns import Columns, join_columns
from pricing.milp.solvers import Solvers
from pricing.support.deadline import Deadline
from pricing.support.sparse import totals

SLACK = 1e-7  # a bound refutes the goal only if it is lower by this share, so that rounding errors refute nothing
LATEST = -1


class TestbedParams(NamedTuple):
    depth: float = 0.5  # a cut is deep enough once its bound proves this share of the best schedule's shortfall
    deepening_rounds: int = 8  # or after so many more rounds


PARAMS = TestbedParams()


class Settings(NamedTuple):
    threads: int
    seed: int


class Witness(NamedTuple):
    """A schedule that lasts until the goal."""

    result: Callable[[], Result]  # it is written out only if it is wanted
    used: np.ndarray  # by node
    spent: np.ndarray  # by node; infinite where the total does not tell what a node needs


class Outcome(NamedTuple):
    """The two bounds are shares of the goal. The `cut` is valid, whether or not it refutes these budgets."""

    lifetime: float
    bound: float
    cut: Cut | None = None
    witness: Witness | None = None
    hint: Cut | None = None  # it prices more nodes than the `cut`, but refutes nothing

    @property
    def is_refuted(self) -> bool:
        return self.bound < 1 - 2 * SLACK


class UntilGoal(Incumbent):
    """It ends the solve once the goal is reached or refuted. For a deep cut, it lets the bound fall some more."""

    def __init__(self, supplies: Any, goal: float, deadline: Deadline, deep: bool) -> None:
        super().__init__(supplies, 2 * SLACK, deadline)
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
        self.network = network = with_stand_ins(compile_network(instance, optional), catalogue.prices_sinks)
        self.whole = kinds.subproblem_of(network, settings.seed)
        if instance.barriers:
            from colgen.lifetime.separators import with_separators

            self.whole = with_separators(network, self.whole, None, clock)
        sinks = network.sinks if isinstance(network, WithStandIns) else 0
        self._skippable = network.skippable.tolist() if isinstance(network, WithStandIns) else []
        sensors, sink_ids = instance.arrays.sensor_ids, instance.arrays.sink_ids
        self.nodes = np.array([catalogue.number[name] for name in (*sensors, *sink_ids[:sinks])])  # by battery
        self.limited = len(sensors) + sinks * catalogue.prices_sinks  # a choice decides the first so many batteries
        self._free_sinks = [] if catalogue.prices_sinks else [catalogue.number[name] for name in sink_ids]
        offered = {name for name in sensors if catalogue.is_offered[catalogue.number[name]]}
        self._present = sorted(offered - set(optional)) if instance.always_on else []
        self._earlier: dict[int | None, Any] = {}  # the last schedule after each loss, and the latest of all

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
        goal, battery = supply.goal, Budgets(self.network.battery, self.network.net_harvest).over(supply.goal)
        battery[: self.limited] = supply.budgets(choice, lost, loan)[self.nodes[: self.limited]]
        alive, incumbent = battery >= 0, UntilGoal(Budgets(np.maximum(battery, 0)), goal, deadline, deep)
        known = [self.among(schedule, alive) for schedule in self.earlier(lost)]
        for schedule in known:
            incumbent.offer_schedule(schedule)
        if not incumbent.is_beyond_search():
            with self.method([schedule.columns for schedule in known]) as method:
                optimise(self.whole, alive, incumbent, method)
        lifetime, schedule = incumbent.lifetime, incumbent.schedule
        if lifetime and schedule.columns.batteries.sizes().all():
            self.remember(lost, schedule if lifetime < math.inf else _lasting(schedule, goal))
        is_reached = not loan and lifetime >= goal * (1 - OPTIMALITY_GAP / 2)
        if is_reached and (witness := self._witness(goal, choice, schedule)):
            return Outcome(lifetime / goal, math.inf, witness=witness)
        cut = self.cut(incumbent.prices, alive, lost) if incumbent.upper_bound < math.inf else None
        return Outcome(lifetime / goal, incumbent.upper_bound / goal, cut)

    def remember(self, lost: int | None, schedule: Any) -> None:
        self._earlier[lost] = self._earlier[LATEST] = schedule

    def earlier(self, lost: int | None) -> list[Any]:
        found = [self._earlier[key] for key in (lost, None, LATEST) if key in self._earlier]
        return list({id(schedule): schedule for schedule in found}.values())

    @staticmethod
    def among(schedule: Schedule, alive: np.ndarray) -> Schedule:
        """Without the slots that wake a node which is left out."""
        return schedule.select(np.flatnonzero(totals(schedule.columns.batteries, 1.0 * ~alive) == 0))

    @contextlib.contextmanager
    def method(self, known: list[Columns]) -> Iterator[Method]:
        (threads, seed), columns = self._settings, join_columns(*known)
        with contextlib.closing(Solvers("auto", threads, seed)) as solvers:
            kinds.choose_solver(self.network, solvers)
            yield Method("fast", solvers, threads, seed, warm=WarmStart(Schedule(columns, np.zeros(columns.size))))

    def check(self, columns: Columns, is_overdrawn: bool = False) -> None:
        if is_overdrawn or not self.whole.valid(columns).all():
            raise SolverError("internal error: a schedule fails its check; please report it with the instance")

    def used_by(self, columns: Columns) -> np.ndarray:
        """By node."""
        used, awake = np.zeros(self._catalogue.nodes, bool), columns.batteries.items
        used[self.nodes[awake[awake < self.limited]]] = used[self._free_sinks] = True
        return used

    def named(self, by_battery: np.ndarray) -> dict[str, float]:
        """By id, where it is not zero."""
        chosen = np.flatnonzero(by_battery[: self.limited]).tolist()
        return {self._catalogue.ids[self.nodes[i]]: float(by_battery[i]) for i in chosen}

    def cut(self, prices: np.ndarray, alive: np.ndarray, lost: int | None) -> Cut:
        catalogue, targets = self._catalogue, self.network.instance.arrays.target_ids
        absent = np.arange(catalogue.nodes) != lost
        absent[self.nodes[np.flatnonzero(alive[: self.limited])]] = absent[self._free_sinks] = False
        by_target = zip(self._skippable, prices[len(self.nodes) :].tolist(), strict=True)
        return Cut(
            prices=self.named(prices * alive),
            share_prices={targets[target]: price for target, price in by_target if price},
            absent=catalogue.names(absent),
            present=self._present,
            lost=None if lost is None else catalogue.ids[lost],
        )

    def _witness(self, goal: float, choice: Choice, schedule: Schedule) -> Witness | None:
        """Checked against the true batteries and harvests. Just short of the goal, less has been harvested."""
        catalogue, nodes = self._catalogue, self.nodes[: self.limited]
        battery, net_harvest = self.network.battery.copy(), self.network.net_harvest.copy()
        battery[: self.limited] = catalogue.by_node(catalogue.battery, choice)[nodes]
        net_harvest[: self.limited] = catalogue.by_node(catalogue.harvest - catalogue.sleep, choice)[nodes]
        schedule = _lasting(Schedule(self.whole.columns(schedule.columns.payload), schedule.durations), goal)
        self.check(schedule.columns)
        if (lifetime := min(Budgets(battery, net_harvest).lifetime_of(schedule), goal)) < goal * (1 - OPTIMALITY_GAP):
            return None
        schedule, spent = _lasting(schedule, lifetime), np.zeros(catalogue.nodes)
        spent[nodes] = schedule.spending(len(battery))[: self.limited] * (goal / lifetime)
        slots = partial(kinds.as_slots, self.network, schedule)
        return Witness(
            lambda: unproved(self.network.instance, slots()[0], lifetime), self.used_by(schedule.columns), spent
        )


def unproved(instance: Instance, slots: list[Slot], lifetime: float, repeats_from: int | None = None) -> Result:
    """A result that claims no bound."""
    is_endless = lifetime == math.inf
    return Result(
        name=instance.name,
        status="unbounded" if is_endless else "feasible",
        lifetime=lifetime,
        upper_bound=math.inf,
        gap=float(not is_endless),
        seconds=0.0,
        schedule=[replace(slot, season=slot.season or 0) for slot in slots] if instance.seasons else slots,
        repeats_from=repeats_from,
        version=__version__,
        time_unit=instance.rates.time_unit,
    )


def _lasting(schedule: Schedule, time: float) -> Schedule:
    durations = np.minimum(schedule.durations, 1e300)
    return Schedule(schedule.columns, durations / durations.sum() * time)
