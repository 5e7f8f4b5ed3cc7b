import io
import json
import math
import random
import zipfile
from pathlib import Path

import networkx
import pandas
import pyproj
import pytest

import colgen
from colgen import InputError
from colgen.batch.sources import files_in
from colgen.network import limits
from tests.support.enumeration import best_lifetime

FAULTS = Path(__file__).parent / "faults"
SQUARE = FAULTS / "square"
OTHER_CLOTHES = sorted(path.name for path in SQUARE.iterdir() if path.suffix != ".csv")
POINTS = {"a": (0, 0), "b": (3, 0), "c": (0.5, 4)}
RECORDS = [{"id": name, "x": x, "y": y} for name, (x, y) in POINTS.items()]
FRAME = pandas.DataFrame(RECORDS)
KML = (SQUARE / "places.kml").read_text()
GRAPHML = (SQUARE / "nodes.graphml").read_text()
TSPLIB = (SQUARE / "tsplib.tsp").read_text()


def read(path, **options):
    return colgen.read(path, **{"ranges": [3.5]} | options)


def zipped(name, text):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize("name", OTHER_CLOTHES)
def test_the_square_in_any_format(saved, name):
    instance = read(saved((SQUARE / name).read_bytes()))
    on_a_plane = colgen.Instance.from_arrays(instance.arrays.sensor_xyz, ranges=[3.5])
    assert best_lifetime(on_a_plane) == pytest.approx(2)


def test_a_batch_finds_every_format_in_a_folder(tmp_path):
    assert set(files_in(SQUARE, tmp_path, True, print)) == set(SQUARE.iterdir())


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=layout) for layout in ("records", "split", "index", "columns", "table")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(FRAME.to_dict("list")),
        json.dumps(POINTS),
        json.dumps({"size": [9, 9], "positions": POINTS}),
        json.dumps({"sensors": RECORDS, "links": {"next": None}, "type": "export"}),
        json.dumps({"data": {name: {"location": {"x": str(x), "y": str(y)}} for name, (x, y) in POINTS.items()}}),
        json.dumps([{"name": name, "pos": at, "velocity": {"x": 1, "y": 1, "z": 1}} for name, at in POINTS.items()]),
        json.dumps(
            [{"ids": {"device_id": r["id"]}, "locations": {"user": {"x": r["x"], "y": r["y"]}}} for r in RECORDS]
        ),
        json.dumps({"sites": [{"x": 7, "y": 7, "nodes": RECORDS[:2]}, {"x": 8, "y": 8, "nodes": RECORDS[2:]}]}),
        json.dumps([record | {"rssi": math.nan, "roles": ["leaf"]} for record in RECORDS]),
        json.dumps([{"id": name, "position": f"{x}, {y}"} for name, (x, y) in POINTS.items()]),
        json.dumps([record | {"fix": {"source": "GPS"}} for record in RECORDS]),
        "id,source,x,y\na,GPS,0,0\nb,GPS,3,0\nc,GPS,0.5,4\n",
        "id,source,WKT\na,GPS,POINT (0 0)\nb,GPS,POINT (3 0)\nc,GPS,POINT (0.5 4)\n",
        "# field\nnodes:\n  a: &a {x: 0, y: 0}\n  b: {<<: *a, x: 3}\n  c:\n    x: 5e-1\n    y: 4\n",
        "---\n- a: [0, 0]\n- b: !!python/tuple [3, 0]\n- c: [.5, 4]\n",
        "- id: a\n  x: 0\n  y: 0\n- id: b\n  x: 3\n  y: 0\n- id: c\n  x: 0.5\n  y: 4\n",
        "set a [$ns node]\n$a set X_ 0; $a set Y_ 0\n#$d set X_ 1\n$b set X_ 3 ;# east\n$b set Y_ 0\n"
        '$c set Y_ 4\n$c set X_ 0.5\n$ns at 1 "$c set X_ 9"\n',
        "Site: barn\nsink = [1 1]; size = [9 9]\nid,x,y\na,0,0\nb,3,0\nc,0.5,4\n",
    ],
)
def test_named_nodes(saved, content):
    sensors = read(saved(content)).sensors
    assert {s.id: (s.x, s.y) for s in sensors} == POINTS and not any(s.z for s in sensors)


