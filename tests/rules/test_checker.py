"""The checker against enumeration, with no solver of colgen's involved, and against a forgery of each key."""

import itertools
import math
import random

import numpy as np
import pytest
from msgspec.structs import replace

from colgen import Area, Barrier, Detection, Instance, Result, Role, Rule, Sensor, Sink, Slot, Target, Traffic, verify
from colgen.checking.lifetime.schedule import schedule_faults
from colgen.checking.scene import Scene
from tests.support.rule_enumeration import RuleEnumeration, Variant
from tests.support.rule_networks import rule_instance
from tests.support.strategies import seeds


def result_of(schedule, upper_bound=math.inf, **keys):
    lifetime = sum(slot.duration for slot in schedule)
    keys = {"status": "stalled", "gap": 1 - lifetime / upper_bound if upper_bound else 0, "seconds": 0} | keys
    return Result(lifetime=lifetime, upper_bound=upper_bound, schedule=schedule, **keys)


@pytest.mark.parametrize("seed", range(24))
def test_a_slot_passes_exactly_if_it_is_a_configuration(seed):
    instance = rule_instance(seed, energy=False)
    instance = instance.replace(min_share=None, targets=[replace(t, min_share=None) for t in instance.targets])
    variant, draw, scene = Variant(instance), random.Random(seed), Scene(instance)
    valid = [(each.picked, each.sinks) for each in variant.configurations()]
    sinks = [sink.id for sink in instance.sinks]
    stops = list(itertools.combinations(sinks, instance.active_sinks or len(sinks)))
    tried = draw.sample(valid, min(len(valid), 12))
    for picked, _ in [*tried, *tried, ({}, ())]:  # their neighbours, which are the close calls
        name = draw.choice(list(variant.choices))
        changed = picked | {name: draw.choice([None, *variant.choices[name]])}
        tried.append(({name: choice for name, choice in changed.items() if choice}, draw.choice(stops)))
    slots = [
        Slot(
            1e-6,
            {name: choice.role for name, choice in picked.items()},
            {name: choice.settings for name, choice in picked.items() if choice.settings},
            sinks=list(stop) if instance.active_sinks else None,
        )
        for picked, stop in tried
    ]
    faulted = {int(fault.split(":")[0].removeprefix("slot ")) for fault in schedule_faults(scene, slots, False)}
    assert faulted == {number for number, each in enumerate(tried, 1) if each not in valid}


@pytest.mark.parametrize("seed", seeds(24))
def test_prices_prove_exactly_the_bound_that_enumeration_gives(seed):
    instance, draw = rule_instance(seed), random.Random(seed)
    sensors = [replace(sensor, sleep_power=None, harvest=None) for sensor in instance.sensors]
    instance = instance.replace(sensors=sensors, sleep_power=0.0, harvest=0.0)
    enumeration = RuleEnumeration(instance)
    prices = np.array([0 if s.mains else draw.choice([0, 0.3, 1, draw.random()]) for s in instance.sensors])
    share_prices = np.array([draw.choice([0, 0.1, 0.4]) for _ in enumeration.variant.shares])
    least = enumeration.cheapest_with_shares(prices, share_prices)
    scale = 1 / least if 1e-9 < least < math.inf else 1
    claims = {
        "prices": dict(zip(instance.arrays.sensor_ids, (prices * scale).tolist(), strict=True)),
        "share_prices": dict(zip(enumeration.variant.shares, (share_prices * scale).tolist(), strict=True)),
    }
    worth = float(prices[prices > 0] @ enumeration.battery[prices > 0]) * scale

    def is_proved(bound):
        return verify(instance, result_of([], bound, **claims), bound=True).bound_proved

    if least == math.inf:
        assert is_proved(0)
    elif least <= 1e-9:
        assert not is_proved(1e3)
    else:
        assert is_proved(worth)
        assert not worth or not is_proved(worth * 0.9999)


def row(**keys):
    """Sensors a, b and c on a line, each within reach of the target t. Only the long role reaches u."""
    sensors = [Sensor(name, x, 0) for name, x in (("a", -2), ("b", 0), ("c", 2))]
    roles = [Role(range=3, power=0.5), Role(range=9, power=1)]
    return Instance(**{"sensors": sensors, "targets": [Target("t", 0, 1)], "roles": roles} | keys)


def fence(degree):
    area = Area(rectangle=(-3, -3, 3, 3), spacing=0.5)
    return [Barrier(area=area, from_=((-3, -3), (3, -3)), to=((-3, 3), (3, 3)), degree=degree)]


