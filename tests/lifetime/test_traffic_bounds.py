"""The relaxations with routes and with heads, and their certificates, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from msgspec.structs import replace

import colgen
from colgen import Clusters, Role, Sensor, Sink, Target, Traffic
from colgen.documents.result import Certificate
from tests.support.energy_enumeration import Enumeration
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.relaxation import Relaxed
from tests.support.strategies import DRAWS


def faults(instance, result):
    return colgen.verify(instance, result, bound=True).faults


def tiny(seed, clustered):
    """With its optimum. Sleep and harvest are left out, since the driver decides whom sleep rules out."""
    for instance in map(lossy_instance if seed % 3 == 2 else energy_instance, itertools.count(1000 * seed)):
        if instance.traffic and bool(instance.traffic.clusters) == clustered and not instance.always_on:
            sensors = tuple(replace(sensor, sleep_power=None, harvest=None) for sensor in instance.sensors)
            instance = instance.replace(sensors=sensors, sleep_power=0.0, harvest=0.0)
            if 0 < (best := Enumeration(instance).lifetime()) < math.inf:
                return instance, best


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("seed", range(DRAWS // 10))
def test_every_stop_gives_a_true_bound_and_a_certificate(seed, clustered):
    instance, best = tiny(seed, clustered)
    relaxed = Relaxed(instance)
    results = [relaxed.result(work) for work in (3e6, 2e7)]
    for result in [result for result in results if result.upper_bound < math.inf]:
        assert result.upper_bound >= best * (1 - 1e-9)
        assert faults(instance, result) == []
        assert faults(instance, replace(result, upper_bound=best * (1 - 1e-5)))
    assert results[-1].upper_bound < math.inf or any(sensor.mains for sensor in instance.sensors)


def far_from_the_sink(degree):
    """Five sensors in a ring watch each other's targets, and a head saves its members a long hop."""
    ring = [(math.cos(0.4 * math.pi * i), math.sin(0.4 * math.pi * i)) for i in range(5)]
    return colgen.Instance(
        sensors=[Sensor(f"s{i}", *point, battery=1 + 0.1 * i) for i, point in enumerate(ring)],
        targets=[Target(f"t{i}", *point) for i, point in enumerate(ring)],
        sinks=[Sink("b", 0, 9)],
        roles=[Role(range=1.5, power=0.1, rate=1.0)],
        radio_range=12,
        degree=degree,
        traffic=Traffic(
            send=0.01, amplifier=((0.01, 2),), receive=0.01, clusters=Clusters(aggregate=0.01, head_power=0.05)
        ),
    )


@pytest.mark.parametrize("degree", [1, 2])
def test_the_bound_with_heads_is_near_the_optimum_and_needs_its_potentials(degree, tmp_path):
    instance = far_from_the_sink(degree)
    result, best = Relaxed(instance).result(3e8), Enumeration(instance).lifetime()
    assert best * (1 - 1e-9) <= result.upper_bound <= 1.1 * best
    (tmp_path / "result.json").write_text(result.to_json())
    assert faults(instance, colgen.read_result(tmp_path / "result.json")) == []
    assert faults(instance, replace(result, certificate=replace(result.certificate, relays={})))


@pytest.mark.parametrize("seed", range(DRAWS // 10))
def test_no_altered_certificate_with_heads_proves_less_than_the_optimum(seed):
    instance, rng = far_from_the_sink(1 + seed % 2), np.random.default_rng(seed)
    result, best = Relaxed(instance).result(5e7), Enumeration(instance).lifetime()
    for spread in (0.01, 0.1, 1, 10):
        multipliers = {
            t.id: result.certificate.multipliers.get(t.id, 0) * rng.lognormal(0, spread) for t in instance.targets
        }
        relays = {
            name: {s.id: most * rng.choice([0, 1, rng.random()]) for s in instance.sensors}
            for name, most in multipliers.items()
        }
        forged = Certificate(
            multipliers, relays, [], {s.id: rng.exponential(spread) * rng.integers(2) for s in instance.sensors}
        )
        assert "do not prove" in faults(instance, replace(result, upper_bound=best * (1 - 1e-5), certificate=forged))[0]
