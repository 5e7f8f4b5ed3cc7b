"""Bounds proved again, and exported constants."""

import json
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from bench.period_cases import THESIS_ROWS
from colgen import plan_periods, verify_plan
from colgen.cli.main import main
from tests.support.exports import optimum_of
from tests.support.periods import least_objective, tiny_case

UNREACHABLE = str(Path(__file__).with_name("unreachable-target.json"))
HORIZON = ["--periods", "2", "--period-length", "72"]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_keeps_the_penalty_of_an_unreachable_target(tmp_path, suffix, solver):
    path = tmp_path / f"m.{suffix}"
    assert main(["periods", UNREACHABLE, *HORIZON, "--export", str(path)]) == 0
    assert optimum_of(path, solver) == pytest.approx(50136.344)


def test_the_command_fails_a_forged_optimum(tmp_path, capsys):
    plan = plan_periods(colgen.read(UNREACHABLE), periods=2, period_length=72, method="always-awake")
    path = tmp_path / "plan.json"
    command = ["verify", UNREACHABLE, str(path), "--json"]
    path.write_text(plan.to_json())
    assert main([*command, "--bound"]) == 0
    assert json.loads(capsys.readouterr().out)["bound_proved"]
    path.write_text(replace(plan, status="optimal", lower_bound=plan.objective, gap=0.0).to_json())
    assert main([*command, "--bound"]) == 1
    verdict = json.loads(capsys.readouterr().out)
    assert not verdict["bound_proved"]
    assert "is not proved" in verdict["faults"][0]
    assert main(command) == 0


@pytest.mark.parametrize("model", ["static", "nakamura1", "nakamura2", "aguiar"])
def test_a_bound_is_proved_up_to_the_optimum_and_no_further(model):
    case = tiny_case(2, model)
    plan, optimum = plan_periods(**case.settings(method="always-awake")), least_objective(case)
    for bound in (optimum, min(optimum * (1 + 1e-5), plan.objective)):
        claimed = replace(plan, lower_bound=bound, gap=1 - bound / plan.objective)
        assert bool(verify_plan(case.instance, claimed, bound=True)) == (bound > optimum * (1 + 2e-6))


def test_a_forged_number_of_covered_periods_fails():
    settings = THESIS_ROWS[0].settings()
    four = replace(plan_periods(**settings), lower_bound=0.0)
    assert (
        verify_plan(
            settings["instance"], replace(four, status="feasible", covered_periods_bound=6, gap=1 / 3), bound=True
        )
        == []
    )
    (fault,) = verify_plan(settings["instance"], replace(four, covered_periods_bound=4), bound=True)
    assert "a plan that covers 5" in fault


def test_a_proof_that_runs_out_of_time_fails():
    case = tiny_case(2, "nakamura1")
    (fault,) = verify_plan(case.instance, plan_periods(**case.settings()), bound=True, time_limit=0)
    assert "time limit" in fault
