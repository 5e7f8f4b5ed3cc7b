import json
import math
import random
from pathlib import Path

import jsonschema
import pytest

import colgen
from colgen import InputError, Result, Sensor, Sink, Slot, Target
from colgen.documents.schemas import schemas
from colgen.files.instance_json import from_bytes, to_bytes
from colgen.network import limits
from tests.support.enumeration import best_lifetime
from tests.support.tiny import tiny_instance

ROOT = Path(__file__).parents[2]
ORCHARD = (ROOT / "instances/orchard.json").read_text()
ZONES = "3\n2\n6 3.5 2\n1 2\n2\n1\n"
NODES = "id,x,y\n1,0,0\n2,5,0\n3,9,0\n"
COOJA = """<?xml version="1.0"?><simconf><simulation><title>Lab</title>
<radiomedium>UDGM<transmitting_range>50.0</transmitting_range></radiomedium>
<motetype><mote><interface_config>Position<pos x="1.5" y="2"/></interface_config></mote></motetype>
<mote><interface_config>Position<x>3</x><y>4</y><z>5</z></interface_config>
<interface_config>MoteID<id>9</id></interface_config></mote>
</simulation><plugin><mote>0</mote></plugin></simconf>"""


def points(*features, **keys):
    listed = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": own} for at, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **keys})


GEOJSON = points(([2.35, 48.85], {"id": "007", "battery": 1.125, "lat": 0}), ([2.36, 48.86], {"id": 8, "role": "sink"}))


@pytest.mark.parametrize("seed", range(20))
def test_instances_survive_a_round_trip_and_fit_the_schema(seed):
    instance = tiny_instance(seed)
    assert from_bytes(to_bytes(instance)) == instance
    jsonschema.Draft202012Validator(schemas()["instance.schema.json"]).validate(json.loads(to_bytes(instance)))


def test_the_published_schemas_are_current():
    published = {path.name: json.loads(path.read_text()) for path in (ROOT / "schemas").iterdir()}
    assert published == json.loads(json.dumps(schemas())), "run: python -m colgen.documents.schemas schemas"
    for old, new in (('"power": 1', '"power": -1'), ('"x"', '"ex"'), ("instance/1", "instance/2")):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(json.loads(ORCHARD.replace(old, new)), published["instance.schema.json"])


