"""The slot search, its re-timing and the scheduler, against the checker, enumeration and a second LP solver."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import linprog

import colgen
from colgen.engine.budgets import Budgets
from colgen.engine.master import Master
from colgen.engine.schedule import Schedule
from colgen.engine.tasks.retiming import retime
from colgen.engine.tasks.rough_generation import RoughGeneration
from colgen.engine.tasks.slots import SlotParams, SlotSearch
from colgen.library import fields
from pricing.columns import Columns
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists, empty_lists
from tests.support.energy_enumeration import Enumeration
from tests.support.energy_networks import energy_instance
from tests.support.enumeration import best_lifetime
from tests.support.networks import network_with_a_gap
from tests.support.runs import run_of, start_all_tasks_at_once, unproved_result
from tests.support.strategies import DRAWS
from tests.support.tiny import tiny_instance


def field(**changes):
    settings = {"side": 100, "radio_range": 32, "max_range": 24, "target_margin": 15, "seed": 3} | changes
    return colgen.generate(90, settings.pop("targets", 30), 2, **settings)


def with_one_way_links(instance):
    ranges = np.random.default_rng(0).uniform(14, 34, len(instance.sensors)).tolist()
    return instance.replace(
        sensors=tuple(replace(s, radio_range=r) for s, r in zip(instance.sensors, ranges, strict=True))
    )


def with_heads(instance):
    return instance.replace(
        traffic=replace(instance.traffic, clusters=colgen.Clusters(aggregate=0.001, head_power=0.01))
    )


CAMERA = (colgen.Role(range=26, power=1, fov=120, bearings=6),)
KINDS = {
    "plain": field,
    "thin radio": lambda: field(radio_range=19),
    "one-way links": lambda: with_one_way_links(field()),
    "partial coverage": lambda: field().replace(coverage=0.8),
    "degree 2": lambda: field().replace(degree=2),
    "cameras": lambda: field().replace(roles=CAMERA),
    "more demands than bits": lambda: field(targets=900),
    "no sink": lambda: field().replace(sinks=()),
    "sleep and harvest": lambda: fields.with_sleep_and_harvest(field(), even=False, seed=1),
    "routes": lambda: fields.with_traffic(field(), "light"),
    "routes on one-way links": lambda: with_one_way_links(fields.with_traffic(field(), "light")),
    "routes with partial coverage": lambda: fields.with_traffic(field().replace(coverage=0.8), "light"),
    "heads": lambda: with_heads(fields.with_traffic(field(radio_range=50), "light")),
}


def searched(instance, work, threads=1, params=None):
    """The network, its run and the search's schedule, or None where heuristics find no first configuration."""
    network, run = run_of(instance, bounded=True)
    if not (start := run.subproblem.searcher(0).improve(run.even_prices(), empty_lists(8), 0)).size:
        return None
    search = SlotSearch(run, Schedule(start, np.ones(start.size)), params)
    with ThreadPoolExecutor(threads) as pool:
        search.sweep(work / threads, threads, pool)
    return network, run, search.schedule()


def checked_lifetime(network, run, schedule):
    assert run.subproblem.valid(schedule.columns).all()
    schedule, lifetime = run.incumbent.budgets.fitted(schedule)
    assert not lifetime or colgen.verify(network.instance, unproved_result(network, schedule, lifetime)).faults == []
    return lifetime


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_network_comes_near_the_optimum(kind):
    instance = KINDS[kind]()
    network, run, schedule = searched(instance, 1.5e8, threads=2)
    retimed = checked_lifetime(network, run, retime(schedule, run.budgets, 300, Deadline()).schedule)
    assert retimed >= checked_lifetime(network, run, schedule) * (1 - 1e-6)
    assert retimed > 0.9 * colgen.solve(instance, gap=0.05 if instance.traffic else 0.03).lifetime


@pytest.mark.parametrize("seed", range(DRAWS // 5))
@pytest.mark.parametrize("with_energy", [False, True])
def test_a_tiny_schedule_is_valid_and_no_longer_than_the_optimum(seed, with_energy):
    for number in itertools.count(1000 * seed):
        instance = energy_instance(number) if with_energy else tiny_instance(number, wide=seed % 3 == 0)
        optimum = Enumeration(instance).lifetime() if with_energy else best_lifetime(instance)
        if 0 < optimum < math.inf and (found := searched(instance, 1e6, params=SlotParams(depth=(3, 3)))):
            break
    assert checked_lifetime(*found) <= optimum * (1 + 1e-6 if with_energy else 1 + 1e-9)


def test_a_paused_master_goes_on_to_the_lps_optimum(monkeypatch):
    monkeypatch.setattr("pricing.simplex.dual.SLICE", 20_000)
    rng = np.random.default_rng(1)
    drains = rng.uniform(1, 2, (200, 60)) * (rng.random((200, 60)) < 0.3)
    awake = as_lists([np.flatnonzero(row) for row in drains])
    master, solves = Master(Budgets(np.ones(60))), []
    master.add(Columns(awake, drains[drains > 0], awake))
    while not solves or master.paused:
        master.pause_at = master.work + 1
        solves.append(master.solve(Deadline()))
    assert len(solves) > 2 and [solution.solved for solution in solves].index(True) == len(solves) - 1
    assert solves[-1].schedule.durations.sum() == pytest.approx(-linprog(-np.ones(200), drains.T, np.ones(60)).fun)


def test_retiming_approaches_the_lps_optimum():
    network, run, schedule = searched(field(), 3e7)
    (start, sensors), drain = schedule.columns.batteries, schedule.columns.drain
    matrix = np.zeros((len(network.battery), len(start) - 1))
    matrix[sensors, schedule.columns.batteries.owners()] = drain
    optimum = -linprog(-np.ones(len(start) - 1), A_ub=matrix, b_ub=network.battery).fun
    lifetime = retime(schedule, run.budgets, 3000, Deadline()).schedule.within(network.battery).durations.sum()
    assert schedule.durations.sum() < 0.99 * optimum < lifetime <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("threads", [1, 2])
def test_columns_from_the_first_order_master_approach_the_optimum(threads):
    instance = field()
    network, run, start = searched(instance, 1e5)
    optimum = colgen.solve(instance).upper_bound
    with ThreadPoolExecutor(1) as pool:
        schedule = RoughGeneration(run, start).advance(4e8, threads, pool)[1].schedule
    assert run.subproblem.valid(schedule.columns).all()
    assert start.durations.sum() < 0.98 * optimum < schedule.within(network.battery).durations.sum() <= optimum


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_scheduler_proves_the_same_optimum_and_repeats_exactly(threads, monkeypatch):
    instance = network_with_a_gap()
    plain = colgen.solve(instance, threads=1)
    start_all_tasks_at_once(monkeypatch)
    first, again = (colgen.solve(instance, threads=threads) for _ in range(2))
    assert "slot search" in {round_.step for round_ in first.rounds}
    assert (first.status, first.lifetime) == ("optimal", pytest.approx(plain.lifetime, rel=1.1e-6))
    assert first.schedule == again.schedule
    assert colgen.verify(instance, first, bound=True).ok
