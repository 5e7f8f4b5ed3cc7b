"""The checker of plans names each fault."""

import json

import pytest

import colgen
from bench.period_cases import grid
from colgen import Obstacle, plan_periods
from colgen.checking.plans.plan import verify_plan
from colgen.cli.main import main
from colgen.documents.plan import read_plan

GRID = grid(9, 12, 4.3).replace(radio_range=4.5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    colgen.write(GRID, "grid.json")
    return tmp_path


@pytest.fixture(scope="module")
def plan():
    return plan_periods(GRID, periods=3, period_length=96, threads=1)


def _relayed(document):
    return next(route for period in document["periods"] for route in period["routes"] if len(route["path"]) > 2)


TAMPERING = {
    "the objective is": lambda d: d.update(objective=d["objective"] - 0.01),
    "the gap is": lambda d: d.update(lower_bound=1.0),
    "unmet_percent is": lambda d: d.update(unmet_percent=99.0),
    "sensors awake number": lambda d: d["awake"].append(1),
    "has no route": lambda d: d["periods"][0]["routes"].pop(),
    "does not end at a sink": lambda d: _relayed(d)["path"].pop(),
    "not an awake sensor": lambda d: _relayed(d)["path"].insert(1, "b1"),
    "is not in the instance": lambda d: d["periods"][0]["roles"].update(ghost=0),
    "has no role 4": lambda d: d["periods"][0]["roles"].update(s5=4),
    "beyond the radio range": lambda d: _relayed(d)["path"].pop(1),
    "point 't1' lacks": lambda d: d["periods"][0]["unmet"].update(t1=2),
    "marked as covered": lambda d: d["periods"][0].update(covered=not d["periods"][0]["covered"]),
    "but its battery gives": lambda d: d["energy_model"].update(efficiency=0.5),
    "the activation energy of": lambda d: d["energy_model"].update(activation=21.0),
    "the charge left in": lambda d: next(iter(d["sensors"].values()))["charge_left"].reverse(),
}


@pytest.mark.parametrize("fault", TAMPERING)
def test_the_checker_names_each_fault(plan, folder, capsys, fault):
    document = json.loads(plan.to_json())
    TAMPERING[fault](document)
    (folder / "plan.json").write_text(json.dumps(document))
    assert main(["verify", "grid.json", "plan.json", "--json"]) == 1
    assert fault in " ".join(json.loads(capsys.readouterr().out)["faults"])


def test_the_checker_sees_obstacles_and_shrunken_ranges(plan, folder):
    walls = tuple(Obstacle(wall=((x, -1), (x, 13)), blocks="radio") for x in (4, 8))
    assert "an obstacle lies between" in verify_plan(GRID.replace(obstacles=walls), plan)[-1]
    (folder / "plan.json").write_text(plan.to_json().replace("nakamura1", "nakamura2"))
    assert "beyond the radio range" in verify_plan(GRID, read_plan("plan.json"))[-1]
