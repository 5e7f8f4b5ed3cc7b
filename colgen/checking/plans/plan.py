"""Check a plan against the rules as printed.

This shares no logic with the models. It replays the plan from the instance and the energy model's constants, with
the geometry of the schedule checker.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import get_args

import numpy as np
from scipy.sparse import csr_array

from colgen.argument_types import checked
from colgen.checking.barriers import ENOUGH
from colgen.checking.clock import OutOfTimeError, deadline_after, past, proof_deadline
from colgen.checking.plans.hops import BrokenRuleError, Hops
from colgen.checking.plans.runs import RunCounter
from colgen.checking.rules import Rulebook, evidence_matrix
from colgen.checking.scene import TOLERANCE, Scene, at_fraction, bearings_of
from colgen.documents.energy import foreign_energy
from colgen.documents.plan import ModelName, Period, Plan, PlanStatus, Route
from colgen.network.instance import Instance
from colgen.network.values import LENGTH, shown

CAUSES = ("activation", "maintenance", "reception", "transmission")
OPTIMALITY_GAP = 1e-6


@checked
def verify_plan(instance: Instance, plan: Plan, *, bound: bool = False, time_limit: float | None = None) -> list[str]:
    """A sentence for each thing wrong with the plan or its figures.

    With `bound`, the bounds of a plan that is otherwise right are proved again. A check or a proof that `time_limit`
    (in seconds) cuts short is a fault. Without a limit, the proof has 600 seconds.
    """
    deadline = deadline_after(time_limit)
    scene = Scene(instance, past(deadline))
    try:
        faults = list(_setting_faults(instance, plan)) or _replay_faults(scene, plan)
    except OutOfTimeError:
        return ["the time limit came before the plan was checked"]
    if faults or not bound:
        return faults
    from colgen.checking.plans.bound import bound_faults

    return list(bound_faults(scene, plan, proof_deadline(deadline, time_limit)))


def _setting_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    """What leaves the plan's figures without a meaning."""
    if plan.model not in get_args(ModelName):
        yield f"the model {shown(plan.model)} is unknown"
    if plan.status not in get_args(PlanStatus):
        yield f"the status {shown(plan.status)} is unknown"
    if fault := LENGTH.fault(plan.period_length):  # beyond these lengths, charges could underflow or overflow
        yield f"the period length {fault}"
    if plan.model == "nakamura2" and instance.links is not None:
        yield "ranges cannot shrink in an instance that lists its links"
    if foreign := foreign_energy(instance, plan.energy_model):
        yield f"{foreign[1]}: {foreign[0]}"
    if any(longest is not None and longest < 1 for longest in (plan.max_awake_run, plan.max_watch_run)):
        yield "a longest run must be at least 1"
    if plan.model == "static" and (len(plan.periods) > 1 or plan.covered_periods_bound is not None):
        yield "the static model has a single period"
    if plan.covered_periods_bound is None and (keys := instance.rule_keys()):
        yield f"a plan for a given number of periods does not keep {keys[0]!r}"


def _replay_faults(scene: Scene, plan: Plan) -> list[str]:
    replay, faults = PlanRun(scene, plan), []
    for number, period in enumerate(plan.periods, 1):
        scene.check_clock()
        try:
            faults += [f"period {number}: {fault}" for fault in replay.run(period)]
        except BrokenRuleError as error:
            return [*faults, f"period {number}: {error}"]
    if plan.periods and replay.book:
        faults += replay.book.share_faults(replay.times_covered / len(plan.periods))
    return [*faults, *replay.battery_faults(), *replay.total_faults(), *_claim_faults(plan)]


