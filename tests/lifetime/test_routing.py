"""Routed traffic where sensors may sleep, against enumeration and the checker."""

import csv
import itertools
import math
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen.network.records import Traffic
from tests.support.energy_enumeration import Enumeration
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.runs import start_all_tasks_at_once
from tests.support.strategies import DRAWS

ENERGY = Path(__file__).parents[2] / "instances" / "energy"


def field(sensors, seed, **settings):
    """Sending costs about as much as sensing."""
    plain = colgen.generate(sensors, sensors // 3, 2, seed=seed, **settings)
    traffic = Traffic(send=0.5, receive=0.5, amplifier=((0.5 / plain.radio_range**2, 2),))
    return plain.replace(roles=tuple(replace(role, rate=1.0) for role in plain.roles), traffic=traffic)


def faults(instance, result):
    return colgen.verify(instance, result, bound=True).faults


@pytest.mark.parametrize("name", ["tiny-traffic", "tiny-traffic-harvest", "tiny-traffic-sleep-harvest"])
@pytest.mark.parametrize("way", [{}, {"method": "textbook"}, {"solver_only": True}])
def test_the_lifetimes_computed_elsewhere(name, way):
    optima = {row["instance"]: row["at_most"] for row in csv.DictReader((ENERGY / "optima.csv").read_text().split())}
    result = colgen.solve(colgen.read(ENERGY / f"{name}.json"), **way)
    assert result.status == "optimal"
    assert result.lifetime == pytest.approx(float(optima[name]), rel=1e-6)
    assert result.solver_calls or not way


@pytest.mark.parametrize("seed", range(DRAWS // 10))
@pytest.mark.parametrize("clustered", [False, True])
def test_all_tasks_together_find_the_optimum_of_tiny_networks(seed, clustered, monkeypatch):
    start_all_tasks_at_once(monkeypatch)
    drawn = map(lossy_instance if seed % 3 == 2 else energy_instance, itertools.count(1000 * seed))
    instance = next(
        each for each in drawn if each.traffic and bool(each.traffic.clusters) == clustered and not each.always_on
    )
    result, lifetime = colgen.solve(instance, threads=1), Enumeration(instance).lifetime()
    assert result.status == {0: "infeasible", math.inf: "unbounded"}.get(lifetime, "optimal")
    assert result.lifetime == pytest.approx(lifetime, rel=1.2e-6, abs=0)
    assert faults(instance, result) == []


@pytest.mark.parametrize("seed", range(DRAWS // 10))
def test_roles_that_draw_no_power_pay_only_for_their_bits(seed, monkeypatch):
    def free(roles):
        return roles and tuple(replace(role, power=0.0, continuous=None) if role.rate else role for role in roles)

    if seed % 2:
        start_all_tasks_at_once(monkeypatch)
    drawn = next(
        each for each in map(energy_instance, itertools.count(500 * seed)) if each.traffic and each.traffic.send
    )
    sensors = tuple(replace(sensor, roles=free(sensor.roles), sleep_power=None) for sensor in drawn.sensors)
    instance = drawn.replace(roles=free(drawn.roles), sensors=sensors, sleep_power=0.0)
    result = colgen.solve(instance, threads=1)
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert result.lifetime == pytest.approx(Enumeration(instance).lifetime(), rel=1.2e-6, abs=0)
    assert faults(instance, result) == []


@pytest.fixture(scope="module")
def solved_field():
    return (instance := field(90, 1)), colgen.solve(instance, gap=0.05, threads=2)


def test_a_certificate_proves_its_bound_and_no_less(solved_field):
    instance, result = solved_field
    assert result.certificate.relays
    assert faults(instance, result) == []
    assert faults(instance, replace(result, upper_bound=result.upper_bound * 0.999, gap=1 - (1 - result.gap) / 0.999))
    cheaper = instance.replace(traffic=replace(instance.traffic, receive=0.45))
    assert "certificate" in faults(cheaper, result)[0]


def test_the_schedule_repeats(solved_field):
    first, second = solved_field[1], colgen.solve(field(90, 1), gap=0.05, threads=2)
    assert (first.schedule, first.prices) == (second.schedule, second.prices)


def test_a_run_without_time_has_a_schedule_and_a_bound():
    result = colgen.solve(instance := field(200, 1), time_limit=0)
    assert result.status == "time_limit"
    assert 0 < result.lifetime < result.upper_bound < math.inf
    assert faults(instance, result) == []


def test_a_callback_can_stop_the_run():
    def stop(round_):
        if round_.step == "relaxation":
            raise KeyboardInterrupt

    result = colgen.solve(instance := field(200, 1), progress=stop)
    assert result.status == "interrupted"
    assert faults(instance, result) == []


def test_cp_sat_is_refused():
    with pytest.raises(colgen.InputError, match="cp-sat cannot price flows"):
        colgen.solve(colgen.read(ENERGY / "tiny-traffic.json"), solver="cp-sat")
