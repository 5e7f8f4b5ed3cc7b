"""The heuristics for a fixed horizon: the adapter's bound, its hard cases, long horizons and the run rules."""

import os

import numpy as np
import pytest

from bench.period_cases import THESIS_ROWS, grid
from colgen import plan_periods, verify_plan
from colgen.network.compiled import compile_network
from colgen.periods.adapter.bound import bound_by_prices
from colgen.periods.adapter.diving import Dive
from colgen.periods.adapter.pricer import ShiftPricer
from colgen.periods.genetic import Evolution
from colgen.periods.model.problem import compile_periods
from colgen.periods.model.runs import RunRules
from pricing.cover.exact.branch_and_cut import Search
from pricing.cover.exact.model import Model
from pricing.support.deadline import Deadline
from tests.support.periods import least_objective, tiny_case

SEEDS = range(max(3, int(os.environ.get("COLGEN_DRAWS", 150)) // 50))
RULES = [RunRules(), RunRules(awake=1), RunRules(awake=2, watch=1)]


@pytest.mark.parametrize("model", ["nakamura1", "nakamura2", "aguiar"])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_prices_prove_more_than_the_optimum(model, seed):
    """A search would set a refuted bound aside, so this asks for the bounds themselves."""
    case, rules, rng = tiny_case(seed, model), RULES[(seed + seed // 3) % 3], np.random.default_rng(seed)
    settings = case.settings(max_awake_run=rules.awake, max_watch_run=rules.watch)
    optimum = plan_periods(**settings, start="none").objective if any(rules) else least_objective(case)
    problem = compile_periods(compile_network(case.instance), *case[1:], rules=rules)
    pricer = ShiftPricer(problem, seed)
    Dive(pricer).settle(Deadline())
    noisy = pricer.prices * rng.lognormal(0, 0.1, len(pricer.prices))
    for prices in (pricer.prices, noisy, 0 * noisy) if pricer.period.problem.demands else ():
        exact = Search(Model(pricer.period.problem))
        assert bound_by_prices(pricer, exact, prices, np.inf, Deadline()) <= optimum * (1 + 1e-8)
    plan = plan_periods(**settings, method="from-lifetime")
    assert plan.objective >= optimum * (1 - 1e-8)
    assert verify_plan(case.instance, plan, bound=True) == []


def test_the_adapter_proves_a_published_optimum_where_batteries_are_short():
    row = THESIS_ROWS[4]
    plan = plan_periods(**row.settings(), method="from-lifetime", threads=1, gap=1e-4)
    assert row.objective * (1 - 1e-4) <= plan.lower_bound <= row.objective + 1e-3
    assert plan.unmet_percent == pytest.approx(row.unmet_percent)


def test_the_adapter_follows_shrinking_ranges():
    plan = plan_periods(**THESIS_ROWS[1].settings(), model="nakamura2", method="from-lifetime", threads=1, gap=0.04)
    assert plan.unmet_percent == pytest.approx(4.125)  # the MILP's proved optimum
    assert plan.gap <= 0.04


def test_generate_and_solve_covers_a_long_horizon():
    settings = {"method": "generate-and-solve", "evolution": Evolution(population=8, generations=6), "threads": 1}
    assert plan_periods(grid(25, 20, 8.8), periods=30, period_length=24, **settings).covered_periods == 30


@pytest.mark.parametrize("rule", ["max_awake_run", "max_watch_run"])
@pytest.mark.parametrize("method", ["from-lifetime", "generate-and-solve"])
def test_sensors_take_turns_under_a_run_rule(method, rule):
    instance = grid(9, 6, 6)
    plan = plan_periods(instance, periods=12, period_length=24, method=method, threads=1, gap=0.5, **{rule: 1})
    assert plan.covered_periods == 12
    assert not any(plan.periods[t].roles.keys() & plan.periods[t + 1].roles.keys() for t in range(11))
