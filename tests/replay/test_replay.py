"""Replays of small networks, against calculations by hand."""

import json
import math
import shlex
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen import InputError, Slot
from colgen.cli.main import main
from tests.support.stepping import result_of

HERE = Path(__file__).parent
SUN_AND_SHADE = colgen.read(HERE / "early.json")  # 1,100 mAh, 1 mA awake, and a harvest of 0.5 mA: 2,200 hours
SUN, SHADE = Slot(1200.0, {"sun": 0}), Slot(1000.0, {"shade": 0})


def with_sun(**keys):
    return SUN_AND_SHADE.replace(sensors=[replace(s, **keys) if s.id == "sun" else s for s in SUN_AND_SHADE.sensors])


def test_a_harvest_cannot_be_spent_before_it_comes():
    replay = colgen.replay(SUN_AND_SHADE, result_of([SUN, SHADE]))
    assert (replay.status, replay.lifetime, replay.sensors, replay.slot) == ("failed", 200, ["sun"], 0)
    assert "spent its 100 mAh and the 100 mAh that it has harvested so far." in replay.cause
    assert replay.charges["sun"] == pytest.approx([100 - time / 2 for time in replay.times], abs=1e-4)
    assert len(replay.times) > 100
    assert "one after another costs 83.33 days. Let them take turns" in replay.notes[1]


def test_batteries_that_end_empty_are_no_failure():
    replay = colgen.replay(SUN_AND_SHADE, result_of([SHADE, SUN]))
    assert (replay.status, replay.lifetime) == ("completed", 2200)
    longer = replace(SUN, duration=1200.001)
    assert colgen.replay(SUN_AND_SHADE, result_of([SHADE, longer])).status == "failed"


def test_a_full_cell_loses_its_harvest():
    replay = colgen.replay(with_sun(capacity=100), result_of([SHADE, SUN]))
    assert replay.lifetime == 1200
    assert "less 500 mAh that its full cell could not store" in replay.cause


@pytest.mark.parametrize("cycle", ["1d", "1min", "1ms"])
def test_a_cycle_fails_within_its_dip_of_the_end(cycle):
    result = result_of([SUN, SHADE])
    replay, dip = colgen.replay(SUN_AND_SHADE, result, cycle=cycle), colgen.cycle_dips(SUN_AND_SHADE, result, cycle)
    falls = 100 / 2200  # on its mean course, in each hour
    assert 2200 - dip.dips["sun"] / falls - 1e-4 <= replay.lifetime <= 2200
    assert colgen.replay(with_sun(battery=100 + dip.dips["sun"]), result, cycle=cycle).status == "completed"


def test_a_failure_says_what_the_cycle_costs():
    replay = colgen.replay(SUN_AND_SHADE, result_of([SUN, SHADE]), cycle="1d")
    assert f"The cycle costs {(2200 - replay.lifetime) / 24:.4g} days" in replay.notes[1]
    assert "costs at least" in colgen.replay(SUN_AND_SHADE, result_of([SUN, SHADE]), until=1000).notes[1]


def test_an_idle_sensor_fails_only_once_it_is_needed():
    drained = with_sun(harvest=0, sleep_power=0.5)
    assert colgen.replay(drained, result_of([SHADE])).status == "completed"
    replay = colgen.replay(drained, result_of([SHADE, SUN]))
    assert (replay.lifetime, replay.slot) == (1000, 1) and "empty while asleep" in replay.cause


def test_an_endless_schedule_in_a_dark_year():
    endless = result_of([Slot(1.0, {"sun": 0})], endless=True)
    bright = with_sun(harvest=1, capacity=100)
    assert colgen.replay(bright, endless).lifetime == math.inf
    assert colgen.replay(bright, endless, until="1y").status == "stopped"
    assert colgen.replay(bright, endless, harvest_factor=0.999).lifetime == pytest.approx(1e5, rel=1e-5)
    assert colgen.replay(bright.replace(seasons=[(99, 0), (99, 2)]), endless).status == "endless"
    assert colgen.replay(bright.replace(seasons=[(101, 2), (101, 0)]), endless).lifetime == 201


def test_the_time_limit_stops_a_long_replay(monkeypatch):
    monkeypatch.setattr("colgen.checking.clock.GRACE_SECONDS", 0.02)
    nights = with_sun(harvest=1).replace(seasons=[(1e-6, 0), (1e-6, 2)])
    replay = colgen.replay(nights, result_of([SUN]), time_limit=0)
    assert (replay.status, replay.cause) == ("stopped", "The time limit stopped the replay.")
    assert replay.lifetime == replay.times[-1] < 1200


def test_a_series_counts_while_the_seasons_are_its_means():
    days = with_sun(battery=10, harvest=1).replace(seasons=[(24, 1)], harvest_series=[(12, 0), (12, 2)])
    replay = colgen.replay(days, result_of([SUN]))
    assert replay.lifetime == 10 and "Nights and weather cost 49.58 days" in replay.notes[1]
    changed = colgen.replay(days.replace(seasons=[(24, 2)]), result_of([SUN]))
    assert changed.status == "completed" and "harvest_series is not used" in changed.notes[1]


