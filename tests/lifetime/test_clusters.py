"""Cluster heads, against a linear program over every choice of roles, heads and members."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import colgen
from colgen.lifetime.bounds import members
from colgen.lifetime.compilation import COMPILERS
from colgen.network.records import Clusters, Role, Sensor, Sink, Target, Traffic
from pricing.heads import branching, hops, swaps
from pricing.support.deadline import Deadline
from pricing.support.random_numbers import new_rng
from pricing.support.sparse import Lists, starts
from pricing.traffic import flows, paths, slots
from tests.support.runs import start_all_tasks_at_once

RADIO = Traffic(
    send=0.05, amplifier=((0.01, 2), (0.001, 4)), receive=0.05, clusters=Clusters(aggregate=0.02, head_power=0.1)
)


def drawn(seed):
    rng = np.random.default_rng(seed)
    always_on = rng.random() < 0.3
    roles = [Role(range=4.5, power=0.5, rate=1.0), Role(range=7, power=0.7, rate=2.0), Role(range=0, power=0.2)]
    roles = [roles[i] for i in sorted({rng.integers(2), rng.integers(3)})]
    sensors = [
        Sensor(
            f"s{i}",
            *rng.uniform(0, 7, 2).tolist(),
            **({"mains": True} if rng.random() < 0.2 else {"battery": rng.uniform(5, 20)}),
            radio_range=rng.uniform(3, 9),
        )
        for i in range(4)
    ]
    targets = [Target(f"t{i}", *rng.uniform(0, 7, 2).tolist(), degree=int(rng.choice([1, 1, 2]))) for i in range(3)]
    return colgen.Instance(
        sensors=sensors,
        targets=targets[: 1 if always_on else 3],
        sinks=[Sink(f"b{i}", *rng.uniform(0, 9, 2).tolist()) for i in range(rng.integers(1, 3))],
        roles=roles,
        radio_range=9,
        always_on=bool(always_on),
        coverage=float(rng.choice([1, 0.6])),
        traffic=RADIO,
    )


def distance(a, b):
    return math.dist((a.x, a.y), (b.x, b.y))


def every_drain(instance):
    sensors, nodes = instance.sensors, range(len(instance.sensors))

    def sending(sender, receivers):
        length = min(distance(sensors[sender], receiver) for receiver in receivers)
        amplifier = max(factor * length**exponent for factor, exponent in RADIO.amplifier)
        return RADIO.send + amplifier if length <= sensors[sender].radio_range else None

    for roles in itertools.product([*instance.roles, *([] if instance.always_on else [None])], repeat=len(sensors)):
        awake = [s for s in nodes if roles[s]]
        met = [sum(distance(sensors[s], t) <= roles[s].range for s in awake) >= t.degree for t in instance.targets]
        if np.mean(met) < instance.coverage:
            continue
        for receivers in itertools.product([None, *awake], repeat=len(awake)):
            receiver = dict(zip(awake, receivers, strict=True))
            heads, drain = set(receivers) - {None}, np.zeros(len(sensors))
            if any(receiver[head] != head for head in heads):
                continue
            for s, to in receiver.items():
                if (cost := sending(s, instance.sinks if to in (None, s) else [sensors[to]])) is None:
                    break
                drain[s] += roles[s].power + roles[s].rate * cost + RADIO.clusters.head_power * (s in heads)
                if to is not None:
                    drain[to] += roles[s].rate * (RADIO.clusters.aggregate + RADIO.receive * (to != s))
            else:
                yield drain


def lifetime_by_enumeration(instance):
    drains, battery = np.array(list(every_drain(instance))), np.array([s.battery or math.inf for s in instance.sensors])
    if not len(drains):
        return 0.0
    limited = battery < math.inf
    if not drains[:, limited].any(axis=1).all():
        return math.inf
    return -linprog(-np.ones(len(drains)), drains[:, limited].T, battery[limited]).fun


@pytest.mark.parametrize("seed", range(16))
def test_lifetime_is_that_of_enumeration(seed):
    instance = drawn(seed)
    result = colgen.solve(instance, method="textbook" if seed % 4 == 3 else "fast", solver_only=seed % 4 == 2)
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert result.lifetime == pytest.approx(lifetime_by_enumeration(instance), rel=2e-6)
    assert result.upper_bound == pytest.approx(result.lifetime, rel=2e-6)
    assert result.status == "infeasible" or colgen.verify(instance, result).ok


def field(seed, always_on, sensors=16):
    """Too large to enumerate, and with a distant sink, so that heads pay."""
    rng = np.random.default_rng(seed)
    return colgen.Instance(
        sensors=[Sensor(f"s{i}", *rng.uniform(0, 7, 2).tolist(), battery=rng.uniform(10, 20)) for i in range(sensors)],
        targets=[Target(f"t{i}", *rng.uniform(1, 6, 2).tolist(), degree=1 + (i == 0)) for i in range(6)],
        sinks=[Sink("b", 3.5, 8)],
        roles=[Role(range=3, power=0.02, rate=1.0)],
        radio_range=12,
        always_on=always_on,
        traffic=RADIO,
    )


@pytest.mark.parametrize("always_on", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_the_checker_proves_the_optimum_of_a_larger_network(seed, always_on):
    instance = field(seed, always_on)
    result = colgen.solve(instance)
    assert result.status == "optimal"
    assert any(slot.heads for slot in result.schedule)
    assert colgen.verify(instance, result, bound=True).bound_proved


@pytest.mark.parametrize("seed", range(6))
def test_swaps_and_branching_find_the_cheapest_of_all_sets_of_heads(seed):
    """Each sensor can hop to few heads, at much the same cost, so the relaxation is fractional."""
    rng, n = np.random.default_rng(seed), 12
    opening, hop = rng.uniform(2.9, 3.1, n), np.where(rng.random((n, n)) < 0.3, rng.uniform(0, 0.1, (n, n)), math.inf)
    np.fill_diagonal(hop, 0)
    sender, head = np.nonzero(hop < math.inf)
    lists = Lists(starts(np.bincount(sender)), head)
    listed = hops.Hops(lists, None, hop[sender, head], np.full(n, 2.5), None, None)
    facilities = hops.Facilities(np.ones(n), opening, None, listed)

    def cost(heads):
        return n + opening[heads].sum() + hop[:, heads].min(axis=1, initial=2.5).sum()

    least = min(cost(np.flatnonzero(chosen)) for chosen in itertools.product([0, 1], repeat=n))
    location = branching.to_location(facilities, np.arange(n), np.arange(n))
    is_head, scratch = np.zeros(n, bool), (np.zeros(n, np.int64), np.zeros((5, n + 1)))
    swaps.swap_heads(location, is_head, 60, new_rng(seed), *scratch)
    assert cost(np.flatnonzero(is_head)) == pytest.approx(least)
    heads, bound, _ = branching.cheapest_heads(location, 3.5 * n, Deadline(), math.inf)
    assert cost(heads) == pytest.approx(least, rel=3e-7)
    assert least * (1 - 3e-7) <= bound <= least


@pytest.mark.parametrize("step", ["relaxation", "slot search", "heuristic"])
def test_ctrl_c_leaves_a_schedule_and_a_true_bound(step, monkeypatch):
    start_all_tasks_at_once(monkeypatch)

    def interrupt(round_):
        if round_.step == step:
            raise KeyboardInterrupt

    instance = field(0, True, sensors=40)
    result = colgen.solve(instance, progress=interrupt, threads=1)
    assert result.status == "interrupted"
    assert 0 < result.lifetime < result.upper_bound < math.inf
    assert colgen.verify(instance, result, bound=True).bound_proved


def test_a_solve_needs_no_kernel_that_was_not_compiled_beforehand():
    kernels = [
        branching.explore,
        swaps.swap_heads,
        hops._list_hops,
        members.best_members,
        members.crowded_heads,
        flows._account,
    ]
    kernels += [slots.sweep_traffic, slots.walk_traffic, slots.count_bits, paths.grow_tree]
    COMPILERS["traffic"]()
    assert all(len(kernel.signatures) == 1 for kernel in kernels)
    colgen.solve(field(0, True, sensors=8))
    assert all(len(kernel.signatures) == 1 for kernel in kernels)
