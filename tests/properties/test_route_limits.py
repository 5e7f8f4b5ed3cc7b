"""Limits on parents and hops, and backup parents, as the timetables of drawn networks show them."""

import itertools
import math
import random

import networkx
import pytest

import colgen
from colgen.advice.tidy.parents import flow_search, narrowing
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.enumeration import attempts, links_of
from tests.support.rule_networks import rule_instance
from tests.support.season_enumeration import seasonal_instance
from tests.support.strategies import DRAWS
from tests.support.tiny import tiny_instance

KINDS = lossy_instance, tiny_instance, energy_instance, rule_instance, seasonal_instance


@pytest.fixture(autouse=True)
def _brief(monkeypatch):
    monkeypatch.setattr(narrowing, "PARAMS", narrowing.NarrowingParams(patience=1))
    monkeypatch.setattr(flow_search, "PARAMS", flow_search.FlowSearchParams(patience=30))


def graphs(instance, result):
    """For each moment at which a shift starts: who sends to whom, and the shifts that run."""
    tables = colgen.timetables(instance, result)
    for moment in {shift.start for shifts in tables.values() for shift in shifts}:
        now = {name: shift for name, shifts in tables.items() for shift in shifts if shift.start <= moment < shift.end}
        yield networkx.DiGraph((name, to) for name, shift in now.items() for to in shift.flows or [shift.next_hop]), now


def parents_and_hops(instance, result):
    each = [graph for graph, _ in graphs(instance, result)] or [networkx.empty_graph(1, networkx.DiGraph)]
    hops = [networkx.dag_longest_path_length(g) if networkx.is_directed_acyclic_graph(g) else math.inf for g in each]
    return max(degree for _, degree in networkx.compose_all(each).out_degree), max(hops)


def routed(seed, least=0):
    """A solved network in which some sensor has more parents or more hops than `least`."""
    for instance in map(KINDS[seed % len(KINDS)], itertools.count(100 * seed)):
        is_refused = instance.active_sinks and instance.traffic and instance.traffic.clusters
        result = colgen.solve(instance, threads=1) if instance.sinks and not is_refused else None
        if result and result.schedule and max(parents_and_hops(instance, result)) > least:
            return instance, result


@pytest.mark.parametrize("seed", range(DRAWS // 11))
def test_the_limits_hold_and_their_cost_is_stated(seed):
    instance, result = routed(seed, 1)
    parents, hops = random.Random(seed).choice([(1, None), (1, None), (2, None), (None, 1), (None, 2), (1, 2)])
    try:
        tidied = colgen.tidy(instance, result, max_parents=parents, max_hops=hops, seed=seed)
    except colgen.InputError:  # one parent each is enough to connect everyone, but may not suit rules or harvests
        assert hops or instance.rule_keys() or instance.rates.harvest.any()
        return
    most_parents, most_hops = parents_and_hops(instance, tidied)
    assert most_parents <= (parents or math.inf) and most_hops <= (hops or math.inf)
    assert colgen.verify(instance, tidied, bound=True).faults == []
    assert ("no lifetime" in tidied.notes[-1]) == (tidied.lifetime >= result.lifetime * (1 - 1e-6))


def small_mesh(seed):
    draw, ids = random.Random(seed), "abcde"
    pairs = [(a, b) for i, a in enumerate(ids) for b in draw.sample([*ids[:i], *ids[i + 1 :], "g"], 2)]
    pairs = dict.fromkeys([*pairs, ("a", "g"), ("b", "g"), ("c", "a"), ("d", "b"), ("e", draw.choice("bcd"))])
    return colgen.Instance(
        sensors=[colgen.Sensor(name, battery=draw.uniform(1, 2)) for name in ids],
        sinks=[colgen.Sink("g")],
        links=[(*ends, draw.uniform(0.3, 1)) for ends in pairs],
        roles=[colgen.Role(range=0, power=0.1, rate=1)],
        always_on=True,
        traffic=colgen.Traffic(send=1, receive=0.5, retries="one-way"),
    )


def best_tree(instance, most_hops):
    ids, best = instance.arrays.sensor_ids, 0.0
    for chosen in itertools.product(*([b for a, b in links_of(instance) if a == name] for name in ids)):
        parent, drain = dict(zip(ids, chosen, strict=True)), dict.fromkeys([*ids, "g"], 0.1)
        for node in ids:
            for _ in range(most_hops):
                if node != "g":
                    times = attempts(instance, node, parent[node])
                    drain[node], drain[parent[node]] = drain[node] + times, drain[parent[node]] + times / 2
                    node = parent[node]
            drain[ids[0]] += 0 if node == "g" else math.inf
        best = max(best, min(sensor.battery / drain[sensor.id] for sensor in instance.sensors))
    return best


@pytest.mark.parametrize("seed", range(DRAWS // 30))
def test_one_parent_each_is_the_best_tree_of_a_small_mesh(seed):
    instance, hops = small_mesh(seed), (5, 3)[seed % 2]
    tidied = colgen.tidy(instance, colgen.solve(instance), max_parents=1, max_hops=hops)
    assert tidied.lifetime == pytest.approx(best_tree(instance, hops), rel=2e-6)


@pytest.mark.parametrize("seed", range(DRAWS // 11))
def test_backups_are_awake_neighbours_and_make_no_loop_even_together(seed):
    instance, result = routed(seed)
    sinks, links = {sink.id for sink in instance.sinks}, links_of(instance)
    for graph, now in graphs(instance, result):
        circling = {node for circle in networkx.simple_cycles(graph) for node in circle}
        for name, shift in now.items():
            if (backup := shift.backup_parent) is not None:
                assert backup != shift.next_hop and (name, backup) in links
                assert backup in sinks or (now[backup].head is not False and not shift.head)
                graph.add_edge(name, backup)
        assert {node for circle in networkx.simple_cycles(graph) for node in circle} == circling
