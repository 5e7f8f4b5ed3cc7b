"""The most whole periods against enumeration: the bound by counts, branch and price, the run rules and the checker."""

import functools
import itertools
import os
import random

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import milp

from colgen import Instance, Role, Sensor, Target, plan_periods, verify_plan
from colgen.documents.energy import NO_ENERGY
from colgen.library.queens import DISJOINT_COVERS, PUBLISHED, queens
from colgen.network.compiled import compile_network
from colgen.periods.genetic import Evolution
from colgen.periods.model.problem import compile_periods
from colgen.periods.model.runs import NO_RULES, RunRules
from colgen.periods.whole.branching import CountTree
from colgen.periods.whole.counts import bound_by_counts
from colgen.periods.whole.limits import rounding_cuts
from colgen.periods.whole.runs import Runs
from colgen.periods.whole.supply import supply_of
from colgen.periods.whole.transfers import Transfers
from pricing.support.deadline import Deadline
from pricing.support.sparse import empty_lists

DRAWS = int(os.environ.get("COLGEN_DRAWS", 150)) // 10
RULES = [NO_RULES, NO_RULES, RunRules(1), RunRules(2), RunRules(None, 1), RunRules(2, 1), RunRules(3, 2)]


def listed(batteries, roles, critical=(), **keys):
    """`roles` has, for each sensor, pairs of a power and the letters of the targets that it senses."""
    names = sorted({name for own in roles for _, covers in own for name in covers})
    sensors = (
        Sensor(f"s{i}", battery=battery, roles=tuple(Role(power=power, covers=tuple(covers)) for power, covers in own))
        for i, (battery, own) in enumerate(zip(batteries, roles, strict=True))
    )
    return Instance(sensors=tuple(sensors), targets=tuple(Target(n, critical=n in critical) for n in names), **keys)


def drawn(seed):
    draw = random.Random(seed)
    roles = [
        [(draw.choice([2, 3, 4, 5]), draw.sample("abcd", draw.randint(2, 3))) for _ in range(draw.randint(1, 2))]
        for _ in range(4)
    ]
    keys = {"degree": draw.choice([1, 1, 2]), "coverage": draw.choice([1, 1, 0.7])}
    return listed([draw.randint(5, 11) for _ in roles], roles, draw.sample("abcd", draw.randint(0, 2)), **keys), (
        draw.choice(RULES),
        draw.choice([0, 0, 1]),
    )


def most_periods(instance, rules=NO_RULES, waking=0):
    """Try every sequence of roles."""
    names = [target.id for target in instance.targets]
    critical = [target.id for target in instance.targets if target.critical] or names
    periods = [
        roles
        for roles in itertools.product(*([None, *sensor.roles] for sensor in instance.sensors))
        if sum(sum(name in r.covers for r in roles if r) >= instance.degree for name in names)
        >= instance.coverage * len(names)
    ]

    @functools.cache
    def after(role, charge, awake, watching):
        if role is None:
            return charge, 0, (0,) * len(critical)
        watching = tuple((run + 1) * (name in role.covers) for run, name in zip(watching, critical, strict=True))
        charge -= role.power + waking * (not awake)
        if charge < 0 or awake == rules.awake or (rules.watch and max(watching) > rules.watch):
            return None
        return charge, awake + 1 if rules.awake else min(waking, 1), watching if rules.watch else (0,) * len(critical)

    @functools.cache
    def onward(states):
        following = (tuple(after(r, *state) for r, state in zip(roles, states, strict=True)) for roles in periods)
        return max((1 + onward(states) for states in following if all(states)), default=0)

    return onward(tuple((sensor.battery, 0, (0,) * len(critical)) for sensor in instance.sensors))


def supply(instance, rules=NO_RULES, waking=0):
    energy = NO_ENERGY.replace(activation=waking)
    return supply_of(compile_periods(compile_network(instance), "nakamura1", 100, 1.0, energy, True, rules))


def longest(instance, rules=NO_RULES, waking=0, **settings):
    settings |= {"max_awake_run": rules.awake, "max_watch_run": rules.watch, "threads": 1}
    return plan_periods(
        instance, periods="max", period_length=1, energy=NO_ENERGY.replace(activation=waking), **settings
    )


def refutes(given, periods, nodes=10_000):
    tree = CountTree(given, periods, empty_lists(0), 0)
    tree.explore(nodes, Deadline())
    return tree.refuted


@pytest.mark.parametrize("seed", range(DRAWS))
def test_bounds_and_plans_agree_with_enumeration(seed):
    instance, settings = drawn(seed)
    most, given = most_periods(instance, *settings), supply(instance, *settings)
    assert bound_by_counts(given, 100, Deadline())[0] >= most
    assert not (most and refutes(given, most))
    plan = longest(instance, *settings)
    assert plan.covered_periods == plan.covered_periods_bound == most
    assert verify_plan(instance, plan, bound=True) == []


