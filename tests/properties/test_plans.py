"""Plans against enumeration, at scales that a solver's tolerances do not suit."""

import importlib.util
import os
import random

import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from colgen import InputError, plan_periods, verify_plan
from colgen.periods.genetic import Evolution
from colgen.periods.planning import export_periods
from tests.support.enumeration import battery_of
from tests.support.exports import optimum_of
from tests.support.periods import can_cover, least_objective, tiny_case

DRAWS = max(3, int(os.environ.get("COLGEN_DRAWS", 150)) // 50)
SOLVERS = ["highs", "gurobi"] if importlib.util.find_spec("gurobipy") else ["highs"]
MODELS = ["nakamura1", "nakamura2", "aguiar", "static"]
PROMISED = 2e-9  # a plan may overdraw a battery by less than this share
UNRESOLVED = 2e-6  # and a solver by less than this
seeded = settings(
    max_examples=DRAWS, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def spread_case(seed, model, orders):
    """A tiny case in another unit, whose sensors, roles and prices then drift apart by so many orders of magnitude."""
    case, draw = tiny_case(seed, model), random.Random(seed)
    unit = 10 ** draw.uniform(-5, 5) if orders else 1.0

    def drift(chance):
        return 10 ** draw.uniform(-orders / 2, orders / 2) if draw.random() < chance else 1.0

    def powered(role, factor):
        adjusted = role.continuous and replace(role.continuous, idle_power=role.continuous.idle_power * factor)
        return replace(role, power=role.power * factor, continuous=adjusted)

    def resized(sensor):
        size = unit * drift(0.6)
        roles = tuple(powered(role, size * drift(0.15)) for role in case.instance.roles_of(sensor))
        battery = None if sensor.mains else battery_of(case.instance, sensor) * size * drift(0.15)
        if battery and draw.random() < 0.25:  # just enough for some periods, or just too little
            needed = energy.activation + sum(draw.choice(roles).power for _ in range(draw.randint(1, 2)))
            battery = needed / energy.efficiency * (1 + draw.choice([0, 1e-8, -1e-8, 1e-7, -1e-7, 1e-5, -1e-5]))
        return replace(sensor, roles=roles, battery=battery)

    old, radio = case.energy, unit * drift(0.5)
    energy = old.replace(
        activation=old.activation * unit * drift(0.5),
        penalty=old.penalty * unit * drift(0.7),
        sensing_penalty=old.sensing_penalty * unit * drift(0.5),
        receive=old.receive * radio * drift(0.2),
        transmit=tuple((reach, current * radio) for reach, current in old.transmit),
    )
    instance = case.instance.replace(sensors=tuple(map(resized, case.instance.sensors)))
    return case._replace(instance=instance, energy=energy)


@st.composite
def cases(draw, models):
    seed, model = draw(st.integers(0, 10**6)), draw(st.sampled_from(models))
    try:
        case = spread_case(seed, model, draw(st.sampled_from([8, 16, 4, 12, 0])))
        plan_periods(**case.settings(method="always-awake"))
    except InputError:  # numbers that no instance may hold, or that do not belong together
        reject()
    return case


def recipes(model):
    for solver in SOLVERS:
        yield {"solver": solver}
        for formulation in ("compact", "printed"):
            yield {"solver": solver, "formulation": formulation, "start": "none"}
        yield {"solver": solver, "method": "generate-and-solve", "evolution": Evolution(population=3, generations=1)}
    yield {"method": "always-awake"}
    if model != "static":
        yield from ({"method": "from-lifetime"}, {"start": "adapter"})


def check_cheapest(case):
    optimum, lenient = least_objective(case), least_objective(case, PROMISED)
    for recipe in recipes(case.model):
        plan = plan_periods(**case.settings(**recipe))
        assert plan.lower_bound <= optimum * (1 + 1e-7), recipe
        assert plan.objective >= lenient * (1 - 1e-9), recipe
        if "method" not in recipe and plan.status != "optimal":  # only a battery too close to call may leave a gap
            assert plan.lower_bound >= least_objective(case, UNRESOLVED) * (1 - 1e-6), recipe
        if recipe.get("method") == "from-lifetime" or recipe == {"solver": "highs"}:
            assert verify_plan(case.instance, plan, bound=True) == [], recipe
        if plan.objective > optimum * (1 + 1e-5):
            claim = optimum * (1 + 1e-5)
            forged = replace(plan, status="feasible", lower_bound=claim, gap=1 - claim / plan.objective)
            assert "is not proved" in "".join(verify_plan(case.instance, forged, bound=True)), recipe


def check_longest(case):
    """Batteries are cut to a few periods, or there would be too many to list."""

    def brief(sensor):
        cheapest = min(role.power for role in sensor.roles)
        most = (case.energy.activation + 2.7 * cheapest) / case.energy.efficiency
        return replace(sensor, mains=False, battery=min(battery_of(case.instance, sensor), most))

    try:
        case = case._replace(instance=case.instance.replace(sensors=tuple(map(brief, case.instance.sensors[:3]))))
        plan_periods(**case.settings(method="always-awake"))
    except InputError:
        reject()
    for recipe in ({"method": "from-lifetime"}, *({"solver": solver} for solver in SOLVERS)):
        try:
            plan = plan_periods(**case.settings(periods="max", **recipe))
        except InputError as error:
            if "may last" not in str(error):
                raise
            reject()
        if plan.covered_periods_bound > 8:
            reject()
        assert not can_cover(case._replace(periods=plan.covered_periods_bound + 1)), recipe
        assert "method" in recipe or plan.covered_periods == plan.covered_periods_bound, recipe
        assert verify_plan(case.instance, plan, bound=True) == [], recipe


def check_exports(case, folder):
    optimum = least_objective(case)
    if least_objective(case, UNRESOLVED) < optimum * (1 - 1e-9):  # too close to call at a solver's default tolerances
        reject()
    for formulation in ("compact", "printed"):
        for suffix in ("lp", "mps"):
            export_periods(path=folder / f"model.{suffix}", formulation=formulation, **case._asdict())
            for solver in SOLVERS:
                found = optimum_of(folder / f"model.{suffix}", solver)
                # The objective is in the user's unit, where a solver's absolute tolerances apply.
                assert found == pytest.approx(optimum, rel=1e-6, abs=1e-5), (formulation, suffix, solver)


@seeded
@given(cases(MODELS))
def test_every_method_agrees_with_enumeration(case):
    check_cheapest(case)


@seeded
@given(cases(MODELS[:3]))
def test_the_most_covered_periods_agree_with_enumeration(case):
    check_longest(case)


@seeded
@given(cases(MODELS))
def test_exported_models_agree_with_enumeration(tmp_path, case):
    check_exports(case, tmp_path)
