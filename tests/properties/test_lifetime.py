"""Drawn networks: tiny ones against enumeration, and larger ones against the other methods."""

import math

import pytest
from hypothesis import event, given

import colgen
from tests.support.enumeration import best_lifetime
from tests.support.strategies import larger_networks, lowered, seeded, thresholds, tiny_networks, ways

PROVED = ("optimal", "infeasible", "unbounded")


@seeded()
@given(tiny_networks(), ways(), thresholds())
def test_a_tiny_network_has_the_enumerated_optimum(instance, way, chosen):
    lifetime = best_lifetime(instance)
    with lowered(chosen):
        result = colgen.solve(instance, **way)
    event(result.status)
    assert result.status == {0: "infeasible", math.inf: "unbounded"}.get(lifetime, "optimal")
    assert result.lifetime == pytest.approx(lifetime, rel=1.2e-6, abs=0)
    assert result.upper_bound >= lifetime * (1 - 1e-8)
    assert colgen.verify(instance, result, bound=True).faults == []


@seeded(share=25)
@given(larger_networks(), ways(), thresholds())
def test_no_bound_is_below_another_methods_lifetime(instance, way, chosen):
    plain = colgen.solve(instance, threads=1)
    with lowered(chosen):
        other = colgen.solve(instance, time_limit=2, **way)
    event(plain.status)
    assert plain.status in PROVED and other.status in (plain.status, "time_limit")
    assert min(plain.upper_bound, other.upper_bound) >= max(plain.lifetime, other.lifetime) * (1 - 1e-8)
    assert colgen.verify(instance, plain, bound=True).faults == colgen.verify(instance, other).faults == []
