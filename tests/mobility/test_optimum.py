import signal

import pytest

from colgen.mobility.generator import generate_scenario
from colgen.mobility.search import PlacementParams
from colgen.mobility.solving import solve_mobility
from tests.support.moves import outcomes, small_scenario
from tests.support.strategies import seeds


def assert_agrees_with_enumeration(seed, solver="highs"):
    scenario = small_scenario(seed)
    faults, energy = min(outcomes(scenario))
    result = solve_mobility(scenario, solver=solver)
    if faults:
        assert result.status == "infeasible"
        assert len(result.diagnosis.cells) + len(result.diagnosis.hops) == faults
    else:
        assert result.status == "optimal"
        assert result.energy == pytest.approx(energy, rel=1e-6, abs=0)
        assert result.lower_bound <= energy * (1 + 1e-9)


@pytest.mark.parametrize("seed", seeds(40))
def test_highs_agrees_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr("colgen.mobility.search.PARAMS", PlacementParams(many_pairs=99 * (seed % 2)))
    assert_agrees_with_enumeration(seed)


@pytest.mark.parametrize("seed", range(120, 130))
def test_gurobi_agrees_with_enumeration(seed):
    pytest.importorskip("gurobipy")
    assert_agrees_with_enumeration(seed, "gurobi")


@pytest.mark.parametrize("share", [0.2, 0.6])
def test_the_papers_size_is_proved(share):
    result = solve_mobility(generate_scenario(sources=7, duration=300, mobile_share=share, seed=1))
    assert result.status == "optimal"
    assert 0 < result.energy_saved < result.energy_before


def test_no_time_still_gives_a_valid_placement_and_bound():
    scenario = generate_scenario(sources=7, mobile_share=0.5)
    result = solve_mobility(scenario, time_limit=0)
    assert result.status == "time_limit"
    assert result.lower_bound <= solve_mobility(scenario).energy <= result.energy


def test_ctrl_c_keeps_the_best_placement():
    pressed = []

    def press_once(energy, bound):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    result = solve_mobility(generate_scenario(sources=7, mobile_share=1, duration=1, seed=1), progress=press_once)
    assert result.status == "interrupted"
    assert result.lower_bound < result.energy < result.energy_before


@pytest.mark.parametrize("seed", range(130, 140))
def test_scip_agrees_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr("colgen.mobility.search.PARAMS", PlacementParams(many_pairs=99 * (seed % 2)))
    assert_agrees_with_enumeration(seed, "scip")
