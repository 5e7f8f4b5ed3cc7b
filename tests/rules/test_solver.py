"""Every key of rules on every solver, in each task, and in whole periods, against enumeration and known optima."""

import csv
import itertools
import math
import random
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import colgen
from colgen import Area, Barrier, Instance, Role, Rule, Sensor, Sink, Target
from colgen.documents.result import Ceiling
from colgen.engine.schedule import Schedule
from colgen.engine.tasks.slots import SlotSearch
from colgen.library import fields, variants
from colgen.lifetime import kinds
from colgen.network.compiled import compile_network
from colgen.network.rules.conflicts import conflict_cliques
from pricing.support.sparse import empty_lists
from tests.support.relaxation import Relaxed
from tests.support.rule_enumeration import Variant, best_lifetime, most_periods
from tests.support.rule_networks import rule_instance, solvable_instance
from tests.support.runs import run_of, start_all_tasks_at_once, unproved_result
from tests.support.strategies import DRAWS, WAYS, seeds

RULES = Path(__file__).parents[2] / "instances" / "rules"


def recorded(path):
    return {row["file"]: row for row in csv.DictReader(path.read_text().splitlines())}


OPTIMA, LARGER = recorded(RULES / "optima.csv"), recorded(RULES / "larger" / "textbook.csv")


def enumerated(seed):
    instance = solvable_instance(seed)
    return instance, best_lifetime(instance)


def drawn_until(suits, seed, **settings):
    """The first network that suits, in a series of the seed's own."""
    return next(filter(suits, (rule_instance(each, **settings) for each in itertools.count(seed, 1001))))


def assert_proved(instance, result, optimum):
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert result.lifetime == pytest.approx(optimum, rel=2e-6)
    assert colgen.verify(instance, result, bound=True).faults == []


@pytest.mark.parametrize(("number", "file"), list(enumerate(OPTIMA)))
def test_the_optima_computed_elsewhere_are_proved(number, file):
    instance = colgen.read(RULES / file)
    for way in (WAYS[0], WAYS[2 + number % 6]):
        assert_proved(instance, colgen.solve(instance, **way), float(OPTIMA[file]["lifetime"]))


@pytest.mark.parametrize("file", [file for file, row in LARGER.items() if row["lifetime"] == row["bound"]])
def test_larger_networks_reach_the_optimum_of_the_textbook_method(file):
    instance = colgen.read(RULES / "larger" / file)
    result = colgen.solve(instance, solver="cp-sat")
    assert (result.status, result.lifetime) == ("optimal", pytest.approx(float(LARGER[file]["lifetime"]), rel=1e-6))
    assert colgen.verify(instance, result).faults == []


