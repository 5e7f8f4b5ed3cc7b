"""Solves of tiny networks that mix all the keys, against enumeration and the checker."""

import pytest

import colgen
from tests.support.claims import CLOSE, solve
from tests.support.rule_enumeration import best_lifetime
from tests.support.rule_networks import KEYS, solvable_instance
from tests.support.strategies import seeds


def assert_proved(instance, result):
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert result.lifetime == pytest.approx(best_lifetime(instance), rel=CLOSE)
    assert colgen.verify(instance, result, bound=True).faults == []


@pytest.mark.parametrize("seed", seeds(36, first=100))
def test_some_keys(seed):
    instance = solvable_instance(seed)
    assert_proved(instance, solve(instance))


@pytest.mark.parametrize("seed", range(200, 204))
def test_all_keys_at_once(seed):
    instance = solvable_instance(seed, keys=KEYS)
    assert_proved(instance, solve(instance))
