"""The optimum against enumeration, against the other method, and against values computed elsewhere."""

import csv
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import colgen
from colgen.engine import simplex
from colgen.engine.simplex import DenseLp
from colgen.lifetime import kinds
from colgen.lifetime.primal.part import Part
from colgen.network.compiled import compile_network
from pricing.presolve import without_dominated
from tests.support.enumeration import best_lifetime
from tests.support.networks import network_with_a_gap, zone_list
from tests.support.strategies import DRAWS
from tests.support.tiny import tiny_instance

REFERENCE = Path(__file__).resolve().parents[2] / "instances" / "reference"
FAULTS = Path(__file__).parent / "faults"
WAYS = [
    {"solver": "cp-sat"},
    {"solver": "cp-sat", "solver_only": True},
    {"solver": "gurobi", "solver_only": True},
    {"solver": "cp-sat", "method": "textbook"},
    {"solver": "gurobi", "method": "textbook"},
    {"solver": "scip", "solver_only": True},
    {"solver": "scip", "method": "textbook"},
]


def assert_proved(instance, result, lifetime):
    assert result.status == {0: "infeasible", math.inf: "unbounded"}.get(lifetime, "optimal")
    assert result.lifetime == pytest.approx(lifetime, rel=1.2e-6, abs=0)
    assert result.upper_bound >= lifetime * (1 - 1e-7)
    assert colgen.verify(instance, result).faults == []
    assert result.to_json()


def second_opinion(instance):
    result = colgen.solve(instance, method="textbook", solver="gurobi", threads=1)
    assert result.status == "optimal"
    return result.lifetime


@pytest.mark.parametrize("wide", [False, True], ids=["plain", "from 1e-3 to 1e6"])
@pytest.mark.parametrize("seed", sorted({*range(DRAWS // 5), 147, 161, 340}))  # those three span 12 orders of time
def test_every_way_agrees_with_enumeration(seed, wide):
    instance = tiny_instance(seed, wide=wide)
    lifetime = best_lifetime(instance)
    for way in WAYS:
        assert_proved(instance, colgen.solve(instance, threads=1, **way), lifetime)


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize(
    ("name", "lifetime"), [("wide-scales", 21.26075), ("wide-scales-abort", 1.3337778e13), ("nine-sensors", 3.4166667)]
)
def test_networks_that_once_went_wrong(name, lifetime, way):
    instance = colgen.read(FAULTS / f"{name}.json")
    assert_proved(instance, colgen.solve(instance, **way), lifetime)


def test_targets_that_one_camera_cannot_face_together_are_named():
    instance = colgen.read(FAULTS / "camera-facing-two-ways.json")
    result = colgen.solve(instance)
    assert_proved(instance, result, 0)
    assert result.diagnosis.reason.endswith("all of 'east', 'west'.")


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6])
def test_fast_agrees_with_textbook(seed):
    instance = colgen.generate(28, 10, 1 + seed % 3, side=45, radio_range=17, max_range=18, target_margin=5, seed=seed)
    instance = instance.replace(degree=1 + seed // 4, coverage=0.8 if seed % 2 else 1.0)
    assert_proved(instance, colgen.solve(instance, threads=1), second_opinion(instance))


@pytest.mark.parametrize("solver", ["gurobi", "cp-sat", "scip"])
def test_the_general_solvers_can_give_the_proof(solver):
    instance = colgen.generate(50, 15, 2, side=60, radio_range=14, seed=1)
    result = colgen.solve(instance, solver=solver, solver_only=True, threads=1)
    assert (result.proof, result.solver) == (solver, solver)
    assert_proved(instance, result, colgen.solve(instance).lifetime)
    assert colgen.verify(instance, result, bound=True).ok


@pytest.mark.parametrize("seed", range(2))
def test_dense_coverage_is_proved_by_enumeration(seed):
    instance = zone_list(20, 64, seed)
    result = colgen.solve(instance, threads=1)
    assert result.proof == "enumeration"
    assert_proved(instance, result, second_opinion(instance))


@pytest.mark.parametrize(("radio_range", "seed"), [(30, 0), (30, 1), (30, 2), (17, 0), (17, 3)])
def test_solving_a_part_first_changes_no_optimum(radio_range, seed, monkeypatch):
    instance = colgen.generate(700, 450, 2, side=180, radio_range=radio_range, seed=seed)
    monkeypatch.setattr(kinds, "PARAMS", kinds.FocusSizes(focus_first_from=0))
    result = colgen.solve(instance, threads=1)
    assert "extension" in [round_.step for round_ in result.rounds]
    monkeypatch.setattr(kinds, "PARAMS", kinds.FocusSizes(focus_from=math.inf))
    assert_proved(instance, result, colgen.solve(instance, threads=1).lifetime)
    assert colgen.verify(instance, result, bound=True).ok


def test_a_part_keeps_demands_that_presolve_could_drop():
    area = colgen.Area(rectangle=(0, 0, 100, 100), spacing=2)
    problem = compile_network(colgen.generate(100, 1, 3).replace(targets=(), area=area)).problem
    demands = np.arange(60)
    part = Part.of(problem, demands, connected=False).problem
    assert part.demands == 60 > without_dominated(part).demands


def test_highs_takes_over_a_master_that_our_simplex_cannot_solve(monkeypatch):
    lifetime, solve = colgen.solve(network_with_a_gap()).lifetime, DenseLp.solve
    monkeypatch.setattr(DenseLp, "solve", lambda *args: (*solve(*args)[:2], None))
    assert_proved(network_with_a_gap(), colgen.solve(network_with_a_gap()), lifetime)


def test_an_easy_case_builds_nothing_else():
    result = colgen.solve(colgen.read(REFERENCE / "paper-s100-t15-r1.json"))
    assert (result.status, result.proof, len(result.rounds)) == ("optimal", "weakest targets", 1)
    assert set(result.phases) == {"set-up", "presolve", "bound", "greedy", "checking"}


with open(REFERENCE / "optima.csv") as file:
    OPTIMA = {row["instance"]: float(row["lifetime"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", OPTIMA)
def test_reference_optima(name):
    instance = colgen.read(REFERENCE / f"{name}.json")
    assert_proved(instance, colgen.solve(instance, solver="cp-sat", threads=1), OPTIMA[name])


@pytest.mark.parametrize("name", ["paper-s200-t60-r3", "sparse-s100-t30-r2", "sparse-s200-t60-r3"])
def test_an_outside_checker_accepts_the_schedule(shared, name, tmp_path):
    path = REFERENCE / f"{name}.json"
    (tmp_path / "result.json").write_text(colgen.solve(colgen.read(path)).to_json())
    subprocess.run([sys.executable, shared / "check_schedule.py", path, tmp_path / "result.json"], check=True)


def test_a_degenerate_master_does_not_drop_the_columns_that_its_proof_needs(monkeypatch):
    monkeypatch.setattr(simplex, "PARAMS", simplex.PARAMS._replace(spare_columns=0))
    instance = colgen.read(FAULTS / "degenerate-master.json")
    result = colgen.solve(instance, solver="cp-sat", threads=1)
    assert result.status == "optimal" and colgen.verify(instance, result, bound=True).bound_proved