@pytest.mark.parametrize(
    "content",
    [
        "[[0, 0], [3, 0], [0.5, 4]]",
        "[0, 0]\n[3, 0]\n[0.5, 4]\n",
        "[0 0; 3 0; .5 4]",
        "% field\nP = [ ...\n 0, 0; % first\n 3, 0;\n 0.5, 4 ];\nplot(P(:,1), P(:,2))\n",
        "P = [0 3 0.5; 0 0 4]';",
        "x = [0 3 0.5];\ny = [0; 0; 4];\n",
        "0, 0;\n3, 0;\n0.5, 4\n",
        "nodes:\n- - 0\n  - 0\n- - 3\n  - 0\n- - 0.5\n  - 4\n",
        "NAME: t\nNODE_COORD_SECTION\n 1 0 0\n 2 3.0e+00 0\n 3 0.5 4\nDEMAND_SECTION\n1 0\n",
    ],
)
def test_bare_positions(saved, content):
    assert [(s.x, s.y) for s in read(saved(content)).sensors] == list(POINTS.values())


def test_yaml_keeps_ids_as_they_are_written(saved):
    names = ["010", "no", "12:30:45", "2024-01-02", "1_2"]
    content = "".join(f"- {{id: {name}, x: {i}, y: 0}}\n" for i, name in enumerate(names))
    assert [sensor.id for sensor in read(saved(content)).sensors] == names


def test_lists_named_for_sinks_and_targets(saved):
    document = {"radio_range": 4, "seed": 1, "sink": [1, 1], "nodes": RECORDS, "targets": [[2, 2]], "walls": [[0, 9]]}
    notes = []
    instance = read(saved(json.dumps(document)), notify=notes.append)
    assert (instance.counts(), instance.radio_range) == ("3 sensors, 1 target, 1 sink", 4)
    assert "not 'walls'" in notes[0] and "Ignored 'seed'" in notes[1]
    assert len(read(saved(json.dumps({"old": RECORDS, "new": RECORDS[:2]})), sheet="new").sensors) == 2


def test_one_way_edges_in_cooja():
    instance = colgen.read(FAULTS / "one-way-edges.csc", ranges=[5], sink_ids=["1"])
    assert instance.links == (("2", "1"), ("3", "2"), ("4", "3"))
    assert instance.delivery == (("2", "1", 1), ("3", "2", 1), ("4", "3", 1))
    # Any one sensor covers all, but only sensor 2 reaches the sink.
    assert best_lifetime(instance) == pytest.approx(1)


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
def test_a_graph_keeps_its_edges(saved, kind):
    graph = kind()
    graph.add_nodes_from((name, {"x": float(x), "y": float(y)}) for name, (x, y) in POINTS.items())
    graph.add_edges_from([("b", "a"), ("c", "b")])
    expected = set(graph.to_directed().edges)
    graph.add_edge("c", "a", pdr=0.0)
    for content in ("\n".join(networkx.generate_graphml(graph)), json.dumps(networkx.node_link_data(graph))):
        assert set(read(saved(content), sink_ids=["a"]).links) == expected


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [[0, 0], [3, 0]], "edges": [[1, 0]]},
        {
            "nodes": [{"name": "a", "x": 0, "y": 0}, {"name": "b", "x": 3, "y": 0}],
            "links": [{"source": 1, "target": 0}],
        },
        {"0": {"x": 0, "y": 0, "neighbors": []}, "1": {"x": 3, "y": 0, "neighbors": [0]}},
        {
            "nodes": [{"data": {"id": i}, "position": {"x": i, "y": 0}} for i in range(2)],
            "edges": [{"data": {"source": 1, "target": 0}}],
        },
    ],
)
def test_links_among_records(saved, document):
    assert read(saved(json.dumps(document))).links == (("1", "0"),)


def test_rows_of_three_whole_numbers(saved):
    sensors = read(saved("[[0, 0, 1], [3, 0, 1], [0, 3, 2], [3, 3, 2]]")).sensors
    assert sensors[2] == colgen.Sensor("s3", 0, 3, 2)


def test_graphml_with_some_edges_one_way(saved):
    edges = '<edge source="a" target="b"/><edge source="c" target="a" directed="true"/></graph>'
    assert read(saved(GRAPHML.replace("</graph>", edges))).links == (("a", "b"), ("b", "a"), ("c", "a"))


def test_kmz_with_folders_data_and_a_path(saved):
    more = """<Placemark><name>fence</name><LineString/></Placemark><Folder><name>Gateways</name>
    <Placemark><name>g</name><Point><coordinates> 9, 45, 120 </coordinates></Point></Placemark></Folder></Document>"""
    data = '<name>a</name><ExtendedData><Data name="battery"><value>7</value></Data></ExtendedData>'
    content = zipped("doc.kml", KML.replace("</Document>", more).replace("<name>a</name>", data))
    instance = read(saved(content), radio_range=9)
    assert instance.sensors[0] == colgen.Sensor("a", lat=45, lon=9, battery=7)
    assert instance.sinks == (colgen.Sink("g", lat=45, lon=9),)


