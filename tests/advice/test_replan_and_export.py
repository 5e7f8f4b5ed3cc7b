import csv
import io
import json
import math
from pathlib import Path

import msgspec
import networkx
import pytest

import colgen
from colgen.advice.graphs import geojson, graphml
from colgen.advice.replanning import remaining_instance
from colgen.advice.replanning.charges import read_charges
from colgen.advice.routes import next_hops
from colgen.advice.timetables import timetable_csv, timetables
from colgen.cli.main import main
from tests.support.enumeration import battery_of, best_lifetime, choices_of, links_of
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance

ORCHARD = Path(__file__).resolve().parents[2] / "instances" / "orchard.json"


def drained(instance, result, at, failed):
    """The network at a time, worked out from the enumeration's own powers."""
    sensors = []
    for sensor in instance.sensors:
        left, clock = battery_of(instance, sensor), 0
        for slot in result.schedule:
            if sensor.id in slot.roles:
                own = (slot.roles[sensor.id], pytest.approx(slot.settings.get(sensor.id, {})))
                power = next(c.power for c in choices_of(instance, sensor) if (c.role, c.settings) == own)
                left -= power * min(slot.duration, max(at - clock, 0))
            clock += slot.duration
        left = 0.0 if sensor.id == failed or left < 1e-9 else left
        sensors.append(sensor if left == math.inf else msgspec.structs.replace(sensor, battery=left, mains=False))
    return instance.replace(sensors=sensors)


@pytest.mark.parametrize("seed", seeds(25))
def test_replanning_gives_the_other_half_and_the_optimum_after_a_failure(seed):
    instance = tiny_instance(seed, wide=seed % 4 == 0)
    result = colgen.solve(instance, threads=1)
    at = min(result.lifetime / 2, 1e9)
    assert colgen.replan(instance, result, at, threads=1).lifetime == pytest.approx(result.lifetime - at, rel=3e-6)
    failed = next(iter(result.schedule[-1].roles)) if result.schedule else "s0"
    rest = colgen.replan(instance, result, at, [failed], threads=1)
    assert rest.lifetime == pytest.approx(best_lifetime(drained(instance, result, at, failed)), rel=1e-5, abs=1e-8)
    assert colgen.verify(remaining_instance(instance, result, at, [failed]), rest).faults == []


@pytest.mark.parametrize("seed", range(40))
def test_routes_timetables_and_graphs_agree_with_the_network(seed):
    instance = tiny_instance(seed)
    result, links = colgen.solve(instance, threads=1), links_of(instance)
    sinks, tables, clock = {sink.id for sink in instance.sinks}, timetables(instance, result), 0
    for slot, hops in zip(result.schedule, next_hops(instance, result.schedule), strict=True):
        assert hops.keys() == (slot.roles.keys() if sinks else set())
        assert set(hops.items()) <= links
        assert set(hops.values()) <= sinks | slot.roles.keys()
        assert not list(networkx.simple_cycles(networkx.DiGraph(list(hops.items()))))
        moment = clock + min(slot.duration / 2, 1)
        now = {n: (s.role, s.next_hop) for n, shifts in tables.items() for s in shifts if s.start <= moment < s.end}
        assert now == {name: (role, hops.get(name)) for name, role in slot.roles.items()}
        clock += slot.duration
    graph = networkx.read_graphml(io.BytesIO(graphml(instance, result)))
    edges = {"radio": set(), "senses": set()}
    for a, b, kind in graph.edges(data="type"):
        edges[kind].add((graph.nodes[a]["label"], graph.nodes[b]["label"]))
    assert edges["radio"] == {(a, b) for a, b in links if a != b} or not sinks
    assert edges["senses"] == {(s.id, t) for s in instance.sensors for c in choices_of(instance, s) for t in c.senses}


def test_names_stay_text_and_maps_have_longitude_first():
    sensors = [colgen.Sensor("=1+1\x01", lat=10, lon=179.9999)]
    instance = colgen.Instance(
        sensors=sensors,
        sinks=[colgen.Sink("@hub", lat=10, lon=-179.9999)],
        targets=[colgen.Target("<é>", lat=10, lon=179.9999)],
        roles=[colgen.Role(range=5, power=1)],
        radio_range=50,
    )
    result = colgen.solve(instance)
    rows = list(csv.reader(io.StringIO(timetable_csv(instance, result).decode())))
    assert rows[1] == ["'=1+1\x01", "0.0", "1.0", "0", "'@hub", "5", "", ""]
    assert "target:<é>" in networkx.read_graphml(io.BytesIO(graphml(instance)))
    shapes = [feature["geometry"] for feature in json.loads(geojson(instance, result))["features"]]
    assert shapes[0] == {"type": "Point", "coordinates": [179.9999, 10]}
    assert shapes[-1]["coordinates"] == [[[179.9999, 10], [180, 10]], [[-180, 10], [-179.9999, 10]]]