class PlanRun:
    """Takes a plan's periods in order, and adds up what each sensor spends."""

    def __init__(self, scene: Scene, plan: Plan) -> None:
        instance = scene.instance
        self.instance, self.plan, self.energy, self.scene = instance, plan, plan.energy_model, scene
        arrays = instance.arrays
        self.battery = dict(zip(arrays.sensor_ids, (self.scene.battery * self.energy.efficiency).tolist(), strict=True))
        self.sinks, self.book = set(arrays.sink_ids), Rulebook(scene)
        self.times_covered = np.zeros(len(scene.degree))
        self.by_cause: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(CAUSES, 0.0))
        self.spent: dict[str, float] = {}  # by sensor, before the period that is being replayed
        self.history: dict[str, dict[int, float]] = defaultdict(dict)  # the same after each period awake, by its number
        self.periods, self.total = 0, 0.0
        self.before: dict[str, int] = {}
        self.penalties, self.unmet = 0.0, 0
        self.runs, self.per_power = RunCounter(instance, plan), instance.rates.per_power
        self.role, self.hop = functools.cache(self._role), functools.cache(Hops(self.scene, self.energy).hop)

    def run(self, period: Period) -> Iterator[str]:
        if stray := period.settings.keys() - period.roles.keys():
            yield f"there are settings for {shown(min(stray))}, which is not awake"
        in_reach = {name: self._wake(name, period) for name in period.roles}
        for route in period.routes:
            self._send(route, period)
        yield from self._source_faults(period)
        evidence = self._evidence(period, in_reach)
        yield from self._coverage_faults(period, evidence)
        yield from self._rule_faults(period, evidence)
        yield from self.runs.faults(period, lambda name: self._chosen(name, period)[1])
        energy = 0.0
        for name in period.roles:
            spent = self.history[name][self.periods] = sum(self.by_cause[name].values())
            energy, self.spent[name] = energy + (spent - self.spent.get(name, 0.0)), spent
        self.before, self.periods, self.total = period.roles, self.periods + 1, self.total + energy
        yield from _differs("the energy", energy, period.energy, self.total)

    def _share(self, name: str) -> float:
        """Of its full ranges, what a sensor has at the start of this period."""
        used = self.spent.get(name, 0.0) / self.battery[name]
        return 1 - used + 5e-10 if self.plan.model == "nakamura2" and used else 1.0

    def _wake(self, name: str, period: Period) -> np.ndarray:
        """Charge a sensor for being awake, and return the spots within its reach."""
        if not self.battery.get(name):
            cause = "is awake, but its battery is empty" if name in self.battery else "is not in the instance"
            raise BrokenRuleError(f"sensor {shown(name)} {cause}")
        power, targets, needs = self._chosen(name, period)
        power *= self.per_power
        self.by_cause[name]["activation"] += self.energy.activation * (name not in self.before)
        self.by_cause[name]["maintenance"] += power * self.plan.period_length * (self.plan.model != "static")
        return targets[needs <= self._share(name) * TOLERANCE] if self.plan.model == "nakamura2" else targets

    def _chosen(self, name: str, period: Period) -> tuple[float, np.ndarray, np.ndarray]:
        chosen = period.settings.get(name, {})
        return self.role(name, period.roles[name], chosen.get("bearing"), chosen.get("range"))

    def _role(
        self, name: str, index: int, bearing: float | None, reach: float | None
    ) -> tuple[float, np.ndarray, np.ndarray]:
        number = self.scene.sensor_number[name]
        roles = self.scene.roles_of(number)
        if not 0 <= index < len(roles):
            raise BrokenRuleError(f"sensor {shown(name)} has no role {index}")
        role = roles[index]
        facing = [b for b in bearings_of(role) if bearing is None or abs(math.remainder(bearing - b, 360)) <= 1e-6]
        if len(facing) != 1:
            raise BrokenRuleError(f"sensor {shown(name)} needs one of its role's bearings in the settings")
        targets, needs = self.scene.spots_of(number, role, facing[0])
        if role.continuous is None:
            return role.power, targets, needs
        if reach is None or not 0 <= reach <= role.longest_range * TOLERANCE:
            raise BrokenRuleError(f"sensor {shown(name)} needs a range that its role allows in the settings")
        power, within = at_fraction(role, targets, needs, min(reach / role.longest_range, 1.0))
        return power, within, needs[np.isin(targets, within)]

    def _send(self, route: Route, period: Period) -> None:
        routed = bool(self.sinks) and self.plan.model != "static"
        if not route.path or (route.path[-1] not in self.sinks if routed else len(route.path) > 1):
            fault = "does not end at a sink" if routed else "must be its source alone"
            raise BrokenRuleError(f"the route {shown(route.path)} {fault}")
        for name in route.path[: -1 if routed and len(route.path) > 1 else None]:
            if name not in period.roles:
                raise BrokenRuleError(f"the route {shown(route.path)} needs {shown(name)}, not an awake sensor")
        usual = self.energy.samples_per_minute
        rate = usual if route.kind is None else self.energy.sampling.get(route.kind, usual)
        air = self.plan.period_length * rate * self.energy.packet_bits / (60 * self.energy.bits_per_second)
        air *= self.energy.per_current(self.per_power)
        for sender, receiver in itertools.pairwise(route.path):
            current, needs = self.hop(sender, receiver)
            if needs > self._share(sender) * TOLERANCE:
                raise BrokenRuleError(f"{shown(receiver)} is beyond the radio range of {shown(sender)}")
            self.by_cause[sender]["transmission"] += current * air
            if receiver not in self.sinks:
                self.by_cause[receiver]["reception"] += self.energy.receive * air

    def _source_faults(self, period: Period) -> Iterator[str]:
        routes = Counter((route.path[0], route.kind) for route in period.routes)
        kinds = self.instance.arrays.kinds if self.plan.model == "aguiar" else [None]
        for (name, kind), count in routes.items():
            if count > 1:
                yield f"sensor {shown(name)} is the source of {count} routes for the same data"
            if kind not in kinds:
                yield f"the route from {shown(name)} has the unknown kind {shown(kind)}"
        if self.plan.model == "aguiar":
            self.penalties += self.energy.sensing_penalty * len(routes)
        else:
            yield from (f"sensor {shown(name)} has no route" for name in period.roles if (name, None) not in routes)

    def _evidence(self, period: Period, in_reach: dict[str, np.ndarray]) -> csr_array:
        """By awake sensor and spot. Only a source senses, and in Aguiar's model only the kinds that it sends."""
        kinds, sent = self.instance.arrays.kinds, {(route.path[0], route.kind) for route in period.routes}
        sources, sensed, evidence = {name for name, _ in sent}, [], []
        for name, spots in in_reach.items():
            if self.plan.model == "aguiar":
                spots = spots[np.array([(name, kind) in sent for kind in kinds])[self.scene.spot_kind[spots]]]
            sensed.append(spots if name in sources else spots[:0])
            evidence.append(self.book.evidence(self.scene.sensor_number[name], period.roles[name], sensed[-1]))
        return evidence_matrix(sensed, evidence, len(self.scene.spot_xyz))

    def _rule_faults(self, period: Period, evidence: csr_array) -> Iterator[str]:
        if fault := self.book.sink_fault(period.sinks):
            yield fault
        elif self.instance.active_sinks and (idle := {r.path[-1] for r in period.routes} - {*(period.sinks or ())}):
            yield f"a route ends at {shown(min(idle))}, which is not in use"
        if self.book:
            sensors = np.array([self.scene.sensor_number[name] for name in period.roles], int)
            yield from self.book.faults(sensors, np.array(list(period.roles.values()), int), evidence)

    def _coverage_faults(self, period: Period, evidence: csr_array) -> Iterator[str]:
        arrays, degree = self.instance.arrays, self.scene.degree
        lacking = np.ceil(degree * ENOUGH - np.bincount(evidence.indices, evidence.data, len(degree))[: len(degree)])
        self.times_covered += lacking <= 0
        unmet = {arrays.target_ids[i]: int(lacking[i]) for i in np.flatnonzero(lacking > 0)}
        self.penalties += self.energy.penalty * sum(unmet.values())
        self.unmet += len(unmet)
        if unmet != period.unmet:
            name = min(name for name, _ in unmet.items() ^ period.unmet.items())
            yield f"point {shown(name)} lacks {unmet.get(name, 0)} sensors, but {period.unmet.get(name)} is given"
        if period.covered != (len(lacking) - len(unmet) >= self.scene.required):
            yield f"it is {'' if period.covered else 'not '}marked as covered, with {len(unmet)} points unmet"

    def battery_faults(self) -> Iterator[str]:
        for name in sorted(self.plan.sensors.keys() ^ self.by_cause.keys()):
            yield f"sensors: {shown(name)} must be listed exactly if it is ever awake"
        for name, causes in self.by_cause.items():
            self.scene.check_clock()
            battery, total, stated = self.battery[name], self.spent[name], self.plan.sensors.get(name)
            if total > battery * TOLERANCE:
                yield f"sensor {shown(name)} spends {total:.12g}, but its battery gives {battery:.12g}"
            if stated is None:
                continue
            for cause, amount in causes.items():
                yield from _differs(f"the {cause} energy of {shown(name)}", amount, getattr(stated, cause))
            spent = np.bincount(list(self.history[name]), list(self.history[name].values()), self.periods)
            left = battery - np.maximum.accumulate(spent) if battery < math.inf else spent[:0]
            given = stated.charge_left or []
            if len(given) != len(left) or not (np.abs(left - given) <= 1e-8 * battery).all():
                yield f"the charge left in {shown(name)} is {shown(left.tolist())}, but is given as {shown(given)}"

    def total_faults(self) -> Iterator[str]:
        plan, energy = self.plan, sum(self.spent.values())
        points = len(plan.periods) * len(self.scene.degree)
        yield from _differs("the energy", energy, plan.energy)
        yield from _differs("the objective", energy + self.penalties, plan.objective)
        yield from _differs("unmet_percent", 100 * self.unmet / max(points, 1), plan.unmet_percent)
        yield from _differs("covered_periods", sum(period.covered for period in plan.periods), plan.covered_periods)
        if plan.awake != (awake := [len(period.roles) for period in plan.periods]):
            yield f"the sensors awake number {shown(awake)}, but are given as {shown(plan.awake)}"