def test_tsplib_geo_is_degrees_and_minutes(saved):
    sensor = read(saved("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 16.30 -96.45\n")).sensors[0]
    assert (sensor.lat, sensor.lon) == pytest.approx((16.5, -96.75))


@pytest.mark.parametrize("code", [4258, 4807, 6706, 32632, 3035, 3857, 3395, 4087])
def test_geojson_keeps_distances_in_any_system(saved, code):
    ends = [(9, 45), (9.001, 45.0005)]
    convert = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform
    features = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": convert(*end)}} for end in ends]
    crs = {"properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    instance = read(saved(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})))
    metres = pyproj.Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2]
    assert math.dist(*instance.arrays.sensor_xyz) == pytest.approx(metres, rel=0.005)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(70))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAUGHS, "too many values repeated by aliases"),
        (CHAIN, "levels of nesting"),
        ("a: " + "[" * 70 + "]" * 70, "levels of nesting"),
        ("a: &a [*a]", "refers to itself"),
        ("nodes:\n- {x: 1, y: 2, x: 3}", "line 2: the key 'x' appears twice"),
        ("nodes:\n- [0, 0\n- [1, 1]\n", "broken YAML"),
        ("nodes:\n- [!!python/name:os.getcwd '']\n", "broken YAML"),
        (json.dumps([*RECORDS, {"id": "d"}]), "[3]: "),
        (json.dumps([*RECORDS, {}]), "[3]: this node is empty"),
        (json.dumps([*RECORDS, None]), "[3]: expected a node"),
        (json.dumps({"old": RECORDS, "new": RECORDS}), "choose one with --sheet"),
        (json.dumps({"nodes": RECORDS, "links": [["a", "e"]]}), "links[0]: no sensor or sink has the id 'e'"),
        ('{"x": [1, 2], "y": [1]}', "differ in length"),
        ('{"x": 1, "y": 2}\n' + "[" * 70 + "]" * 70, "nested too deeply"),
        ("P = [0 0; 3 0] * 10;", "calculates this matrix"),
        ("P = [0 0; 3];", "P, row 2: 1 values"),
        ("$node_($i) set X_ [expr $i * 5]", "line 1: the script calculates"),
        (TSPLIB.replace("4 3 3\n", ""), "DIMENSION is 4, but there are 3"),
        (GRAPHML.replace('id="b"', 'id="a"'), "node 2: the id 'a' is missing or repeated"),
        (GRAPHML.replace("<graphml ", '<!DOCTYPE a [<!ENTITY b "c">]><graphml '), "entities"),
        (zipped("doc.kml", KML.replace("<kml ", '<!DOCTYPE a [<!ENTITY b "c">]><kml ')), "entities"),
        (zipped("doc.kml", "<kml>" + "<Folder>" * 70 + "</Folder>" * 70 + "</kml>"), "levels of nesting"),
        (zipped("nodes.csv", "x,y"), "unpack it first"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "zip",
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError) as caught:
        read(saved(content))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "content", [zipped("doc.kml", KML + " " * 9000), f"a: &a {'x' * 900}\nb: [{'*a, ' * 9}]"], ids=len
)
def test_the_size_limit_holds_once_unpacked(saved, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2000)
    with pytest.raises(InputError, match="too large"):
        read(saved(content))


@pytest.mark.parametrize("name", [name for name in OTHER_CLOTHES if name != "nodes.ods"])
def test_mangled_files_never_crash(saved, name):
    original, draw, refused = (SQUARE / name).read_text(), random.Random(0), 0
    pieces = [*'",;:\n -#[]{}<>&*!0.eé', "", "null", "[]", "{}", "nan", "9" * 400]
    for _ in range(60):
        at = draw.randrange(len(original))
        try:
            read(saved(original[:at] + draw.choice(pieces) + original[at + draw.choice([0, 1, 1, 4, 30]) :]))
        except InputError:
            refused += 1
    assert 0 < refused < 60


def test_a_wrong_type_gets_a_plain_message():
    with pytest.raises(InputError, match=r"path.* not "):
        read({"x": [0], "y": [0]})
    for key in ("targets", "links", "sheet", "encoding", "notify", "columns"):
        with pytest.raises(InputError, match=key):
            read(SQUARE / "clean.csv", **{key: 3.5})
    assert str(InputError("cause").in_file(FRAME)) == "cause"