MESH = colgen.read(HERE / "mesh.json")
BIT = MESH.traffic.send


def mesh_hours(sent, received, rate=162240):
    return 2600 / (0.03 + (sent + received) * rate * BIT)


def mesh_result():
    """d and e each send 60% through b, and a has mains."""
    shares = [("a", "gw", 5), ("b", "a", 2.2), ("c", "a", 1.8), ("d", "c", 0.4), ("d", "b", 0.6)]
    flows = [(a, b, share * 162240.0) for a, b, share in [*shares, ("e", "b", 0.6), ("e", "c", 0.4)]]
    mesh = MESH.replace(sensors=[replace(s, mains=s.id == "a") for s in MESH.sensors])
    return mesh, result_of([Slot(mesh_hours(2.2, 1.2), dict.fromkeys("abcde", 0), flows=flows)])


def test_traffic_under_other_conditions():
    mesh, result = mesh_result()
    assert colgen.replay(mesh, result).status == "completed"
    one_hop = colgen.replay(mesh, result, next_hop_only=True)
    assert (one_hop.lifetime, one_hop.sensors) == (pytest.approx(mesh_hours(3, 2)), ["b"])
    assert "--max-parents 1" in one_hop.notes[1]
    lossy = [(*link, 0.5) if link == ("c", "a") else link for link in mesh.links]
    retried = colgen.replay(mesh.replace(links=lossy, traffic=replace(mesh.traffic, retries="one-way")), result)
    assert (retried.lifetime, retried.sensors) == (pytest.approx(mesh_hours(3.6, 0.8)), ["c"])
    busier = colgen.replay(mesh.replace(roles=[replace(mesh.roles[0], rate=200_000)]), result)
    assert busier.lifetime == pytest.approx(mesh_hours(2.2, 1.2, 200_000))
    cut = colgen.replay(mesh.replace(links=mesh.links[:-1]), result)
    assert cut.lifetime == 0 and "from 'e' to 'c' is on no link" in cut.cause


def test_next_hops_are_those_of_the_timetable():
    mesh, result = mesh_result()
    ties = [("a", "gw", 5), ("b", "a", 2), ("c", "a", 2), *((a, b, 0.5) for a in "de" for b in "cb")]
    slot = replace(result.schedule[0], flows=[(a, b, share * 162240.0) for a, b, share in ties])
    hops = colgen.next_hops(mesh, [slot])[0]
    assert colgen.replay(mesh, result_of([slot]), next_hop_only=True).sensors == [hops["d"]] == [hops["e"]]


def test_a_slot_that_cannot_run_fails_at_its_first_turn():
    result = result_of([SHADE, Slot(1000.0, {"gone": 0})])
    replay = colgen.replay(SUN_AND_SHADE, result, cycle=10)
    assert (replay.lifetime, replay.slot, replay.sensors) == (5, 1, []) and "'gone' is not in" in replay.cause


def test_a_plan_pays_for_waking():
    instance = colgen.Instance.from_arrays([[0, 0]], ranges=[1], battery=10)
    energy = colgen.EnergyModel(activation=2, penalty=100, efficiency=0.8)
    plan = colgen.plan_periods(instance, periods=4, period_length=2, energy=energy)
    assert [period.covered for period in plan.periods].count(True) == 3
    first_three = replace(plan, periods=[period for period in plan.periods if period.covered])
    assert colgen.replay(instance, first_three).status == "completed"
    assert colgen.replay(instance.replace(battery=5), first_three).lifetime == 2
    assert colgen.replay(instance.replace(battery=2), first_three).lifetime == 0
    assert colgen.replay(instance.replace(battery=5, harvest=0.25), first_three).lifetime == pytest.approx(8 / 3)
    assert "0 targets are covered" in colgen.replay(instance, plan).cause
    with pytest.raises(InputError, match="--cycle"):
        colgen.replay(instance, plan, cycle=1)


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (result_of([]), {}, "no schedule"),
        (result_of([replace(SUN, duration=-1.0)]), {}, "slot 1: the duration"),
        (result_of([replace(SUN, flows=[])]), {}, "the result has traffic"),
        (result_of([SUN], time_unit="s"), {}, "times are in s"),
        (result_of([SUN, SHADE]), {"cycle": 1e-12}, "--cycle: more than"),
        (result_of([SUN]), {"harvest_factor": -1}, "--harvest-factor"),
    ],
)
def test_what_cannot_be_replayed_is_refused(result, options, message):
    with pytest.raises(InputError, match=message):
        colgen.replay(SUN_AND_SHADE, result, **options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result_of([SUN, SHADE]).save("result.json")
    line = f"replay {shlex.quote(str(HERE / 'overflow.json'))} result.json"
    assert main(shlex.split(f"{line} --plot charges.svg -o replay.json")) == 0
    first = capsys.readouterr().out.splitlines()[0]
    assert first == "Fails after 8.333 days (200 h), 83.33 days short of the planned 91.67 days"
    assert colgen.read_replay("replay.json").sensors == ["sun"] and "sensor sun" in Path("charges.svg").read_text()
    assert main(shlex.split(f"{line} --json --harvest-factor 2")) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["lifetime"], printed["cause"]) == (2200, "The schedule runs to its end.")
