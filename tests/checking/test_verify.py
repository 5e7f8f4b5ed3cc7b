import json
import math
import random
import subprocess
import sys

import pytest
from msgspec.structs import replace

import colgen
from colgen import Continuous, Instance, Result, Role, Sensor, Sink, Slot, Target
from colgen.cli.main import main
from tests.support.enumeration import battery_of, cheapest_cost, choices_of, configurations
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance

CHAIN = Instance(
    radio_range=10,
    roles=(Role(range=0, power=0.5), Role(range=3, power=1)),
    sinks=(Sink("b", 0, 0),),
    sensors=(Sensor("relay", 10, 0), Sensor("eye", 20, 0, battery=4)),
    targets=(Target("t", 23, 0),),
)
BEST = Result(
    status="optimal",
    lifetime=2.0,
    upper_bound=2.0,
    gap=0.0,
    seconds=0.0,
    schedule=[Slot(2.0, {"relay": 0, "eye": 1})],
    prices={"relay": 2.0},
)


def claim(schedule=(), upper_bound=math.inf, prices=None):
    lifetime = sum(slot.duration for slot in schedule)
    gap = 1 - lifetime / upper_bound if lifetime < upper_bound else 0.0
    keys = {"lifetime": lifetime, "upper_bound": upper_bound, "gap": gap, "prices": prices or {}}
    return replace(BEST, status="time_limit", schedule=list(schedule), **keys)


def slot_of(picked, duration=1e-12):
    settings = {name: choice.settings for name, choice in picked.items() if choice.settings}
    return Slot(duration, {name: choice.role for name, choice in picked.items()}, settings)


def test_a_true_result_passes():
    assert colgen.verify(CHAIN, BEST, bound=True).bound_proved
    report = colgen.verify(CHAIN, BEST)
    assert report.ok and not report.bound_proved


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"schedule": [Slot(2.0, {"eye": 1})]}, "no path of awake sensors leads to a sink from 'eye'"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": 0})]}, "not covered: 't'"),
        ({"schedule": [Slot(2.0, {"relay": 1, "eye": 1})]}, "'relay' spends 2, but its battery holds 1"),
        ({"schedule": [Slot(2.00000001, {"relay": 0, "eye": 1})]}, "'relay' spends"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": -1})]}, "has no role -1"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": 2})]}, "has no role 2"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": True})]}, "has no role True"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": 1, "b": 0})]}, "'b' is not in the instance"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": 1}, {"eye": {"range": 9.0}})]}, "does not leave open"),
        ({"schedule": [Slot(2.0, {"relay": 0, "eye": 1}, {"x": {"range": 9.0}})]}, "not awake"),
        ({"schedule": [Slot(d, {"relay": 0, "eye": 1}) for d in (3.0, -1.0)]}, "slot 2: the duration must be positive"),
        ({"schedule": [*BEST.schedule, Slot(math.nan, {"relay": 0, "eye": 1})]}, "must be positive, but is nan"),
        ({"schedule": []}, "add up to 0"),
        ({"lifetime": math.nan}, "lifetime must be a number"),
        ({"upper_bound": math.nan}, "upper_bound must be a number"),
        ({"upper_bound": 1.0}, "exceeds the upper bound"),
        ({"upper_bound": 4.0, "gap": 0.5}, "the status is optimal, but the gap is 0.5"),
        ({"upper_bound": 4.0, "status": "gap_limit"}, "the gap is 0.5, but is given as 0"),
        ({"status": "unbounded"}, "the status is unbounded"),
        ({"status": "splendid"}, "is unknown"),
        ({"status": "infeasible", "schedule": [], "lifetime": 0.0, "upper_bound": 0.0}, "a configuration exists"),
        ({"prices": {"relay": -1.0}}, "must be finite and not negative"),
        ({"prices": {"ghost": 1.0}}, "no sensor has the id 'ghost'"),
    ],
)
def test_a_false_result_fails(changes, fault):
    report = colgen.verify(CHAIN, replace(BEST, **changes))
    assert not report.ok and fault in "\n".join(report.faults)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"bearing": 90.0, "range": 3.0}, None),
        ({"bearing": 90.0, "range": 2.9}, "not covered"),
        ({"bearing": 90.0, "range": 6.0}, "spends"),
        ({"bearing": 90.0, "range": 7.0}, "allows 0 to 6"),
        ({"bearing": 0.0, "range": 3.0}, "not covered"),
        ({"bearing": 80.0, "range": 3.0}, "not one of its role's"),
        ({"bearing": math.nan, "range": 3.0}, "not a finite number"),
        ({"bearing": 90.0}, "needs a range"),
        ({"range": 3.0}, "needs a bearing"),
    ],
)
def test_settings(settings, fault):
    role = Role(range=6, power=5, fov=60, bearings=4, continuous=Continuous(1))
    instance = Instance(roles=(role,), sensors=(Sensor("s", 0, 0),), targets=(Target("t", 3, 0),))
    faults = colgen.verify(instance, claim([Slot(0.5, {"s": 0}, {"s": settings})])).faults
    assert fault in faults[0] if fault else not faults


