"""The hot paths, one by one: `pytest bench/test_kernels.py`."""

import numpy as np
import pytest

import colgen
from bench import cases
from colgen.engine.budgets import Budgets
from colgen.engine.master import Master
from colgen.network.compiled import compile_network
from pricing.configurations import to_columns, valid_columns
from pricing.cover.exact.bitsets import Enumeration
from pricing.cover.exact.branch_and_cut import Search
from pricing.cover.exact.model import Model
from pricing.cover.heuristic.local_search import Heuristic
from pricing.presolve import without_dominated
from pricing.support.deadline import Deadline
from pricing.support.sparse import empty_lists, totals
from tests.support.networks import zone_list


@pytest.fixture(scope="module")
def problem():
    colgen.warm_up()
    return compile_network(cases.reference("paper-s300-t90-r3")).problem


def costs_of(problem):
    return problem.power * np.random.default_rng(0).uniform(0.5, 1, problem.sensors)[problem.sensor]


def searcher(problem):
    heuristic = Heuristic(problem)
    heuristic.set_costs(costs_of(problem))
    return heuristic


def test_compile(benchmark):
    assert benchmark(compile_network, cases.reference("large-s10000-t3000-r3")).problem.options == 30_000


def test_presolve(benchmark, problem):
    assert benchmark(without_dominated, problem).usable.sum() < problem.options


@pytest.mark.parametrize("moves", [0, 25])
def test_a_hundred_columns(benchmark, problem, moves):
    columns = benchmark(searcher(problem).improve, empty_lists(100), moves)
    assert valid_columns(problem, columns).sum() == 100


def test_master(benchmark, problem):
    columns = searcher(problem).improve(empty_lists(500), 0, 0.3 * costs_of(problem))

    def solve():
        master = Master(Budgets(np.ones(problem.sensors)), 20)
        master.add(to_columns(problem, columns))
        return master.solve(Deadline())

    solution = benchmark(solve)
    assert solution.schedule.durations.sum() == pytest.approx(solution.prices.sum())


def test_branch_and_cut(benchmark, problem):
    costs = costs_of(problem) * (problem.sensor % 5 > 0)
    columns, bound, *_ = benchmark(lambda: Search(Model(problem)).price(costs, 100, Deadline()))
    assert totals(columns, costs).min() == pytest.approx(bound, abs=1e-6)


def test_enumeration(benchmark):
    problem = compile_network(zone_list(100, 200, 0)).problem
    costs = problem.senses.sizes() ** 1.3
    columns, bound, *_ = benchmark(Enumeration(problem).price, costs, 1e6, Deadline())
    assert totals(columns, costs).min() == pytest.approx(bound)
