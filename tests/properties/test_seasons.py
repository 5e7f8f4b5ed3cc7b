"""Seasons and capacities on tiny networks of every kind: the solver and the checker against enumeration."""

import math

import pytest
from msgspec.structs import replace

import colgen
from tests.support.season_enumeration import SeasonEnumeration, seasonal_instance, solar_instance
from tests.support.strategies import DRAWS, WAYS

MOST_SEASONS = 60  # for the LP; the checker still proves a longer lifetime's bound


@pytest.mark.parametrize("seed", range(DRAWS // 15))
@pytest.mark.parametrize("network", [seasonal_instance, solar_instance])
def test_a_tiny_network_has_the_enumerated_optimum(network, seed):
    instance, way = network(seed), {"threads": 1} | WAYS[seed % 7 % len(WAYS)]
    if instance.traffic and way["solver"] in ("cp-sat", "scip"):  # which price no flows
        way["solver"] = "auto"
    result, listed = colgen.solve(instance, **way), SeasonEnumeration(instance)
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert colgen.verify(instance, result, bound=True).faults == []
    longest = MOST_SEASONS * sum(length for length, _ in instance.seasons) / len(instance.seasons)
    if result.lifetime:
        assert listed.served(min(result.lifetime, longest)) > 1 - 1e-7
    if result.upper_bound < longest:
        assert listed.served(result.upper_bound * (1 + 1e-5) or 1e-5 * longest) < 1 - 1e-9
    if 0 < result.lifetime < math.inf:
        lower = replace(result, status="time_limit", schedule=[], lifetime=0.0, gap=1.0)
        assert not colgen.verify(
            instance, replace(lower, upper_bound=result.lifetime * (1 - 3e-6)), bound=True
        ).bound_proved
