"""Limits on routes, backup parents and compact timetables, on networks that can be worked out by hand."""

import csv
import json
from pathlib import Path

import pytest

import colgen
from colgen import InputError, Result, Role, Sensor, Sink, Slot, Target
from colgen.advice.timetables import timetable_csv, timetable_json
from colgen.cli.main import main

MESH = Path(__file__).with_name("networks") / "mesh.json"
RELAY, WATCH = (Role(covers=(), power=1),), (Role(covers=("t",), power=1),)
# The eye lasts for 3, and each of its three relays for 1. The last relay needs one of its own.
RELAYED = colgen.Instance(
    sensors=[Sensor("eye", battery=3, roles=WATCH), *(Sensor(name, roles=RELAY) for name in ("p", "q", "r", "far"))],
    targets=[Target("t")],
    sinks=[Sink("g")],
    links=[("eye", "p"), ("eye", "q"), ("eye", "r"), ("p", "g"), ("q", "g"), ("r", "far"), ("far", "g")],
)


@pytest.mark.parametrize(
    ("limits", "lifetime", "note"),
    [
        ({"max_parents": 3}, 3, "at most 3 parents cost no lifetime."),
        ({"max_parents": 2}, 2, "at most 2 parents cost 1 of the lifetime 3 (33.3%)."),
        ({"max_hops": 2}, 2, "at most 2 hops cost 1 of the lifetime 3 (33.3%)."),
        ({"max_hops": 2, "min_slot": 0.5}, 2, "at most 2 hops cost 1 of the lifetime 3 (33.3%)."),
        ({"max_parents": 1, "max_hops": 2, "time_limit": 0}, 1, "at most 1 parent and 2 hops cost 2 of"),
    ],
)
def test_without_traffic_the_next_hops_count(limits, lifetime, note):
    tidied = colgen.tidy(RELAYED, colgen.solve(RELAYED), **limits)
    assert (tidied.lifetime, tidied.upper_bound) == pytest.approx((lifetime, 3))
    assert tidied.status == ("optimal" if lifetime == 3 else "gap_limit") and note in tidied.notes[0]
    assert not any("Routes" in text for text in colgen.tidy(RELAYED, tidied).notes)


def test_a_parent_is_listed_where_a_nearer_one_is_awake():
    """p and q watch too, so both are awake at first. The eye can keep to q, which lasts longer."""
    places = {"eye": (2, 0), "p": (1, 0), "q": (1, 0.5)}
    instance = colgen.Instance(
        sensors=[Sensor(name, *place, battery=1 if name == "p" else 2) for name, place in places.items()],
        roles=[Role(range=0.1, power=1)],
        targets=[Target(f"at {name}", *place) for name, place in places.items()],
        sinks=[Sink("g", 0, 0)],
        radio_range=1.2,
        coverage=0.6,
        min_share=0.5,
        rules=[colgen.Rule(sensors=["eye", "q"], at_least=2)],
    )
    tidied = colgen.tidy(instance, colgen.solve(instance), max_parents=1)
    assert tidied.lifetime == pytest.approx(2) and colgen.verify(instance, tidied)
    assert {hops["eye"] for hops in colgen.next_hops(instance, tidied.schedule)} == {"q"}


@pytest.mark.parametrize(
    ("instance", "limits", "message"),
    [
        (RELAYED, {"max_hops": 1}, "--max-hops: .* too few within 1 hop of a sink can watch 't'"),
        (RELAYED, {"max_parents": 0}, "--max-parents: must be positive"),
        (RELAYED.replace(sinks=(), links=None), {"max_parents": 1}, "no sink"),
        (colgen.read(MESH), {"max_hops": 2}, "--max-hops: sensor 'd' is 3 hops from the nearest sink"),
    ],
)
def test_limits_that_cannot_be_kept_are_refused(instance, limits, message):
    with pytest.raises(InputError, match=message):
        colgen.tidy(instance, colgen.solve(instance), **limits)


def test_the_commands_give_a_mesh_one_parent_each_and_a_backup(tmp_path, capsys):
    result, table = tmp_path / "result.json", tmp_path / "table.csv"
    assert main(["solve", str(MESH), "-o", str(result)]) == 0
    assert main(["tidy", str(MESH), str(result), "--max-parents", "1", "-o", str(result)]) == 0
    assert "parents   up to 1, were up to 2" in capsys.readouterr().out
    assert main(["export", str(MESH), str(result), "--cycle", "1d", "--compact", "-o", str(table)]) == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [{row["next_hop"], row["backup_parent"]} for row in rows] == [
        {"gw", ""},
        *[{"a", ""}] * 2,
        *[{"b", "c"}] * 2,
    ]
    assert [list(json.loads(row["flows"])) for row in rows] == [[row["next_hop"]] for row in rows]
    assert {(row["start"], row["end"], row["period"]) for row in rows} == {("0.0", "24.0", "24.0")}
    assert 24 * float(rows[0]["repeats"]) == pytest.approx(colgen.read_result(result).lifetime)


def test_a_backup_is_the_best_link_and_may_be_further_from_the_sink():
    links = [("a", "g"), ("b", "g"), ("c", "b"), ("d", "b"), ("a", "c", 0.4), ("a", "d", 0.9), ("c", "a", 0.5)]
    sensors = [Sensor(name) for name in "abcd"]
    instance = colgen.Instance(sensors=sensors, roles=RELAY, sinks=[Sink("g")], links=links, always_on=True)
    slot = Slot(1.0, dict.fromkeys("abcd", 0), parents={"a": "g", "b": "g", "c": "b", "d": "b"})
    result = Result(status="feasible", lifetime=1, upper_bound=float("inf"), gap=1, seconds=0, schedule=[slot])
    backups = {name: shift.backup_parent for name, (shift,) in colgen.timetables(instance, result).items()}
    assert backups == {"a": "d", "b": None, "c": "a", "d": None}


@pytest.mark.parametrize("cycle", [0.5, 0.7, 10, None])
def test_a_compact_timetable_unfolds_into_the_whole_one(cycle):
    result = colgen.solve(RELAYED)
    whole, compact = (colgen.timetables(RELAYED, result, cycle=cycle, compact=each) for each in (False, True))
    for name in ("p", "q", "r"):
        (shift,) = compact[name]
        shares = [min(shift.repeats - i, 1) for i in range(100) if i < shift.repeats]
        unfolded = [
            i * shift.period + share * end for i, share in enumerate(shares) for end in (shift.start, shift.end)
        ]
        assert unfolded == pytest.approx([end for each in whole[name] for end in (each.start, each.end)])
    assert json.loads(timetable_json(RELAYED, result, cycle=cycle, compact=True))["repeats"] == shift.repeats
    with pytest.raises(InputError, match="takes no --until"):
        timetable_csv(RELAYED, result, compact=True, until=1)
