"""Who must change in a replan, against the exported timetables, a replay, and an LP for every set of sensors."""

import itertools
import math
import random

import msgspec
import networkx
import numpy as np
import pytest
from scipy.optimize import linprog

import colgen
from bench import meshes
from colgen import Instance, Role, Sensor, Sink, Target, Traffic
from colgen.advice.replanning import rerouting
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.strategies import DRAWS
from tests.support.tiny import tiny_instance

SEEDS = range(DRAWS // 10)


def orders_at(shifts, time):
    for shift in shifts:
        if shift.start <= time < shift.end:
            shares = {parent: bits / sum(shift.flows.values()) for parent, bits in (shift.flows or {}).items()}
            return (shift.role, shift.range, shift.bearing, shift.head), shares or {shift.next_hop: 1}, bool(shares)
    return None


def differing(instance, old, at, rest, new):
    """The living sensors whose timetables differ at some time."""
    end = new.cycle.period if new.cycle else new.lifetime  # a last cycle is shorter
    before, now = colgen.timetables(instance, old, until=at + end), colgen.timetables(rest, new, until=end)
    found = []
    for sensor, battery, harvest in zip(rest.sensors, rest.arrays.battery, rest.rates.net_harvest, strict=True):
        edges = [t - at for s in before[sensor.id] for t in (s.start, s.end)] + [old.lifetime - at, 0, end]
        edges = sorted(t for t in edges + [t for s in now[sensor.id] for t in (s.start, s.end)] if 0 <= t <= end)
        for time in [(a + b) / 2 for a, b in itertools.pairwise(edges) if b - a > 1e-7 * b]:
            was = orders_at(before[sensor.id], min(at + time, old.lifetime * (1 - 1e-10)))
            then = orders_at(now[sensor.id], time)
            if was and then and was[0] == then[0]:
                is_same = then[1] == pytest.approx(was[1], abs=1e-6) if then[2] else then[1].keys() <= was[1].keys()
            else:
                is_same = was is None and then is None
            if not is_same and (battery > 0 or harvest > 0):
                found.append(sensor.id)
                break
    return found


@pytest.mark.parametrize("draw", [tiny_instance, energy_instance, lossy_instance])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_changes_are_those_of_the_timetables_and_keep_their_limit(draw, seed):
    instance, rng = draw(seed), random.Random(seed)
    old = colgen.solve(instance, threads=1)
    if not 0 < old.lifetime < math.inf:
        return
    if seed % 3 == 0:
        old = msgspec.structs.replace(old, cycle=colgen.cycle_dips(instance, old, old.lifetime / 1000))
    at, ids = old.lifetime * rng.uniform(0, 0.6), [node.id for node in (*instance.sensors, *instance.sinks[1:])]
    computed = colgen.remaining_instance(instance, old, at)
    charges = {s.id: b * rng.uniform(0.6, 1.1) for s, b in zip(computed.sensors, computed.arrays.battery, strict=True)}
    events = at, rng.sample(ids, seed % 2), {name: float(c) for name, c in charges.items() if c < math.inf}
    rest = colgen.remaining_instance(instance, old, *events)
    best = colgen.solve(rest, threads=1)
    for limit in (None, 0, 1, 3):
        try:
            new = colgen.replan(instance, old, *events, max_changes=limit, threads=1)
        except colgen.InputError as error:
            assert "cannot go on" in str(error) and not colgen.replan(instance, old, *events).old_lifetime
            continue
        assert colgen.verify(rest, new).faults == []
        assert new.upper_bound == pytest.approx(best.upper_bound, rel=3e-6)
        assert new.lifetime == pytest.approx(best.lifetime, rel=3e-6) or (
            limit is not None and new.status == "gap_limit"
        )
        assert len(new.changes) <= (math.inf if limit is None else limit)
        assert new.lifetime >= (math.inf if new.old_lifetime is None else new.old_lifetime) * (1 - 3e-6)
        if new.schedule and new.lifetime < math.inf and not (new.cycle and new.lifetime < 2 * new.cycle.period):
            assert new.changes == differing(instance, old, at, rest, new)


@pytest.mark.parametrize("seed", SEEDS)
def test_nobody_changes_where_nothing_has_happened(seed):
    instance = tiny_instance(seed)
    old = colgen.solve(instance, threads=1)
    at = min(old.lifetime / 3, 1)
    new = colgen.replan(instance, old, at, threads=1)
    assert new.changes == []
    assert new.old_lifetime == (pytest.approx(old.lifetime - at) if old.lifetime < math.inf else None)


def mesh(seed, sensors=7):
    rng = random.Random(seed)
    names = [f"s{i}" for i in range(sensors)]
    links = [(a, b) for i, a in enumerate(names) for b in rng.sample(names[:i], min(i, 3))]
    links += [(b, a) for a, b in links] + [(name, "gw") for name in names[:3]]
    nodes = [Sensor(name, battery=rng.uniform(80, 120)) for name in names]
    keys = {"roles": [Role(covers=(), power=0.2, rate=1)], "traffic": Traffic(send=1, receive=0.5), "always_on": True}
    return Instance(sensors=nodes, sinks=[Sink("gw")], links=links, **keys)


def longest_with(rest, flows, free):
    """An LP in the lifetime and each link's bits, in which the others keep their old shares."""
    links, names = list(rest.links), [sensor.id for sensor in rest.sensors]
    sends, hears = (np.array([[link[end] == name for link in links] for name in names], float) for end in (0, 1))
    old = np.array([{(a, b): bits for a, b, bits in flows}.get(link, 0) for link in links])
    shares = np.eye(len(links)) - (old / (sends.T @ sends @ old))[:, None] * (sends.T @ sends)
    kept = [np.append(0, row) for row, link in zip(shares, links, strict=True) if link[0] not in free]
    equal = np.vstack([np.column_stack([-np.ones(len(names)), sends - hears]), *kept])
    spent = np.column_stack([np.full(len(names), 0.2), sends + 0.5 * hears])
    return -linprog(-np.eye(len(links) + 1)[0], spent, rest.arrays.battery, equal, np.zeros(len(equal))).fun


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_a_mesh_gets_what_the_best_set_of_sensors_gives(seed):
    instance, rng = mesh(seed), random.Random(seed)
    old = colgen.solve(instance, threads=1)
    charges = {sensor.id: f"{rng.uniform(50, 100)}%" for sensor in instance.sensors}
    rest = colgen.remaining_instance(instance, old, 1, charges=charges)
    for limit in range(3):
        new = colgen.replan(instance, old, 1, charges=charges, max_changes=limit, threads=1)
        most = max(longest_with(rest, old.schedule[0].flows, free) for free in itertools.combinations(charges, limit))
        assert most * (0.97 if limit else 1 - 1e-7) <= new.lifetime <= most * (1 + 1e-7)  # the LP allows circles
        assert networkx.is_directed_acyclic_graph(networkx.DiGraph(flow[:2] for flow in new.schedule[0].flows))
    assert new.old_lifetime == pytest.approx(
        colgen.replay(rest, colgen.replan(instance, old, 1, charges=charges, max_changes=0)).lifetime
    )


def test_a_spare_takes_over_and_draws_no_neighbour_to_itself():
    """Once `spare` is awake, it is nearer to `far` than the old parent of `far` is."""
    watch = {name: (Role(covers=(target,), power=1),) for name, target in (("far", "t"), ("dead", "u"), ("spare", "u"))}
    sensors = [
        Sensor("far", 10, 0, roles=watch["far"]),
        Sensor("relay", 4, 0, roles=(Role(covers=(), power=1),)),
        Sensor("dead", -3, 0, roles=watch["dead"]),
        Sensor("spare", 5, 0, roles=watch["spare"]),
    ]
    instance = Instance(sensors=sensors, sinks=[Sink("gw", 0, 0)], targets=[Target("t"), Target("u")], radio_range=6)
    slots = [colgen.Slot(1.0, {"far": 0, "relay": 0, "dead": 0})]
    old = colgen.Result(status="feasible", lifetime=1, upper_bound=math.inf, gap=1, seconds=0, schedule=slots)
    new, rest = (call(instance, old, 0.25, ["dead"]) for call in (colgen.replan, colgen.remaining_instance))
    assert (new.changes, new.lifetime, new.old_lifetime) == (["spare"], pytest.approx(0.75), 0)
    assert colgen.next_hops(rest, new.schedule) == [{"far": "relay", "relay": "gw", "spare": "gw"}]
    assert colgen.verify(rest, new, bound=True).faults == []
    for parents in ({"far": "gw"}, {"far": "relay", "relay": "far"}, {"far": "dead", "dead": "gw"}):
        forged = msgspec.structs.replace(new, schedule=[msgspec.structs.replace(new.schedule[0], parents=parents)])
        assert "listed parents" in colgen.verify(rest, forged).faults[0]
    assert colgen.tidy(rest, new).changes is None
    with pytest.raises(colgen.InputError, match="no plan with at most 0 changes"):
        colgen.replan(instance, old, 0.25, ["dead"], max_changes=0)


def test_a_sink_can_fail():
    """By hand: `a` and `b` each draw 2 while they have a sink of their own, and 4 when they carry the other's bits."""
    sensors, keys = [Sensor("a", battery=8), Sensor("b", battery=12)], {"traffic": Traffic(send=1, receive=1)}
    links, roles = [("a", "east"), ("b", "west"), ("a", "b"), ("b", "a")], [Role(covers=(), power=1, rate=1)]
    sinks = [Sink("east"), Sink("west")]
    instance = Instance(sensors=sensors, sinks=sinks, links=links, roles=roles, always_on=True, **keys)
    old = colgen.solve(instance)
    new = colgen.replan(instance, old, 1, ["east"])
    assert (new.lifetime, new.changes) == (pytest.approx(10 / 4), ["a"])
    assert colgen.replan(instance, old, 1, ["east", "west"]).status == "infeasible"
    ranked = colgen.rank_failures(instance, old, sinks=True).failures
    assert [(each.sensor, each.lifetime, each.is_sink) for each in ranked] == [
        ("west", pytest.approx(2), True),
        ("east", pytest.approx(3), True),
    ]


def test_one_order_of_the_sensors_ends_all_circles(monkeypatch):
    """That is the last resort on a large mesh, and here the first."""
    monkeypatch.setattr(rerouting, "PARAMS", rerouting.PARAMS._replace(circle_rounds=1, patience=0))
    instance = meshes.mesh(40, 1)
    old = colgen.solve(instance, threads=1)
    event = old.lifetime / 3, [max(old.schedule[0].flows, key=lambda flow: flow[2])[0]]
    new = colgen.replan(instance, old, *event, max_changes=12, threads=1)
    assert colgen.verify(colgen.remaining_instance(instance, old, *event), new).faults == []
    assert len(new.changes) <= 12 and new.gap < 0.1
    assert networkx.is_directed_acyclic_graph(networkx.DiGraph(flow[:2] for flow in new.schedule[0].flows))
