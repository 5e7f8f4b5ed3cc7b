import math

import msgspec
import pytest

import colgen
from colgen.advice.tidy.passes import OUT_OF_TIME
from colgen.advice.tidy.slot_order import wake_ups
from tests.support.enumeration import configurations
from tests.support.tiny import tiny_instance


def powers(configuration):
    return {name: choice.power for name, choice in configuration.items()}


def same_choice(slot, name, choice):
    return slot.roles[name] == choice.role and slot.settings.get(name, {}) == pytest.approx(choice.settings)


@pytest.mark.parametrize("seed", range(60))
def test_tidying_keeps_the_claims_and_leaves_nothing_needless(seed):
    instance = tiny_instance(seed, wide=seed % 3 == 0)
    before = colgen.solve(instance, threads=1)
    after = colgen.tidy(instance, before)
    assert colgen.verify(instance, after).faults == []
    assert msgspec.structs.replace(after, schedule=before.schedule) == before
    assert wake_ups(after.schedule) <= wake_ups(before.schedule)
    assert len(after.schedule) <= len(before.schedule)
    every = list(configurations(instance))
    for slot in after.schedule:
        own = next(
            c for c in every if c.keys() == slot.roles.keys() and all(same_choice(slot, *item) for item in c.items())
        )
        for other in every:
            changed = [name for name in own.keys() | other.keys() if own.get(name) != other.get(name)]
            if len(changed) == 1:
                assert powers(other).get(changed[0], 0) >= powers(own).get(changed[0], 0) * (1 - 1e-9)


def test_a_wasteful_schedule_becomes_two_plain_slots():
    instance = colgen.Instance.from_arrays([[1, 0], [0, 1], [50, 50]], [[0, 0]], ranges=[2, 4], powers=[1, 2])
    turns = [{"s1": 1, "s3": 0}, {"s2": 1}] * 2
    schedule = [colgen.Slot(0.25, roles) for roles in turns]
    result = colgen.Result(status="time_limit", lifetime=1, upper_bound=2, gap=0.5, seconds=0, schedule=schedule)
    tidied = colgen.tidy(instance, result)
    assert [list(slot.roles.values()) for slot in tidied.schedule] == [[0]]
    assert (wake_ups(schedule), wake_ups(tidied.schedule), tidied.status, tidied.lifetime) == (6, 1, "time_limit", 1)


def test_wake_ups_drop_on_a_larger_network():
    instance = colgen.generate(200, 60, 3, seed=1)
    before = colgen.solve(instance, threads=1)
    after = colgen.tidy(instance, before)
    assert colgen.verify(instance, after).ok
    assert wake_ups(after.schedule) < 0.7 * wake_ups(before.schedule)
    hurried = colgen.tidy(instance, before, time_limit=0)
    assert colgen.verify(instance, hurried).ok
    assert OUT_OF_TIME in hurried.notes


def triangle():
    roles = [(colgen.Role(covers=pair, power=1),) for pair in (("a", "b"), ("b", "c"), ("a", "c"))]
    sensors = [colgen.Sensor(f"s{i}", roles=own) for i, own in enumerate(roles)]
    return colgen.Instance(sensors=sensors, targets=[colgen.Target(name) for name in "abc"])


@pytest.mark.parametrize(("shortest", "lifetime", "status"), [(0.5, 1.5, "optimal"), (0.6, 1, "gap_limit")])
def test_a_shortest_slot_reports_its_cost(shortest, lifetime, status):
    result = colgen.tidy(triangle(), colgen.solve(triangle()), min_slot=shortest)
    assert (result.lifetime, result.status) == (pytest.approx(lifetime), status)
    assert ("no lifetime" if status == "optimal" else "0.5 of the lifetime 1.5 (33.3%)") in result.notes[-1]


@pytest.mark.parametrize("shortest", [1.1, -1, math.nan])
def test_an_impossible_shortest_slot_is_refused(shortest):
    with pytest.raises(colgen.InputError, match="--min-slot"):
        colgen.tidy(triangle(), colgen.solve(triangle()), min_slot=shortest)


@pytest.mark.parametrize("seed", range(60, 100))
def test_no_slot_is_shorter_than_asked(seed):
    instance = tiny_instance(seed, wide=seed % 3 == 0)
    before = colgen.solve(instance, threads=1)
    shortest = min(max((slot.duration for slot in before.schedule), default=1), 1e9) * 0.9
    after = colgen.tidy(instance, before, min_slot=shortest)
    assert colgen.verify(instance, after).faults == []
    assert all(slot.duration >= shortest for slot in after.schedule)
    assert after.lifetime >= sum(s.duration for s in before.schedule if s.duration >= shortest) * (1 - 1e-9)