def test_infinity_is_null_in_a_result(saved):
    endless = Slot(math.inf, {"s": 0})
    result = Result(status="unbounded", lifetime=math.inf, upper_bound=math.inf, gap=0, seconds=1, schedule=[endless])
    assert colgen.read_result(saved(result.to_json())) == result
    jsonschema.validate(json.loads(result.to_json()), schemas()["result.schema.json"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_json_in_any_encoding(saved, encoding):
    text = ORCHARD.replace("pears", "poirés")
    assert colgen.read(saved(text.replace("\n", "\r\n").encode(encoding))) == from_bytes(text.encode())


def test_numbered_ids_become_text(saved):
    document = {"sensors": [{"id": 1, "roles": [{"covers": [5], "power": 1}]}], "targets": [{"id": 5}]}
    instance = colgen.read(saved(json.dumps(document | {"sinks": [{"id": 0}], "links": [[1, 0]]})))
    assert (instance.links, instance.sensors[0].roles[0].covers) == ((("1", "0"),), ("5",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ORCHARD[:-5], "the file ends too early"),
        (ORCHARD.replace('"battery": 2', '"battery": 2,'), "line 10, column"),
        (ORCHARD.replace('"battery": 2', '"batery": 2'), "sensors[1]: unknown key 'batery'; did you mean 'battery'?"),
        (ORCHARD.replace('"battery": 2', '"battery": NaN'), "sensors[1].battery: must be a finite number"),
        (ORCHARD.replace('"battery": 2', '"battery": 1e999'), "sensors[1].battery: must be a finite number"),
        (ORCHARD.replace('"battery": 2', '"battery": ' + "9" * 5000), "too many digits"),
        (ORCHARD.replace('"battery": 2', '"battery": "2"'), "sensors[1].battery: expected a number, got text"),
        (ORCHARD.replace('"battery": 2', '"battery": true'), "expected a number, got true or false"),
        (ORCHARD.replace('"battery": 2', '"battery": -2'), "sensors[1].battery (id 's2'): must not be negative"),
        (ORCHARD.replace('"battery": 2', '"x": 2'), "sensors[1]: the key 'x' appears twice"),
        (ORCHARD.replace(', "power": 1', ""), "roles[1]: the key 'power' is missing"),
        (ORCHARD.replace('"s2"', r'"\ud800"'), "surrogate"),
        (ORCHARD.replace("instance/1", "result/1"), "format: expected 'colgen-instance/1'"),
        ('{"meta": ' + "[" * 70 + "]" * 70 + "}", "nested too deeply"),
        ("[" * 100_000, "nested too deeply"),
        ("[1, 2]", "found no list of nodes"),
        (ZONES.replace("3.5 ", ""), "line 3: expected 3 batteries"),
        (ZONES.replace("3.5", "-1"), "line 3: battery 2 must not be negative"),
        (ZONES.replace("\n1 2", "\n0 1"), "line 4: a zone is a number from 1 to 2, not '0'"),
        (ZONES + "2\n", "line 7: there are 3 sensors"),
        (ZONES[:-2], "expected 3 lines of zones"),
        ("3\n99999999999\n", "line 2: too many zones"),
        (GEOJSON.replace("Point", "LineString"), "features[0]: only points"),
        (GEOJSON.replace("[2.36, 48.86]", "[2.36]"), "features[1]: a point is"),
        (points(([37.7, -122.4], {})), "swapped"),
        (COOJA.replace("<y>4</y>", ""), "mote 1: the coordinate y is missing"),
        (COOJA[:-4], "broken XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<a>" * 70 + "</a>" * 70, "levels of nesting"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_files(saved, content, message):
    path = saved(content)
    with pytest.raises(InputError) as caught:
        colgen.read(path)
    assert str(caught.value).startswith(str(path)) and message in str(caught.value)


@pytest.mark.parametrize("original", [ORCHARD, ZONES, NODES, GEOJSON, COOJA], ids=range(5))
def test_mangled_files_never_crash(saved, original):
    draw, refused = random.Random(0), 0
    pieces = [*'",;\n\t -#[]{}<>0.e\0é²٣', "", "null", "[]", "{}", "true", "9" * 400]
    for _ in range(300):
        at = draw.randrange(len(original))
        text = original[:at] + draw.choice(pieces) + original[at + draw.choice([0, 1, 1, 4, 30]) :]
        try:
            colgen.read(saved(text), **({} if original is ZONES else {"ranges": [1], "radio_range": 1}))
        except InputError:
            refused += 1
    assert 0 < refused < 300


def test_the_size_limit(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="too large"):
        colgen.read(saved(ORCHARD))


@pytest.mark.parametrize(
    "content",
    [
        ZONES,
        ZONES.replace("\n", "\r\n\r\n").encode("utf-16"),
        ZONES.replace(" ", "\t").rstrip(),
        ZONES.replace(" ", ","),
        "3;;\n2;;\n6;3,5;2\n1;2;\n2;;\n1;;\n",
        "Exercise 2\n# by hand\n" + ZONES.replace("3\n", "3 # sensors\n"),
    ],
)
def test_zone_lists(saved, content):
    instance = colgen.read(saved(content))
    assert [(s.battery, s.roles[0].covers) for s in instance.sensors] == [
        (6, ("z1", "z2")),
        (3.5, ("z2",)),
        (2, ("z1",)),
    ]
    assert best_lifetime(instance) == 8


def test_a_blank_line_may_be_a_sensor_without_zones(saved):
    assert [s.roles[0].covers for s in colgen.read(saved("3\n2\n1 1 1\n1\n\n2\n")).sensors] == [("z1",), (), ("z2",)]


def test_geojson(saved):
    instance = colgen.read(saved(GEOJSON), ranges=[5], radio_range=9)
    assert instance.sensors == (Sensor("007", lat=48.85, lon=2.35, battery=1.125),)
    assert instance.sinks == (Sink("8", lat=48.86, lon=2.36),)


def test_cooja(saved):
    instance = colgen.read(saved(COOJA), ranges=[5], sink_ids=["9"])
    assert (instance.name, instance.radio_range) == ("Lab", 50)
    assert (instance.sensors, instance.sinks) == ((Sensor("2", 1.5, 2, 0),), (Sink("9", 3, 4, 5),))


@pytest.mark.parametrize(
    "links",
    [
        "sender,receiver,rate\n2,1,0.9\n3,2,0.8\n3,1,0.1\n",
        "PDR (%);dst;src\n90;1;2\n80;2;3\n1;1;3\n",
        "from\tto\tdelivery\n2\t1\t90%\n3\t2\t80%\n3\t1\t0,5%\n",
        "2 1 0.9\n3 2 0.8\n3 1 0\n",
    ],
)
def test_link_tables(saved, links):
    options = {"ranges": [1], "sink_ids": ["1"], "links": saved(links, "links"), "min_delivery": 0.8}
    assert colgen.read(saved(NODES), **options).links == (("2", "1"), ("3", "2"))
    assert colgen.read(saved(NODES), **options).delivery == (("2", "1", 0.9), ("3", "2", 0.8))
    assert len(colgen.read(saved(NODES), two_way=True, **options).links) == 4


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("from,to,rate\n2,01,1\n", "row 2: no sensor or sink has the id '01'"),
        ("from,to,rate\n2,1,\n3,1,1\n", "row 2: the rate is missing"),
        ("from,to,rate\n2,1,0.5\n3,1,0.7\n3,2,1.2\n", "row 4: the rate must be between 0 and 1"),
        ("from,to,rssi\n2,1,-80\n", "needs a column of rates"),
        ("2,\n3,2,0.9\n3,1,0.9\n", "row 1"),
        ("2\n3 2 0.9\n3 1 0.9\n", "row 1"),
    ],
)
def test_bad_link_tables(saved, links, message):
    with pytest.raises(InputError) as caught:
        colgen.read(saved(NODES), ranges=[1], links=saved(links, "links"), min_delivery=0.5)
    assert caught.value.file.name == "links" and message in str(caught.value)


def test_a_file_of_targets(saved):
    instance = colgen.read(saved(NODES), ranges=[1], targets=saved("name;x;y;degree\nwell;1,5;2;2\n", "targets"))
    assert instance.targets == (Target("well", 1.5, 2, degree=2),)
    lone = colgen.read(saved(NODES), ranges=[9], targets=saved("21.125 100.375\n", "targets"))
    assert lone.targets == (Target("t1", 21.125, 100.375),)
    with pytest.raises(InputError, match="one file has latitude"):
        colgen.read(saved(NODES), ranges=[1], targets=saved(GEOJSON, "targets"))