@pytest.mark.parametrize("seed", range(DRAWS // 3))
def test_networks_that_mix_the_keys_agree_with_enumeration(seed, monkeypatch):
    instance, optimum = enumerated(seed)
    way = WAYS[2 + seed // 6 % 6]
    way = way | {"solver": "auto"} if instance.traffic and way["solver"] == "cp-sat" else way
    assert_proved(instance, result := colgen.solve(instance, threads=1, **way), optimum)
    assert_proved(instance, colgen.solve(instance, threads=1, warm_start=result), optimum)
    start_all_tasks_at_once(monkeypatch)
    assert_proved(instance, colgen.solve(instance, threads=1 + seed % 2), optimum)


@pytest.mark.parametrize("seed", range(DRAWS // 4))
def test_the_relaxation_keeps_above_the_optimum_and_its_certificate_holds(seed):
    keys = ("rules", "conflict_range") if seed % 2 else ("rules",)
    instance = drawn_until(lambda each: not each.always_on and run_of(each)[1], seed, keys=keys)
    instance = instance.replace(rules=[replace(r, at_least=None) for r in instance.rules if r.at_most is not None])
    result = Relaxed(instance).result(2e7)
    assert result.upper_bound >= best_lifetime(instance) * (1 - 1e-7)
    assert colgen.verify(instance, result, bound=True).faults == []


@pytest.mark.parametrize("keys", [{"rules": [Rule(at_most=2.5, roles=[1])]}, {"conflict_range": 36}])
def test_a_certificate_with_ceilings_proves_more_by_sums_alone(keys, monkeypatch):
    plain = fields.planned(100, 1, sinks="none")
    instance = plain.replace(**keys)
    result = Relaxed(instance).result(1e8)
    assert result.certificate.ceilings and result.upper_bound < Relaxed(plain).result(1e8).upper_bound * 0.95
    monkeypatch.setattr("colgen.checking.lifetime.bound.cost_below_one_in", lambda *_: 0.5)  # no search may help
    assert colgen.verify(instance, result, bound=True).bound_proved

    ids = instance.arrays.sensor_ids
    for forged, words in (
        ([], "do not prove"),
        ([Ceiling(1.0, sensors=[ids[0], ids[-1]])], "not all of"),
        ([Ceiling(1.0, rule=3)], "no rule 3"),
        ([Ceiling(-1.0, sensors=ids[:1])], "not negative"),
    ):
        claim = replace(result, certificate=replace(result.certificate, ceilings=forged))
        assert words in colgen.verify(instance, claim, bound=True).faults[0]
    assert colgen.verify(plain, result, bound=True).faults


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize("variant", [variants.apart, variants.bandwidth, variants.fading])
def test_the_slot_search_keeps_the_rows_and_gains(variant, traffic):
    instance = fields.with_traffic(variant(100, 1), "light") if traffic else variant(100, 1)
    network, run = run_of(instance, bounded=True)
    columns = run.subproblem.searcher(0).improve(run.even_prices(), empty_lists(8), 0)
    search = SlotSearch(run, Schedule(columns, np.ones(columns.size)))
    first = run.budgets.lifetime_of(search.schedule())
    search.sweep(3e7, 1, Executor())
    schedule, lifetime = run.budgets.fitted(search.schedule())
    assert lifetime > 1.3 * first
    assert colgen.verify(instance, unproved_result(network, schedule, lifetime)).faults == []


def test_cliques_hold_every_conflict_and_no_other_pair():
    xyz = np.random.default_rng(0).uniform(0, 50, (80, 3))
    cliques = conflict_cliques(xyz, 18)
    held = {pair for i in range(len(cliques.sizes())) for pair in itertools.combinations(cliques.of(i).tolist(), 2)}
    assert held == {(a, b) for a, b in itertools.combinations(range(80), 2) if math.dist(xyz[a], xyz[b]) <= 18}


@pytest.mark.parametrize("way", WAYS[::2] + WAYS[3::2], ids=str)
@pytest.mark.parametrize(("rule", "optimum"), [({"at_least": 1}, 1), ({"at_most": 0.6666665}, 0)])
def test_a_sum_that_misses_its_limit_by_less_than_a_solvers_tolerance_is_no_configuration(rule, optimum, way):
    """Three of the four sensors would do for the lower limit, and two are needed under the upper one."""
    sensors = [Sensor(name, roles=[Role(covers=["t"], power=1)]) for name in "abcd"]
    rules = [Rule(sensors=dict.fromkeys("abcd", 0.3333333), **rule)]
    result = colgen.solve(Instance(sensors=sensors, targets=[Target("t", degree=2)], rules=rules), **way)
    assert (result.status, result.lifetime) == ("optimal" if optimum else "infeasible", pytest.approx(optimum))


def test_a_ring_around_an_asset_is_barred_without_a_chain():
    turns = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    sensors = [Sensor(f"s{i}", 10 + 6 * np.cos(turn), 10 + 6 * np.sin(turn)) for i, turn in enumerate(turns)]
    outline = [(0, 0), (20, 0), (20, 20), (0, 20), (0, 0)]
    ring = Barrier(area=Area(rectangle=(0, 0, 20, 20), spacing=1), from_=outline, to=[(10, 10)])
    instance = Instance(sensors=sensors, roles=[Role(range=4.9, power=1)], barriers=[ring])
    assert_proved(instance, colgen.solve(instance), best_lifetime(instance))


def test_sinks_in_use_are_not_chosen_for_cluster_heads():
    field = fields.cluster_field(10, 1)
    instance = field.replace(sinks=(*field.sinks, Sink("b2", 0, 0)), active_sinks=1)
    with pytest.raises(colgen.InputError, match=r"active_sinks.*cluster heads"):
        colgen.solve(instance)
    assert colgen.solve(instance.replace(active_sinks=2)).schedule[0].sinks == ["b1", "b2"]


def test_a_network_without_rules_gets_no_rows_and_no_stand_ins():
    network = compile_network(fields.planned(30, 1))
    assert not network.problem.has_rules and kinds.with_any_stand_ins(network) is network


@pytest.mark.parametrize("seed", range(18))
def test_a_users_problem_knows_the_configurations(seed):
    def has_an_option_for_each_role(instance):
        return len(colgen.Problem(instance).power) == sum(len(instance.roles_of(each)) for each in instance.sensors)

    instance = drawn_until(has_an_option_for_each_role, seed, energy=False)
    problem, variant = colgen.Problem(instance), Variant(instance)
    always = {name for name, share in variant.shares.items() if share == 1}
    valid = {
        frozenset((n, c.role) for n, c in each.picked.items())
        for each in variant.configurations()
        if always <= each.covered
    }
    every = list(itertools.product(*([None, *options] for options in problem.options_of)))
    for choice in random.Random(seed).sample(every, min(len(every), 60)):
        column = [option for option in choice if option is not None]
        named = frozenset((problem.sensor_ids[problem.sensor[o]], problem.role[o]) for o in column)
        assert (problem.fault(column) is None) == (named in valid)


def test_a_users_pricer_sees_the_rows_and_its_columns_are_held_to_them():
    sensors = [Sensor(pair, roles=[Role(covers=list(pair), power=1)]) for pair in ("ab", "bc", "ac")]
    rule = Rule(sensors={"ab": 2, "bc": 1}, at_most=2.5)
    instance = Instance(sensors=sensors, targets=[Target(name) for name in "abc"], rules=[rule])
    (row,) = colgen.Problem(instance).rows
    assert (row.options.tolist(), row.weights.tolist(), row.at_least, row.at_most) == ([0, 1], [2, 1], 0, 2.5)

    class Careless:
        def price(self, problem, costs, deadline):
            return [[0, 1]], None

    instance = instance.replace(sensors=[*sensors[:2], replace(sensors[2], battery=1.5)])
    result = colgen.solve(instance, pricer=Careless())
    assert (result.status, result.lifetime) == ("optimal", pytest.approx(1.5))
    assert "it breaks rules[0]" in result.notes[0]


@pytest.mark.parametrize("seed", seeds(12))
def test_the_most_whole_periods_agree_with_enumeration(seed):
    instance = drawn_until(lambda each: 0 < colgen.solve(each).lifetime < math.inf, seed, energy=False)
    length = colgen.solve(instance).lifetime / random.Random(seed).choice([2.3, 3.7, 5.5])
    plan = colgen.plan_periods(instance, periods="max", period_length=length, energy="none", model="nakamura1")
    assert plan.covered_periods == plan.covered_periods_bound == most_periods(instance, length)


@pytest.mark.parametrize("setting", [{"method": "from-lifetime"}, {"model": "nakamura2"}])
def test_other_methods_and_models_for_periods_refuse_the_keys(setting):
    with pytest.raises(colgen.InputError, match=r"conflict_range: .* only (milp|nakamura1) can keep"):
        colgen.plan_periods(variants.apart(30, 1), periods="max", period_length=0.5, energy="none", **setting)
