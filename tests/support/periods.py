"""Tiny period problems, and their optimum by listing every role, source and route. Plain Python."""

import functools
import itertools
import math
import operator
import random
from typing import NamedTuple

from colgen import Instance, Role, Sensor, Sink, Target
from colgen.documents.energy import EnergyModel
from tests.support.enumeration import battery_of, choices_of, links_of, targets_of
from tests.support.geometry import distance
from tests.support.tiny import tiny_instance

MOST_SEQUENCES = 100_000


class Case(NamedTuple):
    instance: Instance
    model: str
    periods: int
    period_length: float
    energy: EnergyModel

    def settings(self, **changes):
        return self._asdict() | {"threads": 1} | changes


@functools.cache
def tiny_case(seed, model):
    """Batteries last a period or two, and traffic is anything from negligible to as dear as being awake."""
    draw = random.Random(f"{seed}{model}")
    energy = EnergyModel(
        activation=draw.choice([0.0, 0.05, 0.3]),
        penalty=draw.choice([0.7, 5.0, 100.0]),
        sensing_penalty=draw.choice([0.0, 0.02]),
        packet_bits=draw.choice([0.0, 0.05, 3.0, 9.0]),
        receive=draw.choice([0.2, 1.0]),
        transmit=((3.0, 0.3), (4.5, 0.9), (20.0, draw.choice([0.95, 2.5]))),
        efficiency=draw.choice([1.0, 0.9]),
    )
    count = 3 if model == "aguiar" or draw.random() < 0.4 else 4
    mixed = model != "nakamura2" and seed % 3 == 0
    instance = _mixed(seed, draw) if mixed else _plain(draw, count, ["heat", "gas"] if model == "aguiar" else [None])
    while not mixed and sum(a != b for a, b in links_of(instance)) > (6 if model == "aguiar" else 9):
        instance = instance.replace(radio_range=instance.radio_range * 0.95)  # or there are too many routes to list
    if model == "aguiar" and "gas" in instance.arrays.kinds:
        energy = energy.replace(sampling={"gas": 0.4})
    case = Case(instance, model, 1, 1.0, energy)
    actions = len(_Enumeration(case).actions)
    periods = max(count for count in range(2, 6) if count == 2 or actions**count < MOST_SEQUENCES)
    return case if model == "static" else case._replace(periods=periods)


def _mixed(seed, draw):
    """Cameras, continuous roles, obstacles, listed links and mains."""
    instance = tiny_instance(seed)
    first, *others = instance.sensors[:3]
    sensors = (Sensor(first.id, first.x, first.y, first.z, roles=first.roles, battery=draw.uniform(2.4, 4)), *others)
    ids = {node.id for node in (*sensors, *instance.sinks)}
    links = instance.links and tuple(link for link in instance.links if ids.issuperset(link))
    return instance.replace(sensors=sensors, links=links)


def _plain(draw, count, kinds):
    def point():
        return round(draw.uniform(0, 7), 2), round(draw.uniform(0, 7), 2)

    def role(reach, power):
        if kinds == [None]:
            return Role(range=reach, power=power)
        return Role(senses={"heat": reach, "gas": 1.4 * reach}, power=power)

    return Instance(
        radio_range=draw.uniform(3.5, 6.5),
        roles=(role(5.0, 1.0), role(3.0, 0.55))[: draw.choice([1, 1, 2])],
        sensors=tuple(
            Sensor(f"s{i}", *point(), mains=True)
            if i and draw.random() < 0.08
            else Sensor(f"s{i}", *point(), battery=draw.choice([1.5, 2.4, 2.7, 3.5, 6.0]))
            for i in range(count)
        ),
        targets=tuple(Target(f"t{i}", *point(), kind=kinds[i % len(kinds)]) for i in range(draw.randint(2, 6))),
        sinks=tuple(Sink(f"b{i}", *point()) for i in range(draw.choice([0, 1, 1, 1, 1, 2]))),
        degree=draw.choice([1, 1, 1, 2]),
        coverage=draw.choice([1.0, 1.0, 0.6]),
    )


class Action(NamedTuple):
    """One period. The tuples are by sensor."""

    choices: tuple
    sources: tuple  # (sensor number, kind)
    energy: tuple  # without waking
    longest_hop: tuple


def least_objective(case, slack=1e-11):
    """`slack` is the share by which a battery may be overdrawn."""
    return _Enumeration(case).best(only_covered=False, slack=slack)


def can_cover(case, slack=1e-11):
    """Whether every one of the case's periods can meet the coverage rule."""
    return _Enumeration(case).best(only_covered=True, slack=slack) < math.inf


def _frugal(actions):
    """Without the actions that another beats on every sensor's energy and hops, in the same roles."""
    kept = []
    for action in sorted(actions, key=lambda action: sum(action.energy)):
        rivals = (other.energy + other.longest_hop for other in kept if other.choices == action.choices)
        if not any(all(map(operator.le, rival, action.energy + action.longest_hop)) for rival in rivals):
            kept.append(action)
    return kept


