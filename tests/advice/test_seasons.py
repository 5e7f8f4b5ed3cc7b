"""Replanning, tidying and timetables under seasons, against the checker, the replay and sums by hand."""

import functools
import io
import math
import random

import msgspec
import networkx
import pytest

import colgen
from colgen import Instance, Role, Sensor, Slot, Target
from colgen.advice.graphs import graphml
from tests.support.season_enumeration import seasonal_instance
from tests.support.strategies import DRAWS

SEEDS = range(DRAWS // 10)


@functools.cache
def solved(seed):
    """Each seed has networks of its own to choose from."""
    instance = seasonal_instance(seed)
    result = colgen.solve(instance, threads=1)
    return (instance, result) if result.schedule else solved(seed + 10_000)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_replan_goes_on_through_the_seasons(seed):
    instance, old = solved(seed)
    at = min(old.lifetime, 5 * instance.seasons[0][0]) * random.Random(seed).uniform(0, 0.9)
    if not instance.is_seasonal:
        old = msgspec.structs.replace(old, cycle=colgen.cycle_dips(instance, old, at / 4))
    new, rest = colgen.replan(instance, old, at, threads=1), colgen.remaining_instance(instance, old, at)
    assert colgen.verify(rest, new).faults == []
    assert (new.lifetime, new.changes) == (pytest.approx(old.lifetime - at, rel=2e-5), [])
    weak = {s.id: b * 0.8 for s, b in zip(rest.sensors[:2], rest.arrays.battery.tolist(), strict=False) if b < math.inf}
    rest = colgen.remaining_instance(instance, old, at, charges=weak)
    new = colgen.replan(instance, old, at, charges=weak, max_changes=2, threads=1)
    assert colgen.verify(rest, new).faults == [] and len(new.changes) <= 2
    assert new.lifetime >= (new.old_lifetime or 0) * (1 - 3e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_tidying_keeps_the_lifetime_or_meets_its_limits(seed):
    instance, result = solved(seed)
    tidied = colgen.tidy(instance, result)
    assert colgen.verify(instance, tidied).faults == []
    assert (tidied.lifetime, tidied.status) == (result.lifetime, result.status)
    assert len(tidied.schedule) <= len(result.schedule)
    shortest = 1.2 * min(slot.duration for slot in result.schedule)
    for limits in ({"max_slots": 2}, {"min_slot": shortest}) if len(result.schedule) > 2 else ():
        try:
            few = colgen.tidy(instance, result, **limits)
        except colgen.InputError as error:
            assert "found no" in str(error) and (result.status == "unbounded" or "min_slot" in limits)
            continue
        assert colgen.verify(instance, few).faults == []
        assert len(few.schedule) <= limits.get("max_slots", math.inf)
        assert min(slot.duration for slot in few.schedule) >= limits.get("min_slot", 0)


def pair():
    """`sun` harvests 1 in a summer of 4 and nothing in a winter of 2. It works half of the summer, at a power of 1."""
    sensors = [Sensor("sun", battery=1, capacity=2, harvest=1), Sensor("cell", battery=100)]
    roles, seasons = [Role(covers=["t"], power=1)], [(4, 1), (2, 0)]
    instance = Instance(sensors=sensors, targets=[Target("t")], roles=roles, seasons=seasons)
    slots = [Slot(2, {"sun": 0}, season=0), Slot(2, {"cell": 0}, season=0)]
    slots += [Slot(0.5, {"cell": 0}, season=1), Slot(1.5, {"sun": 0}, season=1)]
    return instance, colgen.Result(
        status="feasible", lifetime=6, upper_bound=math.inf, gap=1, seconds=0, schedule=slots
    )


def test_the_charges_meet_their_ceiling_and_the_year_goes_on():
    rest = colgen.remaining_instance(*pair(), 5)
    assert rest.arrays.battery.tolist() == pytest.approx([2 - 0.75, 100 - 2 - 0.25])
    assert rest.seasons == ((1, 0), (4, 1), (1, 0))
    assert colgen.remaining_instance(*pair(), 4).seasons == ((2, 0), (4, 1))
    assert colgen.remaining_instance(*pair(), 1, charges={"sun": "75%"}).arrays.battery[0] == 1.5
    with pytest.raises(colgen.InputError, match="above its capacity"):
        colgen.remaining_instance(*pair(), 1, charges={"sun": 3})


def test_each_mix_has_cycles_of_its_own():
    def times(**keywords):
        return [(s.start, s.end, s.period, s.repeats) for s in colgen.timetables(*pair(), **keywords)["sun"]]

    assert [each[:2] for each in times(cycle=3)] == [(0, 1.5), (3, 3.5), (4.5, 6)]
    assert [each[:2] for each in times(cycle=1, until=5.5)][-3:] == [(3, 3.5), (4.25, 5), (5.25, 5.5)]
    assert times(cycle=3, compact=True) == [(0, 1.5, 3, pytest.approx(4 / 3)), (4.5, 6, 2, 1)]
    assert times(compact=True) == [(0, 2, 4, 1), (4.5, 6, 2, 1)]


def test_an_endless_timetable_repeats_its_year():
    instance, result = pair()
    instance = instance.replace(sensors=[instance.sensors[0], Sensor("cell", mains=True)])
    result = msgspec.structs.replace(result, status="unbounded", lifetime=math.inf, gap=0, repeats_from=0)
    listed = colgen.timetables(instance, result, until=13)["sun"]
    assert [(shift.start, shift.end) for shift in listed] == [(0, 2), (4.5, 8), (10.5, 13)]
    assert colgen.timetables(instance, result)["sun"][-1].end == 6


def test_a_graph_and_a_frame_know_the_seasons():
    node = networkx.read_graphml(io.BytesIO(graphml(*pair()))).nodes["sensor:sun"]
    assert (node["charge_left"], node["capacity"]) == (pytest.approx(0.5), 2)
    assert list(pair()[1].to_frame()["season"]) == [0, 0, 1, 1]


def test_a_cell_that_stores_nothing_is_named_as_the_limit():
    """It fails just as the first night begins, before that season has cost anything."""
    sensors = [Sensor("sun", battery=0, capacity=0, harvest=2)]
    instance = pair()[0].replace(sensors=sensors)
    why = colgen.explain(instance, colgen.solve(instance))
    assert (why.lifetime, why.limiting_seasons, why.valuable_sensors) == (pytest.approx(4), (1, 1), ["sun"])
    assert why.prices == {"sun": pytest.approx(1)}


def test_a_proposed_sensor_has_the_capacity_of_its_kind():
    instance = pair()[0].replace(sensors=[Sensor("sun", battery=1, capacity=1.5, harvest=1)])
    (added,) = colgen.propose_sensors(instance, colgen.solve(instance)).additions
    assert (added.sensor.capacity, added.sensor.harvest) == (1.5, 1)