def _claim_faults(plan: Plan) -> Iterator[str]:
    if not 0 <= plan.lower_bound <= plan.objective * TOLERANCE:
        yield f"the lower bound {plan.lower_bound:.10g} is not between 0 and the objective {plan.objective:.10g}"
    if plan.covered_periods_bound is None:
        reached, limit = plan.lower_bound, plan.objective
        if not plan.periods or plan.status == "infeasible":
            yield "a plan for a given number of periods has at least one, and is never infeasible"
    else:
        reached, limit = plan.covered_periods, plan.covered_periods_bound
        # A pause would let sensors break their runs, which the bound does not allow for.
        if skipped := [number for number, period in enumerate(plan.periods, 1) if not period.covered]:
            yield f"a plan for the most periods covers them all without a pause, but not period {skipped[0]}"
        if reached > limit:
            yield f"{reached} periods are covered, which exceeds their bound of {limit}"
        if (plan.status == "infeasible") != (limit == 0):
            yield f"the status is {plan.status}, but the bound on the covered periods is {limit}"
    gap = 1 - reached / limit if 0 <= reached < limit else 0.0
    if not abs(gap - plan.gap) <= OPTIMALITY_GAP:
        yield f"the gap is {gap:.6g}, but is given as {plan.gap:.6g}"
    if plan.status == "optimal" and gap > OPTIMALITY_GAP:
        yield f"the status is optimal, but the gap is {gap:.6g}"


def _differs(what: str, true: float, given: float, scale: float = 0.0) -> Iterator[str]:
    if not math.isclose(true, given, rel_tol=1e-9, abs_tol=1e-9 * scale):
        yield f"{what} is {true:.12g}, but is given as {given:.12g}"