class _Enumeration:
    def __init__(self, case):
        self.case, self.energy, instance = case, case.energy, case.instance
        self.sensors, self.targets = instance.sensors, targets_of(instance)
        self.nodes = {node.id: node for node in (*instance.sensors, *instance.sinks)}
        self.battery = [battery_of(instance, sensor) * case.energy.efficiency for sensor in self.sensors]
        self.routed = bool(instance.sinks) and case.model != "static"
        self.links = links_of(instance) if self.routed else set()
        self.actions = list(self._actions())

    def _actions(self):
        case = self.case
        own = [choices_of(case.instance, s) if b else [] for s, b in zip(self.sensors, self.battery, strict=True)]
        for choices in itertools.product(*([None, *each] for each in own)):
            awake = [i for i, choice in enumerate(choices) if choice]
            if case.model == "aguiar":
                able = {(i, t.kind) for i in awake for t in self.targets if t.id in choices[i].senses}
                subsets = [c for size in range(len(able) + 1) for c in itertools.combinations(able, size)]
            else:
                subsets = [tuple((i, None) for i in awake)]
            ids = {self.sensors[i].id for i in awake}
            for sources in subsets:
                routings = itertools.product(*(list(self._paths([self.sensors[i].id], ids)) for i, _ in sources))
                yield from _frugal(self._priced(choices, sources, paths) for paths in routings)

    def _paths(self, path, awake):
        if not self.routed or isinstance(self.nodes[path[-1]], Sink):
            yield path
            return
        for name, node in self.nodes.items():
            if name not in path and (path[-1], name) in self.links and (name in awake or isinstance(node, Sink)):
                yield from self._paths([*path, name], awake)

    def _priced(self, choices, sources, paths):
        model, length = self.energy, self.case.period_length * (self.case.model != "static")
        energy = {s.id: c.power * length if c else 0.0 for s, c in zip(self.sensors, choices, strict=True)}
        hop = dict.fromkeys(energy, 0.0)
        for (_, kind), path in zip(sources, paths, strict=True):
            air = length * model.sampling.get(kind, model.samples_per_minute) * model.packet_bits / 60
            for a, b in itertools.pairwise(path):
                apart = model.transmit[-1][0] if self.nodes[a].x is None else distance(self.nodes[a], self.nodes[b])
                energy[a] += air * next(current for reach, current in model.transmit if apart <= reach)
                hop[a] = max(hop[a], apart)
                if b in energy:
                    energy[b] += air * model.receive
        return Action(choices, sources, tuple(energy.values()), tuple(hop.values()))

    def _lacking(self, choices, sources, shares):
        def senses(i, kind, target):
            if target.id not in choices[i].senses or (self.case.model == "aguiar" and kind != target.kind):
                return False
            role = self.case.instance.roles_of(self.sensors[i])[choices[i].role]
            return shares[i] == 1 or distance(self.sensors[i], target) <= role.range * shares[i]

        return [max(t.degree - sum(senses(i, kind, t) for i, kind in sources), 0) for t in self.targets]

    def best(self, only_covered, slack):
        case, energy, count = self.case, self.energy, len(self.sensors)
        required = math.ceil(case.instance.coverage * len(self.targets) - 1e-9)

        def cost(action, shares):
            lacking = self._lacking(action.choices, action.sources, shares)
            if only_covered:
                return 0.0 if lacking.count(0) >= required else math.inf
            sensing = energy.sensing_penalty * len(action.sources) * (case.model == "aguiar")
            return sum(action.energy) + energy.penalty * sum(lacking) + sensing

        ranked = sorted(((cost(action, [1] * count), action) for action in self.actions), key=lambda pair: pair[0])
        if only_covered:
            ranked = [(0.0, action) for action in _frugal([action for price, action in ranked if not price])]

        @functools.cache
        def onward(left, spent, before):
            if not left:
                return 0.0
            best, shrinking = math.inf, case.model == "nakamura2"
            shares = [
                max(1 - used / battery, 0) if shrinking and used else 1
                for used, battery in zip(spent, self.battery, strict=True)
            ]
            # With a margin, since this only spares the exact test below.
            room = [battery * (1 + slack + 1e-9) - used for used, battery in zip(spent, self.battery, strict=True)]
            for at_full_range, action in ranked:
                if at_full_range + (left - 1) * ranked[0][0] >= best:
                    break
                if any(map(operator.gt, action.energy, room)):
                    continue
                now = tuple(choice is not None for choice in action.choices)
                waking = [energy.activation * (a and not b) for a, b in zip(now, before, strict=True)]
                after = tuple(float(f"{sum(each):.13e}") for each in zip(spent, waking, action.energy, strict=True))
                if any(used > battery * (1 + slack) for used, battery in zip(after, self.battery, strict=True)):
                    continue
                hops = zip(action.longest_hop, shares, strict=True)
                if shrinking and any(hop > case.instance.radio_range * share for hop, share in hops):
                    continue
                price = (cost(action, shares) if shrinking else at_full_range) + sum(waking) * (not only_covered)
                best = min(best, price + onward(left - 1, after, now))
            return best

        return onward(case.periods, (0.0,) * count, (False,) * count)