@pytest.mark.parametrize(
    "text",
    [
        "id,charge\ns1,0.5\ns2,1.25\ns3,\n",
        "\ufeffSensor;Battery (mAh)\r\ns1;0,5\r\ns2;1,25\r\n",
        "s1 .5\ns2 1.25",
        '{"s1": 0.5, "s2": 1.25}',
        "- {id: s1, charge: 0.5}\n- {id: s2, charge: 1.25}\n",
    ],
)
def test_charges_are_read_as_people_save_them(tmp_path, text):
    (tmp_path / "c").write_bytes(text.encode())
    assert read_charges(tmp_path / "c", colgen.read(ORCHARD)) == {"s1": 0.5, "s2": 1.25}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("s9,1", "no sensor"),
        ("s1,", "blank"),
        ("s1,-1", "negative"),
        ("s1,150%", "cannot be 150%"),
        ("s1,1\ns1,2", "two"),
    ],
)
def test_bad_charges_are_refused(tmp_path, rows, cause):
    (tmp_path / "c").write_text(f"id,charge\n{rows}\n")
    with pytest.raises(colgen.InputError, match=cause):
        read_charges(tmp_path / "c", colgen.read(ORCHARD))


@pytest.mark.parametrize(
    ("title", "cell", "unit"),
    [("Charge (Ah)", "2", "Ah"), ("charge_mWh", "2", "mWh"), ("charge", "2 mAh", "mAh"), ("charge", "2", None)],
)
def test_a_stated_unit_of_charge_is_not_assumed_in_silence(tmp_path, title, cell, unit):
    (tmp_path / "c").write_text(f"id,{title}\ns1,{cell}\n")
    notes = []
    assert read_charges(tmp_path / "c", colgen.read(ORCHARD), notify=notes.append) == {"s1": 2}
    assert [f"taken to be in {unit} too" in note for note in notes if "converted" in note] == [True] * bool(unit)


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [("Charge (Ah)", "2 mAh", "title says Ah"), ("Charge (mA)", "2", "current"), ("Charge (pct)", "2 mAh", "says %")],
)
def test_charges_in_a_unit_that_cannot_be_right_are_refused(tmp_path, title, cell, cause):
    (tmp_path / "c").write_text(f"id,{title}\ns1,{cell}\n")
    with pytest.raises(colgen.InputError, match=cause):
        read_charges(tmp_path / "c", colgen.read(ORCHARD))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("net.json").write_bytes(ORCHARD.read_bytes())

    def run(line):
        return main(line.split()), *capsys.readouterr()

    assert run("solve net.json -o plan.json")[0] == 0
    return run


def test_the_commands_chain(command):
    assert command("tidy net.json plan.json -o plan.json")[0] == 0
    Path("c.csv").write_text("id,charge\ns1,0.25\n")
    flags = "--at 2 --failed s2,s6 --charges c.csv --charge s3=0.5 --save-instance rest.json -o new.json"
    assert command(f"replan net.json plan.json {flags}")[0] == 0
    assert colgen.read("rest.json").arrays.battery[[0, 1, 2, 5]].tolist() == [0.25, 0, 0.5, 0]
    assert command("verify rest.json new.json --bound")[0] == 0
    assert json.loads(command("export rest.json new.json --format json")[1])["sensors"]["s2"] == []
    found = json.loads(
        command("explain net.json plan.json --failures 2 --add-sensors 1 --save-instance more.json --json")[1]
    )
    assert len(found["failures"]["failures"]) == 2
    assert found["proposal"]["additions"][0]["lifetime"] == pytest.approx(
        colgen.solve(colgen.read("more.json")).lifetime
    )


def test_a_failed_sensor_of_a_table_stays_a_target(command):
    Path("nodes.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,50,0\n")
    command("solve nodes.csv --ranges 5 -o plan.json")
    assert command("replan nodes.csv plan.json --ranges 5 --at 0 --failed c")[0] == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("explain net.json plan.json --battery 3", "plan.json: the result does not belong"),
        ("explain net.json plan.json --add-sensors 0", "--add-sensors"),
        ("explain net.json plan.json --add-sensors 1 --like s11", "did you mean"),
        ("tidy net.json plan.json --time-limit -1", "time limit"),
        ("replan net.json plan.json --at 99", "the schedule ends at"),
        ("replan net.json plan.json --at nan", "--at"),
        ("replan net.json plan.json --at 1 --failed s9", "no sensor has the id 's9'"),
        ("replan net.json plan.json --at 1 --charge s1", "s1=0.5"),
        ("export net.json -o t.csv", "needs RESULT.json"),
        ("export net.json plan.json -o plan.json", "another name"),
        ("export net.json plan.json -o t.txt", "--format"),
        ("export net.json -o t.geojson", "latitude"),
    ],
)
def test_bad_usage_gets_one_message(command, line, cause):
    code, out, error = command(line)
    assert (code, out) == (2, "")
    assert cause in error
