"""Advice on drawn networks with sleep, harvest and traffic, against the checker and against further solves."""

import functools
import itertools
import json
import math
from pathlib import Path

import msgspec
import pytest

import colgen
from colgen import Instance, Role, Sensor, Sink, Target
from colgen.advice.additions import propose_sensors
from colgen.advice.consistency import with_failures
from colgen.advice.failures import rank_failures
from colgen.advice.replanning.charges import read_charges, stated_charge
from colgen.advice.tidy.slot_order import wake_ups
from colgen.advice.timetables import timetable_json
from colgen.network.records import Traffic, Units
from tests.support.energy_networks import energy_instance
from tests.support.strategies import seeds

SEEDS = seeds(12)
solve = functools.partial(colgen.solve, threads=1)


@functools.cache
def solved(seed):
    instance = energy_instance(seed)
    return instance, solve(instance)


def first_solved(seed, suits):
    """Each seed has networks of its own to choose from."""
    return next(each for each in map(solved, itertools.count(seed, len(SEEDS))) if suits(*each))


def changed(instance, name, **keys):
    sensors = [msgspec.structs.replace(s, **keys) if s.id == name else s for s in instance.sensors]
    return instance.replace(sensors=sensors)


@pytest.mark.parametrize("seed", SEEDS)
def test_tidying_keeps_the_lifetime_and_meets_its_limits(seed):
    instance, result = solved(seed)
    tidied = colgen.tidy(instance, result)
    assert colgen.verify(instance, tidied).faults == []
    assert (tidied.lifetime, tidied.status) == (result.lifetime, result.status)
    assert len(tidied.schedule) <= len(result.schedule)
    assert wake_ups(tidied.schedule) <= wake_ups(result.schedule)
    if len(result.schedule) < 2:
        return
    shortest = min(slot.duration for slot in result.schedule) * 1.2
    for limits in ({"max_slots": len(result.schedule) // 2}, {"min_slot": shortest}):
        try:
            few = colgen.tidy(instance, result, **limits)
        except colgen.InputError as error:
            assert "found no" in str(error) and (
                result.status == "unbounded" or instance.rates.net_harvest.any() or "min_slot" in limits
            )
            continue
        assert colgen.verify(instance, few).faults == []
        assert len(few.schedule) <= limits.get("max_slots", math.inf)
        assert min(slot.duration for slot in few.schedule) >= limits.get("min_slot", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_replanning_on_the_mean_course_leaves_the_rest(seed):
    instance, result = first_solved(seed, lambda _, result: result.schedule)
    at = min(result.lifetime, 1e3) / 2
    cyclic = msgspec.structs.replace(result, cycle=colgen.cycle_dips(instance, result, at / 4))
    rest = colgen.replan(instance, cyclic, at, threads=1)
    assert rest.lifetime == pytest.approx(result.lifetime - at, rel=1e-5)
    assert colgen.verify(colgen.remaining_instance(instance, cyclic, at), rest).faults == []


@pytest.mark.parametrize("seed", SEEDS)
def test_no_battery_gains_more_than_explained(seed):
    instance, result = solved(seed)
    why = colgen.explain(instance, result)
    assert "nan" not in str(why)
    if result.status != "optimal":
        return
    for sensor, battery in zip(instance.sensors, instance.arrays.battery.tolist(), strict=True):
        if 0 < battery < math.inf and sensor.id not in why.emptied_by_sleep:
            gain = solve(changed(instance, sensor.id, battery=battery * 1.001)).lifetime - result.lifetime
            assert gain <= why.prices.get(sensor.id, 0) * battery * 0.001 + 3e-6 * result.lifetime


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_worst_failure_is_found(seed):
    instance, result = solved(seed)
    worst = min(solve(with_failures(instance, {sensor.id})).lifetime for sensor in instance.sensors)
    found = [failure.lifetime for failure in rank_failures(instance, result, 1, threads=1).failures]
    assert (found or [result.lifetime]) == [pytest.approx(min(worst, result.lifetime), rel=1e-5)]


@pytest.mark.parametrize("seed", SEEDS)
def test_timetables_carry_the_flows_and_heads(seed):
    instance, result = first_solved(seed, lambda instance, result: instance.traffic and result.schedule)
    tables, clock = json.loads(timetable_json(instance, result))["sensors"], 0
    for slot in result.schedule:
        moment, clock = clock + min(slot.duration / 2, 1e300), clock + slot.duration
        now = {n: s for n, shifts in tables.items() for s in shifts if s["start"] <= moment < (s["end"] or math.inf)}
        listed = {(n, to): bits for n, s in now.items() for to, bits in s["flows"].items()}
        assert listed == pytest.approx({(n, to): bits for n, to, bits in slot.flows}, rel=1e-11)
        assert {n for n, s in now.items() if s.get("head")} == set(slot.heads or ())


def test_tidying_leaves_at_most_two_flows_for_each_sensor():
    instance = colgen.read(Path(__file__).parents[2] / "instances/energy/gathering-s100.json")
    tidied = colgen.tidy(instance, solve(instance))
    assert len(tidied.schedule[0].flows) <= 200
    assert colgen.verify(instance, tidied).faults == []


def line(**changes):
    """In mA, `far` draws 4 + 1 to send, and `near` 1 + 2 to receive + 1 to send. `idle` sleeps, at 0.5."""
    relay = (Role(range=0, power=1),)
    sensors = [Sensor("far", 8, 0), Sensor("near", 4, 0, battery=400, roles=relay), Sensor("idle", 0, 4, roles=relay)]
    keys = {"sensors": sensors, "sleep_power": 0.5, "traffic": Traffic(send=0.01, receive=0.02)} | changes
    places = {"targets": [Target("t", 10, 0)], "sinks": [Sink("base", 0, 0)], "radio_range": 5}
    units = Units(battery="mAh", power="mA")
    return Instance(roles=[Role(range=3, power=4, rate=100)], battery=1000, units=units, **places, **keys)


def test_shares_and_gains_are_those_worked_out_by_hand():
    why = colgen.explain(line(), solve(line()))
    drawn = {"sleep": 0.5, "sensing": 4, "relaying": 1, "sending": 2, "receiving": 2, "aggregating": 0}
    assert why.shares == pytest.approx({cause: current / 9.5 for cause, current in drawn.items()})
    assert (why.prices, why.harvest_prices) == (pytest.approx({"near": 1 / 4}), pytest.approx({"near": 400 / 4**2}))
    assert "5.26% goes to sleep, 42.1% to sensing and 52.6% to relaying" in str(why)
    assert "4.167 days (100 h)" in str(why)


def test_what_is_left_counts_sleep_harvest_and_traffic():
    instance = changed(line(), "far", harvest=2)
    rest = colgen.remaining_instance(instance, solve(instance), "1d")
    assert rest.arrays.battery.tolist() == pytest.approx([1000 - 24 * 3, 400 - 24 * 4, 1000 - 12])


def test_a_failed_sensor_harvests_nothing_and_need_not_be_on():
    sunny = changed(line(), "near", harvest=2)
    assert colgen.replan(sunny, solve(sunny), 1, ["near"]).status == "infeasible"
    busy = line(always_on=True, sleep_power=0)
    assert colgen.replan(busy, solve(busy), 10, ["idle"]).lifetime == pytest.approx(90)
    assert colgen.replan(busy.replace(targets=[]), solve(busy.replace(targets=[])), 1, ["far"]).status == "infeasible"


def test_a_new_sensor_is_solved_with_all_the_keys():
    proposal = propose_sensors(line(), solve(line()), threads=1)
    larger = proposal.applied_to(line())
    assert (larger.traffic, larger.sleep_power) == (line().traffic, 0.5)
    assert 100 < proposal.additions[0].lifetime == pytest.approx(solve(larger).lifetime)


def test_measured_charges_are_converted(tmp_path):
    (tmp_path / "c").write_text("id,Charge (Ah)\nfar,0.3\n")
    assert read_charges(tmp_path / "c", line()) == {"far": 300}
    assert stated_charge("a=b=1e-1 Ah", line()) == ("a=b", 100)
    with pytest.raises(colgen.InputError, match="voltage"):
        stated_charge("far=2Wh", line())
