"""Moves against enumeration, with weights and loads that lie far apart."""

import importlib.util
import os
import random
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from colgen import solve_mobility, verify_moves
from colgen.mobility.search import PlacementParams
from tests.support.moves import outcomes, small_scenario

DRAWS = max(3, int(os.environ.get("COLGEN_DRAWS", 150)) // 15)
SOLVERS = ["highs", "gurobi"] if importlib.util.find_spec("gurobipy") else ["highs"]


def spread_scenario(seed, orders):
    scenario, draw = small_scenario(seed), random.Random(seed)

    def drift():
        return 10 ** draw.uniform(-orders / 2, orders / 2)

    return scenario.replace(
        rho=scenario.rho * drift(),
        nodes=tuple(replace(node, alpha=node.alpha * drift()) for node in scenario.nodes),
        traffic=tuple(replace(hop, messages=hop.messages * drift()) for hop in scenario.traffic),
    )


def check_moves(scenario):
    faults, energy = min(outcomes(scenario))
    for solver in SOLVERS:
        result = solve_mobility(scenario, solver=solver)
        assert result.status == ("infeasible" if faults else "optimal"), solver
        if not faults:
            assert result.energy == pytest.approx(energy, rel=1e-6, abs=0), solver
            assert result.lower_bound <= energy * (1 + 1e-7), solver
    assert verify_moves(scenario, result, bound=True) == []
    if not faults and energy:
        forged = replace(result, status="time_limit", energy=None, moves=[], lower_bound=energy * (1 + 1e-5))
        assert "is not proved" in "".join(verify_moves(scenario, forged, bound=True))
        assert verify_moves(scenario, replace(forged, status="infeasible"), bound=True)


@settings(max_examples=DRAWS, derandomize=True, database=None, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([16, 8, 4, 0]), st.sampled_from([0, 5]))
def test_every_solver_agrees_with_enumeration(seed, orders, many_pairs):
    with patch("colgen.mobility.search.PARAMS", PlacementParams(many_pairs=many_pairs)):
        check_moves(spread_scenario(seed, orders))
