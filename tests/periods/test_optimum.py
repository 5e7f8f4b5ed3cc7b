"""Every formulation against enumeration and against published figures."""

import highspy
import numpy as np
import pytest

import colgen
from bench.period_cases import THESIS_ROWS, aguiar_grid, grid
from colgen import plan_periods
from colgen.periods.genetic import Evolution
from colgen.periods.planning import export_periods
from tests.support.periods import can_cover, least_objective, tiny_case
from tests.support.strategies import seeds

MODELS = ["static", "nakamura1", "nakamura2", "aguiar"]
WITH_PERIODS = MODELS[1:]


@pytest.mark.parametrize("seed", seeds(7))
@pytest.mark.parametrize("model", MODELS)
def test_both_formulations_agree_with_enumeration(model, seed):
    case = tiny_case(seed, model)
    optimum = least_objective(case)
    for settings in ({}, {"start": "none"}, {"formulation": "printed", "start": "none"}):
        plan = plan_periods(**case.settings(**settings))
        assert plan.status == "optimal"
        assert plan.objective == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", WITH_PERIODS)
def test_heuristics_bracket_the_optimum(model, seed):
    case = tiny_case(seed, model)
    optimum = least_objective(case)
    for settings in (
        {"method": "from-lifetime"},
        {"method": "always-awake"},
        {"method": "generate-and-solve", "evolution": Evolution(population=4, generations=2, column_share=0.25)},
    ):
        plan = plan_periods(**case.settings(**settings))
        assert plan.lower_bound * (1 - 1e-7) <= optimum <= plan.objective * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", WITH_PERIODS)
def test_the_most_covered_periods_agree_with_enumeration(model, seed):
    case = tiny_case(seed, model)
    sensors = tuple(colgen.Sensor(s.id, s.x, s.y, s.z, battery=1.6, roles=s.roles) for s in case.instance.sensors[:3])
    case = case._replace(instance=case.instance.replace(sensors=sensors))
    plan = plan_periods(**case.settings(periods="max"))
    count = len(plan.periods)
    assert plan.covered_periods == plan.covered_periods_bound == count
    assert plan.status == ("optimal" if count else "infeasible")
    assert not can_cover(case._replace(periods=count + 1))


@pytest.mark.parametrize("model", MODELS)
def test_gurobi_agrees(model):
    pytest.importorskip("gurobipy")
    case = tiny_case(1, model)
    for formulation in ("compact", "printed"):
        plan = plan_periods(**case.settings(solver="gurobi", formulation=formulation))
        assert (plan.status, plan.solver) == ("optimal", "gurobi")
        assert plan.objective == pytest.approx(least_objective(case), rel=1e-7)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("formulation", ["compact", "printed"])
@pytest.mark.parametrize("model", MODELS)
def test_an_exported_model_has_the_same_optimum(tmp_path, model, formulation, suffix):
    case, path = tiny_case(2, model), tmp_path / f"model.{suffix}"
    export_periods(path=path, formulation=formulation, **case._asdict())
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(least_objective(case), rel=1e-6)


@pytest.mark.parametrize("row", THESIS_ROWS, ids=lambda row: f"s{row.sensors}-range{row.reach}")
def test_the_thesis_grids(row):
    plan = plan_periods(**row.settings(), threads=1)
    assert plan.status == "optimal"
    found = plan.objective, plan.energy, np.mean(plan.awake), plan.unmet_percent
    assert found == pytest.approx(row[4:], abs=6e-4)


def test_the_grids_are_the_reference_files(shared):
    for row in THESIS_ROWS:
        built = row.settings()["instance"]
        assert colgen.read(shared / "reference" / f"{built.name}.json") == built


@pytest.mark.parametrize(("sensors", "awake"), [(16, 14), (25, 10)])
def test_the_static_model_gives_table_4_4(sensors, awake):
    plan = plan_periods(grid(sensors, 60, 15), model="static", threads=1)
    assert (plan.status, plan.awake, plan.unmet_percent, plan.objective) == ("optimal", [awake], 0, 22 * awake)


def test_one_central_sensor_at_a_time_serves_aguiars_grid():
    plan = plan_periods(**aguiar_grid(10), threads=1)
    traffic = 6 * 8.6 * 64 * (2 + 1) * 160 / 60 / 76_800
    assert (plan.status, plan.model, plan.awake) == ("optimal", "aguiar", [1] * 6)
    assert plan.energy == pytest.approx(6 * 64 * 10.5 + 2 * 22 + traffic)
    assert [route.kind for route in plan.periods[0].routes] == ["fast", "slow"]


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_charge_does_not_matter(unit):
    case = tiny_case(4, "nakamura1")
    old, instance = case.energy, case.instance
    energy = old.replace(
        activation=old.activation * unit,
        penalty=old.penalty * unit,
        receive=old.receive * unit,
        transmit=tuple((reach, current * unit) for reach, current in old.transmit),
    )
    instance = instance.replace(
        roles=tuple(colgen.Role(range=role.range, power=role.power * unit) for role in instance.roles),
        sensors=tuple(
            colgen.Sensor(s.id, s.x, s.y, battery=s.battery and s.battery * unit, mains=s.mains)
            for s in instance.sensors
        ),
    )
    for formulation in ("compact", "printed"):
        plan = plan_periods(**case.settings(instance=instance, energy=energy, formulation=formulation))
        assert plan.status == "optimal"
        assert plan.objective / unit == pytest.approx(least_objective(case), rel=1e-7)