def test_only_mains_sensors_run_without_end():
    endless = replace(claim([Slot(math.inf, {"relay": 0, "eye": 1})]), status="unbounded")
    assert not colgen.verify(CHAIN, endless).ok
    wired = CHAIN.replace(sensors=[Sensor(s.id, s.x, s.y, mains=True) for s in CHAIN.sensors])
    assert colgen.verify(wired, endless, bound=True).ok
    assert "on mains cannot have a price" in colgen.verify(wired, BEST, bound=True).faults[0]


@pytest.mark.parametrize("seed", seeds(30))
def test_slots_are_judged_as_enumeration_judges_them(seed):
    instance, draw = tiny_instance(seed), random.Random(seed)
    valid = configurations(instance)
    choices = {sensor.id: choices_of(instance, sensor) for sensor in instance.sensors}
    drawn = [{name: draw.choice(own) for name, own in choices.items() if draw.random() < 0.7} for _ in range(25)]
    drawn += draw.sample(valid, min(10, len(valid)))
    faults = colgen.verify(instance, claim([slot_of(picked) for picked in drawn])).faults
    refused = {int(fault.split()[1].rstrip(":")) for fault in faults}
    assert refused == {number for number, picked in enumerate(drawn, 1) if picked not in valid}


@pytest.mark.parametrize("seed", seeds(60))
def test_a_bound_is_proved_exactly_where_enumeration_agrees(seed):
    instance, draw = tiny_instance(seed, wide=seed % 3 == 0), random.Random(seed)
    priced = [s for s in instance.sensors if not s.mains and draw.random() < 0.8]
    prices = {s.id: draw.random() / (battery_of(instance, s) or 1) for s in priced}
    worth, cheapest = sum(prices[s.id] * battery_of(instance, s) for s in priced), cheapest_cost(instance, prices)

    def proves(upper_bound):
        return colgen.verify(instance, claim([], upper_bound, prices), bound=True).ok

    assert proves(0.0) == (cheapest == math.inf)
    if cheapest == 0:
        assert not proves(1e9)
    elif cheapest < math.inf:
        assert proves(worth / cheapest) and not proves(worth / cheapest * (1 - 3e-6))


def test_a_proof_cut_short_is_not_a_pass():
    report = colgen.verify(CHAIN, BEST, bound=True, time_limit=0)
    assert not report.ok and not report.bound_proved and "time limit" in report.faults[0]


def test_the_checker_loads_none_of_the_solver(tmp_path):
    colgen.write(CHAIN, tmp_path / "chain.json")
    (tmp_path / "best.json").write_text(BEST.to_json())
    script = (
        "import sys; from colgen.cli.main import main; code = main(['verify', 'chain.json', 'best.json', '--bound']);"
        "clock = {'pricing', 'pricing.support', 'pricing.support.deadline', 'pricing.support.interrupts'};"
        "loaded = set(sys.modules) - clock;"
        "print(code, [m for m in loaded if m.startswith(('pricing', 'colgen.network.compiled', 'numba'))])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.endswith("is proved.\n0 []\n")


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("", "", 0, "was not checked"),
        ('"eye":1', '"eye":0', 1, "not covered"),
        ('"duration":2.0', '"duration":null', 1, "spends inf"),
        ('"duration":2.0', '"duration":NaN', 2, "schedule[0].duration: must be a finite number"),
        ('"eye":1', '"eye":0,"eye":1', 2, "the key 'eye' appears twice"),
        ('"eye":1', '"eye":1.5', 2, "expected a whole number"),
        ("colgen-result/1", "colgen-instance/1", 2, "expected 'colgen-result/1'"),
    ],
)
def test_command(tmp_path, capsys, old, new, code, message):
    colgen.write(CHAIN, tmp_path / "chain.json")
    (tmp_path / "result.json").write_text(BEST.to_json().replace(old, new))
    words = ["verify", str(tmp_path / "chain.json"), str(tmp_path / "result.json")]
    assert main(words) == code
    assert message in "".join(capsys.readouterr())
    if code < 2:
        main([*words, "--json"])
        assert json.loads(capsys.readouterr().out)["ok"] == (code == 0)