STOPS = {"sinks": [Sink("west", -4, 0), Sink("east", 4, 0)], "radio_range": 2, "active_sinks": 1}
FADING = {"roles": [Role(range=9, power=1, detection=Detection(decay=0.4))], "confidence": 0.75}
SHARES = {"targets": [Target("t", 0, 1), Target("u", 0, 8, min_share=0.5)], "coverage": 0.5}
SENDING = STOPS | {"roles": [Role(range=3, power=0.5, rate=1)], "traffic": Traffic(send=0.1)}
FORGERIES = {
    "at most": ({"rules": [Rule(sensors=["a", "b"], at_most=1)]}, {"a": 0, "c": 0}, {"a": 0, "b": 0}, "at most 1"),
    "at least": ({"rules": [Rule(sensors={"a": 2, "b": 1}, at_least=2)]}, {"a": 0}, {"b": 0}, "at least 2"),
    "roles": ({"rules": [Rule(roles=[1], at_most=1)]}, {"a": 1, "b": 0}, {"a": 1, "b": 1}, "rules[0]"),
    "conflict": ({"conflict_range": 2}, {"a": 0, "c": 0}, {"a": 0, "b": 0}, "'a' and 'b' are both awake"),
    "detection": (FADING, {"a": 0, "b": 0}, {"a": 0, "c": 0}, "not covered: 't'"),
    "barrier": ({"barriers": fence(1)}, {"a": 0, "c": 0}, {"a": 0}, "can cross barriers[0]"),
    "degree": ({"barriers": fence(2)}, {"a": 1, "c": 1}, {"a": 1, "c": 0}, "unsensed without 'a'"),
}


def faults_of(keys, *slots, **claims):
    return " ".join(verify(row(**keys), result_of(list(slots), **claims)).faults)


@pytest.mark.parametrize(("keys", "honest", "forged", "words"), FORGERIES.values(), ids=FORGERIES)
def test_a_slot_that_breaks_a_key_is_caught(keys, honest, forged, words):
    assert not faults_of(keys, Slot(1, honest))
    assert words in faults_of(keys, Slot(1, forged))


@pytest.mark.parametrize(
    ("sinks", "words"),
    [(None, "no list of sinks"), (["west", "east"], "2 sinks are in use"), (["east"], "in use from 'a'"),
     ([], "no path"), (["north"], "no sink has the id")],
)  # fmt: skip
def test_forged_sinks_are_caught(sinks, words):
    assert not faults_of(STOPS, Slot(1, {"a": 0}, sinks=["west"]))
    assert words in faults_of(STOPS, Slot(1, {"a": 0}, sinks=sinks))


def test_bits_cannot_go_to_a_sink_that_is_not_in_use():
    def slot(*flows):
        return Slot(1, dict.fromkeys("abc", 0), flows=list(flows), sinks=["west"])

    assert not faults_of(SENDING, slot(("c", "b", 1), ("b", "a", 2), ("a", "west", 3)))
    assert "not in use" in faults_of(SENDING, slot(("c", "east", 1), ("b", "a", 1), ("a", "west", 2)))


def test_a_share_that_is_missed_is_caught():
    assert not faults_of(SHARES, Slot(1, {"a": 1}), Slot(1, {"b": 0}))
    assert "'u' is covered for 0.49975" in faults_of(SHARES, Slot(1, {"a": 1}), Slot(1.001, {"b": 0}))


def test_a_bound_may_rest_on_the_rules_that_a_result_lists_and_its_schedule_must_keep_them():
    rules, prices = [Rule(at_least=2)], dict.fromkeys("abc", 1.0)
    assert verify(row(), result_of([], 3, prices=prices, rules=rules), bound=True).bound_proved
    assert not verify(row(), result_of([], 3, prices=prices), bound=True)
    assert "the result's rules[0]" in faults_of({}, Slot(1, {"a": 0}), rules=rules)
    assert "no sensor has the id 'd'" in faults_of({}, rules=[Rule(sensors=["d"], at_most=0)])


def test_a_sensor_without_a_price_is_no_relay_if_a_rule_keeps_it_asleep():
    keys = {"sinks": [Sink("west", -4, 0)], "radio_range": 2, "targets": [Target("t", 4, 0)]}
    prices = {"a": 1.0, "c": 0.0}
    barred = row(**keys, rules=[Rule(sensors=["b"], at_most=0)])
    assert verify(barred, result_of([], 1, prices=prices), bound=True).bound_proved
    assert not verify(row(**keys), result_of([], 1, prices=prices), bound=True)


def test_shares_that_cannot_all_be_kept_are_proved_infeasible_by_their_prices():
    def is_proved(share):
        roles = [Role(covers=(name,), power=1) for name in "tu"]
        instance = Instance(
            sensors=[Sensor("a")], targets=[Target("t"), Target("u")], roles=roles, coverage=0.5, min_share=share
        )
        return verify(instance, result_of([], 0, status="infeasible", share_prices={"t": 5.0, "u": 5.0})).ok

    assert is_proved(0.6)
    assert not is_proved(0.5)
