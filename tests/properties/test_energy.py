"""Units, sleep, harvest, traffic, retries and heads on tiny networks: the solver and checker against enumeration."""

import csv
import functools
import math
import random
from pathlib import Path

import numpy as np
import pytest

import colgen
from tests.support.energy_enumeration import Enumeration
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.strategies import DRAWS, WAYS

ENERGY = Path(__file__).parents[2] / "instances" / "energy"
CASES = [(kind, seed) for kind, share in ((energy_instance, 3), (lossy_instance, 8)) for seed in range(DRAWS // share)]


@functools.lru_cache(100)
def enumerated(network, seed):
    return Enumeration(network(seed))


@pytest.mark.parametrize(
    "name", ["heads-s6", "tiny-traffic", "tiny-sleep", "tiny-traffic-harvest", "tiny-traffic-sleep-harvest"]
)
def test_enumeration_gives_the_lifetimes_computed_elsewhere(name):
    optima = {row["instance"]: row["at_most"] for row in csv.DictReader((ENERGY / "optima.csv").read_text().split())}
    assert Enumeration(colgen.read(ENERGY / f"{name}.json")).lifetime() == pytest.approx(float(optima[name]), rel=1e-7)


@pytest.mark.parametrize(("network", "seed"), CASES)
def test_a_bound_is_proved_exactly_where_enumeration_agrees(network, seed):
    listed, draw = enumerated(network, seed), random.Random(seed)
    instance, battery, net = listed.instance, listed.battery, listed.net
    prices = np.array([draw.random() * (0 < b < math.inf and draw.random() < 0.8) for b in battery])
    cheapest = functools.cache(lambda living: listed.cheapest(prices, np.array(living)))

    def holds(time):
        budget = battery + net * time
        worth = prices[prices > 0] @ np.maximum(budget[prices > 0], 0)
        return cheapest(tuple(budget >= 0)) * time > worth * (1 + 1e-9)

    def is_proved(time):
        figures = {"status": "time_limit", "lifetime": 0.0, "upper_bound": time, "gap": 1.0, "seconds": 0.0}
        claim = colgen.Result(schedule=[], prices=dict(zip(listed.sensors, prices.tolist(), strict=True)), **figures)
        return colgen.verify(instance, claim, bound=True).bound_proved

    low, high = 1e-12, 1e12
    for _ in range(40):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    if holds(high):
        assert is_proved(high)
    # The checker also knows that a budget of nothing pays for nothing, which these prices do not say.
    if not holds(low) and (not ((battery == 0) & (net == 0) & listed.awake.any(axis=0)).any()):
        assert not is_proved(low * (1 - 3e-6))
    if (lifetime := listed.lifetime()) > 0:
        assert not is_proved(min(lifetime, 1e308) * (1 - 3e-6))


@pytest.mark.parametrize(("network", "seed"), CASES)
def test_a_tiny_network_has_the_enumerated_optimum(network, seed):
    instance, lifetime = enumerated(network, seed).instance, enumerated(network, seed).lifetime()
    way = {"threads": 1} | WAYS[seed % len(WAYS)]
    if instance.traffic and way["solver"] in ("cp-sat", "scip"):  # which price no flows
        way["solver"] = "auto"
    result = colgen.solve(instance, **way)
    assert result.status == {0: "infeasible", math.inf: "unbounded"}.get(lifetime, "optimal")
    assert result.lifetime == pytest.approx(lifetime, rel=1.2e-6, abs=0)
    assert result.upper_bound >= lifetime * (1 - 1e-8)
    assert colgen.verify(instance, result, bound=True).faults == []