@pytest.mark.parametrize("method", ["from-lifetime", "generate-and-solve", "always-awake"])
@pytest.mark.parametrize("seed", range(DRAWS // 7))
def test_every_method_gives_a_covered_plan_and_a_true_bound(seed, method):
    instance, settings = drawn(seed)
    evolution = Evolution(population=3, generations=1) if method == "generate-and-solve" else None
    plan, most = longest(instance, *settings, method=method, evolution=evolution), most_periods(instance, *settings)
    assert plan.periods or not most or method == "always-awake"  # whose widest roles may miss a target
    assert len(plan.periods) == plan.covered_periods <= most <= plan.covered_periods_bound
    if 1 <= plan.covered_periods < most:
        forged = replace(plan, status="optimal", gap=0.0, covered_periods_bound=plan.covered_periods)
        assert "is not proved" in "".join(verify_plan(instance, forged, bound=True))


@pytest.mark.parametrize("seed", range(2 * DRAWS))
def test_transfers_cover_as_many_periods_as_enumeration_and_no_more(seed):
    instance = drawn(seed)[0]
    most, given, nobody = most_periods(instance), supply(instance), np.zeros(0, int)
    if not most:
        instance = instance.replace(degree=1)
        most, given = most_periods(instance), supply(instance)
    assert Transfers(given, [nobody] * (most + 1), seed).cover(1e5, Deadline()) is None
    slots = Transfers(given, [nobody] * most, seed).cover(1e7, Deadline())
    assert len(slots) == most
    options = compile_network(instance).options
    taken = [[(instance.sensors[options.sensor[o]], options.role[o]) for o in slot] for slot in slots]
    taken = [{sensor.id: sensor.roles[role] for sensor, role in period} for period in taken]
    for period in taken:
        met = [sum(t.id in role.covers for role in period.values()) >= instance.degree for t in instance.targets]
        assert np.mean(met) >= instance.coverage
    assert all(sum(period[s.id].power for period in taken if s.id in period) <= s.battery for s in instance.sensors)


def test_queens_form_the_published_numbers_of_disjoint_covers():
    nobody = np.zeros(0, int)
    assert Transfers(supply(queens(9)), [nobody] * PUBLISHED[9], 0).cover(5e9, Deadline())
    plan = plan_periods(queens(8), **DISJOINT_COVERS, threads=1)
    assert (plan.status, plan.covered_periods) == ("optimal", PUBLISHED[8])


def most_by_configurations(instance):
    """An integer program over every configuration, for networks too large for sequences."""
    drains = [
        [role.power if role else 0 for role in roles]
        for roles in itertools.product(*([None, *sensor.roles] for sensor in instance.sensors))
        if all(sum(t.id in role.covers for role in roles if role) >= instance.degree for t in instance.targets)
    ]
    batteries = np.transpose(drains), 0, [sensor.battery for sensor in instance.sensors]
    return round(-milp(-np.ones(len(drains)), integrality=1, constraints=batteries).fun) if drains else 0


def test_branching_refutes_what_the_root_allows_and_nothing_more():
    by_branching = 0
    for seed in (18, 121, *range(DRAWS // 2)):  # the root seldom leaves a gap, but does on those two
        draw = random.Random(seed)
        roles = [[(draw.randint(7, 19), draw.sample("abcde", size)) for size in (2, 3, 4)] for _ in range(4)]
        instance = listed([draw.randint(40, 120) for _ in roles], roles, degree=draw.choice([1, 2]))
        most, given = most_by_configurations(instance), supply(instance)
        assert not (most and refutes(given, most)), seed
        by_branching += most and not refutes(given, most + 1, nodes=1) and refutes(given, most + 1)
    assert by_branching


def test_pricing_refutes_what_counts_allow():
    """Each of three sensors sees two of three targets, so a period takes two of them, and the mean period only 1.5."""
    triangle = listed([4] * 3, [[(1, "ab")], [(1, "bc")], [(1, "ca")]])
    assert bound_by_counts(supply(triangle), 100, Deadline())[0] == 8
    assert most_periods(triangle) == 6
    assert [refutes(supply(triangle), periods) for periods in (6, 7)] == [False, True]


@pytest.mark.parametrize("seed", range(DRAWS))
def test_no_cut_excludes_whole_counts(seed):
    rng = np.random.default_rng(seed)
    powers, battery = rng.integers(5, 15, 3).tolist(), int(rng.integers(15, 50))
    given = supply(listed([battery], [list(zip(powers, "abc", strict=True))], coverage=0.3))
    least = rng.multinomial(seed % 2, [1 / 3] * 3)
    whole = np.array([c for c in itertools.product(range(11), repeat=3) if np.dot(c, powers) <= battery])
    for share in rng.dirichlet([0.5] * 3, 5):
        counts = share * battery / powers
        cuts = rounding_cuts(given, counts, least)
        assert (cuts @ counts > 1).all()
        assert (cuts @ whole[(whole >= least).all(axis=1)].T <= 1 + 1e-9).all()


@pytest.mark.parametrize("rules", RULES[2:])
def test_the_slot_search_counts_overlong_runs_and_swaps_to_shorten_them(rules):
    rng, given = np.random.default_rng(0), supply(listed([50] * 3, [[(1, "a"), (2, "ab")]] * 3), rules)
    slots = [np.flatnonzero(np.eye(3)[rng.choice(3, 3, p=[0.3, 0.4, 0.3]), :2]) for _ in range(24)]

    def overlong(slots):
        done = np.array([given.duties[:, options].sum(axis=1) > 0 for options in slots])
        windows = ((last, duty, n) for duty, n in enumerate(given.longest) for last in range(n, len(slots)))
        return {(last, duty) for last, duty, n in windows if done[last - n : last + 1, duty].all()}

    runs, swaps = Runs(given, 30), 0
    for slot in rng.permutation(len(slots)).tolist():
        runs.put(slot, slots[slot])
    assert set(runs.overlong) == overlong(slots)
    for slot in range(len(slots)):
        if (other := runs.best_swap(slot, len(slots), rng)) is not None:
            swapped, swaps = slots.copy(), swaps + 1
            swapped[slot], swapped[other] = slots[other], slots[slot]
            assert len(overlong(swapped)) < len(runs.overlong)
    assert swaps
