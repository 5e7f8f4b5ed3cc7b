"""Each exact pricer against a brute-force search of the compiled problem."""

import itertools

import numpy as np
import pytest

import colgen
from colgen.network.compiled import compile_network
from pricing.configurations import valid_columns
from pricing.cover.exact.bitsets import Enumeration
from pricing.cover.exact.branch_and_cut import Search, SearchParams
from pricing.cover.exact.model import Model
from pricing.cover.exact.solver_pricer import SolverPricer
from pricing.cover.exact.textbook import TextbookPricer
from pricing.milp.solvers import Solvers
from pricing.presolve import without_dominated, without_unreachable_demands, without_useless_sensors
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists, totals
from tests.support.networks import zone_list
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance

PRICERS = {
    "search": lambda problem: Search(Model(problem)),
    "gurobi": lambda problem: SolverPricer(Model(problem), Solvers("gurobi", 1, 0)),
    "cp-sat": lambda problem: SolverPricer(Model(problem), Solvers("cp-sat", 1, 0)),
    "scip": lambda problem: SolverPricer(Model(problem), Solvers("scip", 1, 0)),
    "textbook on scip": lambda problem: TextbookPricer(problem, Solvers("scip", 1, 0)),
    "textbook on gurobi": lambda problem: TextbookPricer(problem, Solvers("gurobi", 1, 0)),
    "textbook on cp-sat": lambda problem: TextbookPricer(problem, Solvers("cp-sat", 1, 0)),
}


def presolved(instance):
    network = compile_network(instance)
    return without_unreachable_demands(without_useless_sensors(network.problem, network.battery > 0))


def all_columns(problem):
    choices = [[None, *range(first, end)] for first, end in itertools.pairwise(problem.first_option)]
    columns = [np.array([o for o in choice if o is not None]) for choice in itertools.product(*choices)][1:]
    return [columns[i] for i in np.flatnonzero(valid_columns(problem, as_lists(columns)))]


def assert_exact(pricer, problem, costs, cheapest):
    columns, bound, _ = pricer.price(costs, 1.5 * cheapest + 0.01, Deadline())
    assert valid_columns(problem, columns).all()
    assert totals(columns, costs).min() == pytest.approx(cheapest, abs=1e-6)
    assert cheapest - 1e-6 <= bound <= cheapest + 1e-9
    if cheapest > 0:
        columns, bound, _ = pricer.price(costs, 0.999 * cheapest, Deadline())
        assert (totals(columns, costs) >= 0.999 * cheapest).all()
        assert 0.999 * cheapest - 1e-6 <= bound <= cheapest + 1e-9


@pytest.mark.parametrize("seed", seeds(20))
def test_exact_pricers_find_and_prove_the_cheapest_column(seed):
    drawn, rng = map(presolved, map(tiny_instance, itertools.count(seed, 40))), np.random.default_rng(seed)
    problem = next(each for each in drawn if each.spare >= 0)
    columns = all_columns(problem)
    for name, make in PRICERS.items():
        seen = problem if "textbook" in name else without_dominated(problem)
        pricer = make(seen)
        for free_share in (0.0, 0.4):
            prices = rng.random(problem.sensors) * (rng.random(problem.sensors) >= free_share)
            costs = problem.power * prices[problem.sensor] / problem.power.max()
            if columns:
                assert_exact(pricer, seen, costs, min(costs[column].sum() for column in columns))
            else:
                found, bound, _ = pricer.price(costs, 1000.0, Deadline())
                assert not len(found.items)
                assert bound > 999


@pytest.mark.parametrize("seed", range(6))
def test_search_agrees_with_gurobi_where_connectivity_is_tight(seed):
    instance = colgen.generate(45, 14, 2, side=50, radio_range=14, max_range=14, seed=seed)
    problem = presolved(instance.replace(degree=1 + seed % 2, coverage=0.8 if seed % 3 else 0.6))
    costs = problem.power * (0.05 + np.random.default_rng(seed).random(problem.sensors) / 10)[problem.sensor]
    columns, _, _ = PRICERS["textbook on gurobi"](problem).price(costs, 100.0, Deadline())
    for name in ("search", "cp-sat", "gurobi", "scip"):
        assert_exact(PRICERS[name](problem), problem, costs, totals(columns, costs).min())


@pytest.mark.parametrize("seed", range(8))
def test_enumeration_agrees_with_gurobi(seed):
    problem, rng = presolved(zone_list(40, 70, seed)), np.random.default_rng(seed)
    costs = problem.senses.sizes() ** 1.3 / 400 * rng.uniform(0.8, 1.2, 40) * (rng.random(40) > 0.05)
    columns, _, _ = PRICERS["gurobi"](problem).price(costs, 100.0, Deadline())
    assert_exact(Enumeration(problem), problem, costs, totals(columns, costs).min())


def test_threads_share_a_tree_without_losing_a_node(monkeypatch):
    problem = presolved(colgen.generate(60, 30, 2, side=60, radio_range=15, max_range=14, seed=4))
    costs = np.sqrt(problem.power) / 20
    columns, _, _ = PRICERS["gurobi"](problem).price(costs, 100.0, Deadline())
    monkeypatch.setattr("pricing.cover.exact.branch_and_cut.PARAMS", SearchParams(slice=100_000, share_from=0))
    assert_exact(Search(Model(problem), threads=3), problem, costs, totals(columns, costs).min())


def test_a_search_that_is_cut_short_claims_no_more_than_it_proved():
    problem = presolved(colgen.generate(60, 30, 2, side=60, radio_range=15, max_range=14, seed=4))
    costs = np.sqrt(problem.power) / 20
    _, cheapest, _ = PRICERS["search"](problem).price(costs, 100.0, Deadline())
    bounds = []
    for work_limit in (1, 1e6, 1e7):
        search = PRICERS["search"](problem)
        bounds.append(search.price(costs, 100.0, Deadline(), work_limit).bound)
    assert max(bounds) <= cheapest + 1e-9
    assert min(bounds) < cheapest - 1e-3
