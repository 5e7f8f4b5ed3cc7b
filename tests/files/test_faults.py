"""Files that were misread or refused, each through the command line and with its right answer."""

import json
from pathlib import Path

import pytest

import colgen
from colgen.cli.main import main

INPUTS = Path(__file__).parent / "faults" / "inputs"
HUB = "three.csv --ranges 5 --sink-id hub --links"
RADIO = "--sink 0,0 --radio-range 45 --battery 1000J --rates 1000bit/s --send 50nJ --receive 50nJ --amplifier 100pJ,2"


@pytest.fixture
def run(monkeypatch, capsys):
    monkeypatch.chdir(INPUTS)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "lifetime", "note"),
    [
        ("battery-4e3.yaml --ranges 5", 8000, ""),
        ("battery-as-string.json --ranges 5", 80, ""),
        ("default-all.graphml --ranges 5", 21, ""),
        ("directed-no.yaml --ranges 5 --sink-id a", 1, ""),
        ("later-move.tcl --ranges 5", 2, "starting positions"),
        ("esri-mercator.json --ranges 100", 3, "converted to degrees"),
        ("feet.geojson --ranges 70m", 3, "counts in ft"),
        ("height-property.geojson --ranges 20", 1, ""),
        ("mixed-altitude.kml --ranges 30 --ignore altitude", 3, ""),
        ("height-9999.csv --ranges 30 --ignore elevation", 3, ""),
        ("near-null-island.csv --ranges 30 --skip-unplaced", 3, "Warning: Skipped"),
        ("percent-format.xlsx --ranges 5 --battery 2400", 3120, ""),
        ("battery-level.csv --ranges 5 --battery 2400", 3600, "percent"),
        ("inline-v.xlsx --ranges 5", 9, ""),
        ("solar.csv --ranges 5 --powers 100uA --radio-range 60", 64000, ""),
        (f"{HUB} links-counts.csv", 1, ""),
        (f"{HUB} links-mean-pdr.csv", 1, ""),
        ("mesh-both-ways.json --ranges 100", 2, ""),
        ("gateway-unplaced.csv --ranges 10 --links gateway-unplaced-links.csv --skip-unplaced", 1, "'hut'"),
        ("battery-with-unit.yaml --ranges 5 --powers 10mA", 480, ""),
        ("milliamp-seconds.csv --ranges 5 --powers 1mA", 14400, "seconds"),
        ("height-in-feet.csv --ranges 100", 2, "from ft to m"),
        ("percent-101.csv --ranges 5 --battery 2400", 4080, "that is full"),
        ("fields-and-data.json --ranges 30", 20, ""),
        ("strict.xlsx --ranges 5", 2, ""),
        ("postgis.geojson --ranges 20", 2, ""),
        ("ferro.geojson --ranges 20 --sink 2805,340500 --radio-range 30", 2, ""),
        ("gdal-style.kmz --ranges 50", 2, ""),
        ("waypoints.gpx --ranges 30", 2, ""),
        ("old-dgrm.csc --ranges 20 --sink-id 2", 1, ""),
        ("mesh-cli.txt --ranges 200", 150, ""),
        (f"{HUB} links-units-row.csv", 2, ""),
        (f"{HUB} links.json", 2, ""),
        (f"{HUB} trace.k7", 2, "Averaged"),
        (f"{HUB} trace.k7 --min-delivery 0.21", 1, "Averaged"),
        ("own-links-rates.json --ranges 5 --sink-id g --min-delivery 0.5", 1, ""),
        ("own-links-rates.json --ranges 5 --sink-id a --two-way", 1, ""),
        ("mesh.csv --always-on --links mesh-links.csv --battery 2600mAh --powers 30uA", 86666.667, ""),
        (f"radio-only.csv --always-on {RADIO}", 2127659.6, ""),
        (f"radio-only.csv --always-on {RADIO} --powers 0", 2127659.6, ""),
        (f"radio-only.csv --always-on {RADIO} --ranges 0 --powers 0W", 2127659.6, ""),
    ],
)
def test_the_lifetime(run, line, lifetime, note):
    code, out, notes = run(f"solve {line} --json --threads 1")
    assert code == 0 and note in notes, notes
    assert json.loads(out)["lifetime"] == pytest.approx(lifetime)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mixed-altitude.kml --ranges 30", "above the sea"),
        ("height-9999.csv --ranges 30", "row 3: a height of -9999 marks an unknown one"),
        ("near-null-island.csv --ranges 30", "row 5: latitude 0.0032768"),
        ("degrees-one-far.csv --ranges 300", "look like degrees"),
        ("log-with-row-ids.csv --ranges 5", "row 3: this repeats the node of row 2"),
        ("gateway-unplaced.csv --ranges 10 --radio-range 5 --skip-unplaced", "no sink is left without 'hut'"),
        ("gateway.json --sink 20,1", "none leads to the new sink"),
        ("short-eof.xls --ranges 5", "not a readable workbook"),
        ("count-then-base.txt --ranges 10", "counts 3 nodes, but 4 rows follow, so one may be a base station"),
    ],
)
def test_the_refusal(run, line, message):
    code, out, notes = run(f"solve {line}")
    assert (code, out) == (2, "") and message in notes.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "ids"), [("dotted-ids.yaml", ["2.9", "2.10", "2.20"]), ("latin2.kml", ["Łąka", "Staw", "Wieża"])]
)
def test_ids_stay_as_typed(name, ids):
    assert colgen.read(INPUTS / name, ranges=[5]).arrays.sensor_ids == ids


def test_volts_are_no_charges(run, tmp_path):
    assert run(f"solve mesh.json -o {tmp_path}/r.json")[0] == 0
    code, _, notes = run(
        f"replan mesh.json {tmp_path}/r.json --at 30d --charges volts.csv --charge-columns id=1,charge=2"
    )
    assert code == 2 and "volts.csv: battery (V): volts do not say" in notes


def test_a_test_bed_with_some_addresses_missing(run, shared):
    assert json.loads(run(f"solve {shared}/real/iotlab/lille.json --ranges 2 --json")[1])["lifetime"] == pytest.approx(
        2
    )


def test_a_community_mesh_has_its_links_in_both_directions(shared):
    (path,) = (shared / "real" / "mesh").iterdir()
    instance = colgen.read(path, ranges=[100], skip_unplaced=True)
    document = json.loads(path.read_text())
    kept = {node["node_id"] for node in document["nodes"] if node.get("location") or node["is_gateway"]}
    edges = {(link["source"], link["target"]) for link in document["links"] if kept >= {link["source"], link["target"]}}
    assert set(instance.links) == edges | {(b, a) for a, b in edges}
