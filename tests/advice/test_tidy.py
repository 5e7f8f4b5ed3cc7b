import itertools
import math

import msgspec
import numpy as np
import pytest
from scipy.optimize import linprog

import colgen
from colgen.advice.tidy import balancing, simplifying
from colgen.advice.tidy.passes import OUT_OF_TIME, OVERSIZED
from colgen.advice.tidy.slot_order import wake_ups
from tests.support.enumeration import battery_of, configurations
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance


def powers(configuration):
    return {name: choice.power for name, choice in configuration.items()}


def same_choice(slot, name, choice):
    return slot.roles[name] == choice.role and slot.settings.get(name, {}) == pytest.approx(choice.settings)


@pytest.mark.parametrize("seed", seeds(30))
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


@pytest.mark.parametrize("seed", seeds(20, first=60))
def test_no_slot_is_shorter_than_asked(seed):
    instance = tiny_instance(seed, wide=seed % 3 == 0)
    before = colgen.solve(instance, threads=1)
    shortest = min(max((slot.duration for slot in before.schedule), default=1), 1e9) * 0.9
    after = colgen.tidy(instance, before, min_slot=shortest)
    assert colgen.verify(instance, after).faults == []
    assert all(slot.duration >= shortest for slot in after.schedule)
    assert after.lifetime >= sum(s.duration for s in before.schedule if s.duration >= shortest) * (1 - 1e-9)


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(balancing, "PARAMS", balancing.PARAMS._replace(sweeps=12))


def best_within(instance, count):
    """The optimum for so many slots, by an LP for every set of configurations that no other beats."""
    limited = [sensor for sensor in instance.sensors if 0 < battery_of(instance, sensor) < math.inf]
    drains = {
        tuple(powers(each).get(s.id, 0) / battery_of(instance, s) for s in limited)
        for each in configurations(instance, efficient_only=True)
    }
    drains = np.array(sorted(drains))
    drains = [drain for drain in drains if (drains <= drain).all(axis=1).sum() == 1]
    if count == 1:
        return max(1 / drain.max() for drain in drains)
    chosen = itertools.combinations_with_replacement(drains, count)
    return max(-linprog([-1] * count, A_ub=np.transpose(some), b_ub=[1] * len(limited)).fun for some in chosen)


@pytest.mark.parametrize("count", [1, 2])
def test_a_limit_on_slots_against_enumeration(count, brief_search):
    shares = []
    for seed in range(100, 140):
        instance = tiny_instance(seed)
        before = colgen.solve(instance, threads=1)
        after = colgen.tidy(instance, before, max_slots=count)
        assert colgen.verify(instance, after).faults == []
        assert len(after.schedule) <= count
        assert (after.upper_bound, after.prices) == (before.upper_bound, before.prices)
        if len(before.schedule) > count:
            shares.append(after.lifetime / best_within(instance, count))
    assert len(shares) >= 5
    assert max(shares) <= 1 + 1e-7
    assert (min(shares) >= 1 - 1e-7) if count == 1 else (np.mean(shares) >= 0.97)


@pytest.mark.parametrize(
    ("limits", "note"),
    [
        ({"max_slots": 3}, "At most 3 slots cost no lifetime."),
        ({"max_slots": 1}, "At most 1 slot costs 0.5 of the lifetime 1.5 (33.3%)."),
        ({"max_slots": 2, "min_slot": 0.6}, "At most 2 slots of at least 0.6 cost 0.5 of the lifetime 1.5 (33.3%)."),
    ],
)
def test_a_limit_on_slots_reports_its_cost(limits, note, brief_search):
    result = colgen.tidy(triangle(), colgen.solve(triangle()), **limits)
    assert (result.notes[-1], result.status) == (note, "optimal" if "no lifetime" in note else "gap_limit")


@pytest.mark.parametrize("count", [0, -1, 2.5, True])
def test_an_impossible_limit_on_slots_is_refused(count):
    with pytest.raises(colgen.InputError, match=r"max.slots"):
        colgen.tidy(triangle(), colgen.solve(triangle()), max_slots=count)


@pytest.fixture(scope="module")
def planned():
    instance = colgen.generate(64, 30, placement="planned", side=70, seed=1)
    return instance, colgen.solve(instance, threads=1, gap=0.02)


def test_few_slots_on_a_planned_field_beat_its_longest_ones(planned, brief_search):
    instance, before = planned
    longest = sum(sorted(slot.duration for slot in before.schedule)[-6:])
    after, hurried = (colgen.tidy(instance, before, max_slots=6, time_limit=limit) for limit in (None, 0))
    for result in (after, hurried):
        assert colgen.verify(instance, result).faults == []
        assert len(result.schedule) <= 6
    assert hurried.lifetime >= longest * (1 - 1e-9)
    assert after.lifetime > 1.2 * longest


def test_an_oversized_schedule_is_partly_tidied_and_still_meets_limits(planned, brief_search, monkeypatch):
    instance, before = planned
    monkeypatch.setattr(simplifying, "PARAMS", simplifying.PARAMS._replace(oversized=20))
    after, coarse = colgen.tidy(instance, before), colgen.tidy(instance, before, min_slot=1)
    assert colgen.verify(instance, after).faults == colgen.verify(instance, coarse).faults == []
    assert (after.lifetime, after.notes[-1]) == (before.lifetime, OVERSIZED)
    assert min(slot.duration for slot in coarse.schedule) >= 1
    assert coarse.lifetime > before.lifetime / 2
