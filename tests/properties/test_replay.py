"""Replays against an exact run of one step at a time, and solved schedules against their own replays."""

import itertools
import math
import random

import pytest
from msgspec.structs import replace

import colgen
from colgen.advice import replaying
from colgen.checking.replay import cells, run
from tests.support.stepping import result_of, stepped
from tests.support.strategies import DRAWS

RETRIES = ["one-way", "acknowledged"]


def drawn(draw):
    """Every sensor covers the target, so any slot can run. Eighths are exact, and make ties common."""

    def eighths(low, high):
        return draw.randint(low, high) / 8

    sensors = [colgen.Sensor("mains", mains=True)]
    for number in range(draw.randint(1, 4)):
        battery, room = eighths(1, 60), draw.choice([None, 0, eighths(1, 16)])
        capacity = None if room is None else battery + room
        keys = {"sleep_power": eighths(0, 2), "harvest": draw.choice([0, eighths(1, 8), eighths(4, 12)])}
        sensors.append(colgen.Sensor(f"s{number}", battery=battery, capacity=capacity, **keys))
    seasons = [(eighths(1, 40), draw.choice([0, 1, eighths(1, 24)])) for _ in range(draw.choice([0, 2, 3, 5]))]
    roles = [colgen.Role(covers=["t"], power=power) for power in (0.5, 1.25)]
    instance = colgen.Instance(sensors=sensors, targets=[colgen.Target("t")], roles=roles, seasons=seasons)
    schedule = [
        colgen.Slot(eighths(1, 24), {"mains": 0} | {s.id: draw.randint(0, 1) for s in awake}, season=season)
        for season in range(draw.randint(1, 3))
        for awake in ([s for s in sensors if draw.random() < 0.4] for _ in range(draw.randint(1, 4)))
    ]
    repeats_from = draw.choice([None, None, 0, schedule[-1].season])
    return instance, result_of(schedule, repeats_from is not None, repeats_from=repeats_from)


@pytest.mark.parametrize("seed", range(DRAWS // 3))
def test_a_replay_agrees_with_exact_steps(seed, monkeypatch):
    draw = random.Random(seed)
    instance, result = drawn(draw)
    cycle = draw.choice([None, 2.0, 0.75, 0.125])
    # Small networks must take the ways that large ones do.
    monkeypatch.setattr(replaying, "PARAMS", replaying.CurveParams(draw.choice([1, 2, 5]), fewest=1))
    monkeypatch.setattr(
        run, "PARAMS", run.RunParams(draw.choice([8, 4000]), leap_cycles=2, leap_steps=draw.choice([1, 1000]))
    )
    monkeypatch.setattr(cells, "PARAMS", cells.CellParams(draw.choice([50, 40_000]), draw.choice([1, 200]), 2))
    time, slot, charges = stepped(instance, result, cycle, until=40)
    replay = colgen.replay(instance, result, cycle=cycle, until=40)
    assert replay.lifetime == pytest.approx(float(time), rel=1e-6)
    assert (replay.status == "failed", replay.slot) == (slot is not None, slot)
    assert replay.charge_left == pytest.approx({name: float(left) for name, left in charges.items()}, abs=1e-5)
    assert all(charges[name] == 0 for name in replay.sensors)
    if result.lifetime == math.inf:
        whole = colgen.replay(instance, result, cycle=cycle)
        assert whole.status == "stopped" or min(whole.lifetime, 40) == pytest.approx(float(time), rel=1e-6)
        if whole.status == "endless":
            assert colgen.replay(instance, result, cycle=cycle, until=3 * whole.times[-1]).status == "stopped"


def in_the_field(draw):
    """Some sensors have solar cells that fill, and all send over links that lose packets."""
    ids = ["a", "b", "c", "d", "e"]
    sensors = [
        colgen.Sensor(
            name,
            battery=(battery := draw.uniform(0.5, 3)),
            capacity=draw.choice([None, battery, battery, 1.2 * battery]),
            harvest=draw.choice([0, draw.uniform(0.1, 0.7)]),
            roles=[colgen.Role(covers=draw.sample("tu", draw.randint(1, 2)), power=1, rate=1)],
        )
        for name in ids
    ]
    pairs = [pair for pair in itertools.combinations([*ids, "sink"], 2) if draw.random() < 0.7]
    clusters = draw.choice([None, None, colgen.Clusters(aggregate=0.02)])
    return colgen.Instance(
        sensors=sensors,
        sinks=[colgen.Sink("sink")],
        targets=[colgen.Target("t"), colgen.Target("u")],
        links=[(*ends, draw.uniform(0.4, 1)) for pair in pairs for ends in (pair, pair[::-1])],
        traffic=colgen.Traffic(send=0.1, receive=0.05, clusters=clusters, retries=draw.choice(RETRIES)),
        sleep_power=draw.choice([0, 0.02]),
        seasons=[(draw.uniform(1, 4), factor) for factor in draw.sample([0, 0.3, 1, 3], draw.randint(2, 4))],
    )


@pytest.mark.parametrize("seed", range(DRAWS // 8))
def test_a_solved_schedule_replays_to_its_end_within_its_dips(seed, monkeypatch):
    monkeypatch.setattr(replaying, "PARAMS", replaying.CurveParams(3, fewest=1))
    draw = random.Random(seed)
    while not (result := colgen.solve(instance := in_the_field(draw), cycle=0.1, threads=1)).schedule:
        pass
    dips, batteries, capacities = result.cycle.dips, instance.arrays.battery.tolist(), instance.capacities.tolist()
    sensors = [
        replace(s, battery=battery + dips[s.id], capacity=None if full == math.inf else full + dips[s.id])
        if s.id in dips
        else s
        for s, battery, full in zip(instance.sensors, batteries, capacities, strict=True)
    ]
    replay = colgen.replay(instance.replace(sensors=sensors), result)
    assert replay.status != "failed", replay.cause
    assert replay.lifetime == pytest.approx(result.lifetime) or result.status == "unbounded"
