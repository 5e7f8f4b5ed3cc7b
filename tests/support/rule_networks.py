"""Tiny random networks that mix all the keys of rules, with and without sleep, harvest, traffic and heads."""

import contextlib
import random

from msgspec.structs import replace

from colgen import Area, Barrier, Detection, InputError, Rule, Sink
from tests.support.energy_networks import with_budgets, with_traffic
from tests.support.rule_enumeration import Variant
from tests.support.tiny import Draw, combinations, remembered

KEYS = ("rules", "conflict_range", "min_share", "active_sinks", "detection", "barriers")
MOST_COMBINATIONS = 1100


@remembered
def rule_instance(seed, *, keys=None, energy=True):
    """Most have a configuration. Without `keys`, it has the key `KEYS[seed % 6]` and each other one by chance.

    Without `energy` it has batteries alone, and sensors may sleep.
    """
    draw = Draw(random.Random(seed), None, sensors=(4, 6), abstract=0.1)
    keys = keys or [key for key in KEYS if draw.chance(0.3) or key == KEYS[seed % len(KEYS)]]
    kind = draw.random.choice(["plain", "plain", "budgets", "routing", "clusters"]) if energy else "plain"
    always_on = energy and "conflict_range" not in keys and draw.chance(0.12)
    may_be_hopeless = draw.chance(0.08)
    while True:
        with contextlib.suppress(InputError):  # such as a barrier in a network without positions
            instance = draw.instance(f"rules-{seed}").replace(always_on=always_on)
            if combinations(instance) > MOST_COMBINATIONS or (draw.abstract and set(keys) & _NEED_POSITIONS):
                continue
            for key in sorted(keys, key=KEYS.index):
                instance = _ADD[key](draw, instance)
            if kind == "budgets" or (kind != "plain" and draw.chance(0.4)):
                instance = with_budgets(draw, instance)
            if kind in ("routing", "clusters"):
                instance = with_traffic(draw, instance, kind == "clusters")
            variant = Variant(instance)
            if variant.combinations() <= MOST_COMBINATIONS and (may_be_hopeless or _has_a_choice(variant)):
                return instance


def solvable_instance(seed, **choices):
    """The checker takes active sinks with cluster heads, but `solve` does not. Such a network routes instead."""
    instance = rule_instance(seed, **choices)
    if instance.active_sinks and instance.traffic:
        return instance.replace(traffic=replace(instance.traffic, clusters=None))
    return instance


def _has_a_choice(variant):
    found = variant.configurations()
    return len(found) > 2 and variant.shares.keys() <= frozenset().union(*(each.covered for each in found))


def _with_rules(draw, instance):
    pick, names = draw.random.choice, [sensor.id for sensor in instance.sensors]

    def rule():
        some = draw.random.sample(names, draw.random.randint(2, 4))
        sensors = pick([None, some, some[:2], {name: pick([0, 0.5, 1, 1, 1.5, 2]) for name in some}])
        limits = pick([(None, 1), (None, 1), (None, 2), (None, 2.5), (None, 0), (1, None), (2, None), (1, 1), (1.5, 3)])
        return Rule(sensors=sensors, roles=pick([None, None, None, [0], [1]]), at_least=limits[0], at_most=limits[1])

    return instance.replace(rules=[rule() for _ in range(pick([1, 2, 3]))])


def _with_conflicts(draw, instance):
    return instance.replace(conflict_range=draw.number(2, 5))


def _with_shares(draw, instance):
    pick = draw.random.choice
    if len(instance.arrays.target_ids) < 2:
        raise InputError("a single target is always covered")
    targets = [replace(target, min_share=pick([None, None, None, 0, 0.6, 0.9, 1])) for target in instance.targets]
    return instance.replace(targets=targets, coverage=pick([0.3, 0.5, 0.6]), min_share=pick([0.2, 0.5, 0.5, 0.75]))


def _with_active_sinks(draw, instance):
    sinks, links = [Sink(f"b{i}", **draw.position()) for i in range(draw.random.choice([2, 3, 3]))], instance.links
    if links is not None:
        links = [link for link in links if not link[1].startswith("b")]
        links += [(sensor.id, sink.id) for sensor in instance.sensors for sink in sinks if draw.chance(0.3)]
    return instance.replace(sinks=sinks, links=links, active_sinks=draw.random.choice([1, 1, len(sinks) - 1]))


def _with_detection(draw, instance):
    def fading(roles):
        law = Detection(certain=draw.number(0, 3), decay=draw.number(0.05, 0.4))
        return roles and tuple(replace(r, detection=law) if r.range and draw.chance(0.8) else r for r in roles)

    faded = instance.replace(
        roles=fading(instance.roles),
        sensors=[replace(sensor, roles=fading(sensor.roles)) for sensor in instance.sensors],
        targets=[replace(target, degree=None) for target in instance.targets],
        degree=1,
        confidence=draw.random.choice([0.5, 0.7, 0.7, 0.9, 1]),
    )
    if "detection" not in faded.rule_keys():
        raise InputError("no role fades")
    return faded


def _with_barriers(draw, instance):
    def barrier():
        left, right = draw.number(0, 3), draw.number(7, 10)
        corners = (left, 0), (right, 0), (draw.number(6, 10), 10), (draw.number(0, 4), 10)
        shape = {"polygon": corners} if draw.chance(0.3) else {"rectangle": (left, 0, right, 10)}
        lines = draw.random.choice([(corners[:2], corners[2:]), (corners[:2], ((5, 9),)), (corners[::3], corners[1:3])])
        degree = 2 if instance.confidence is None and draw.chance(0.35) else 1
        return Barrier(area=Area(**shape, spacing=draw.number(1.6, 2.4)), from_=lines[0], to=lines[1], degree=degree)

    instance = instance.replace(barriers=[barrier() for _ in range(draw.random.choice([1, 1, 1, 2]))])
    return instance.replace(targets=(), area=None) if not instance.min_share and draw.chance(0.5) else instance


_NEED_POSITIONS = {"conflict_range", "detection", "barriers"}
_ADD = {
    "rules": _with_rules,
    "conflict_range": _with_conflicts,
    "min_share": _with_shares,
    "active_sinks": _with_active_sinks,
    "detection": _with_detection,
    "barriers": _with_barriers,
}
