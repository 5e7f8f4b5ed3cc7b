"""Link tables and charges, as people save them."""

import json

import networkx
import pandas
import pytest

import colgen
from colgen import InputError
from colgen.advice.replanning.charges import read_charges
from tests.files.test_tables import workbook
from tests.files.test_units import read

NODES = "id,x,y\ng,0,0\nA,3,0\nC,0,3\n"
RECORDS = [{"id": "g", "x": 0, "y": 0}, {"id": "A", "x": 3, "y": 0}, {"id": "C", "x": 0, "y": 3}]
EDGES = [("A", "C", 0.9), ("A", "g", 0.8), ("C", "g", 0.2)]
ROWS = [["from", "to", "pdr"], *map(list, EDGES)]
GOOD = (("A", "C"), ("A", "g"))
RATED = tuple(EDGES[:2])
GRAPH = networkx.DiGraph([(a, b, {"prr": rate}) for a, b, rate in EDGES])
networkx.set_node_attributes(GRAPH, {node["id"]: node for node in RECORDS})
LAYOUTS = [
    [dict(zip(ROWS[0], edge, strict=True)) for edge in EDGES],
    [{"source": {"id": a}, "target": {"id": b}, "properties": {"pdr": f"{100 * q:g}%"}} for a, b, q in EDGES],
    EDGES,
    ROWS,
    [[a, b, {"loss": round(1 - q, 1)}] for a, b, q in EDGES],
    {"A": {"C": 0.9, "g": 0.8}, "C": {"g": 0.2}},
    {"src": ["A", "A", "C"], "dst": ["C", "g", "g"], "pdr": [0.9, 0.8, 0.2]},
]


def linked(saved, content, **options):
    return read(saved(NODES), ranges=[5], sink_ids=["g"], links=saved(content, "links"), **options)[0]


def links(saved, content, **options):
    return linked(saved, content, **options).links


@pytest.mark.parametrize(
    "content",
    [
        "from,to,pdr\nA,C,1\nA,g,1\n",
        "Site survey\n\nFrom;To;Avg. PDR\n;;%\nA;C;90,5\nA;g;80\nC;g;20\n",
        "src,dst,tx_count,rx_count\nA,C,10,9\nA,g,90,80\nA,g,10,0\nC,g,10,2\n",
        "src,dst,sent,received\n,,-,-\nA,C,1.000,950\nA,g,2.000,1.800\n",
        "src,dst,sent,lost\nA,C,10,1\nA,g,10,2\nC,g,10,8\n",
        "node1,node2,packet loss (%)\nA,C,0.9\nA,g,20\nC,g,80\n",
        "src,dst,etx,rssi\nA,C,1.1,-60\nA,g,1.25,-70\nC,g,5,-95\n",
        "src,dst,pdr,reverse_pdr\nA,C,0.9,0.1\ng,A,0,0.8\n",
        ",g,A,C\ng,,,\nA,0.8,-,0.9\nC,0.2,0,\n",
        "│ from │ to │ pdr │\n├──────┼────┼─────┤\n│ A │ C │ 90% │\n│ A │ g │ 80% │\n│ C │ g │ 20% │\n",
        "- {from: A, to: C, pdr: 9e-1}\n- {from: A, to: g, pdr: .8}\n",
        "\n".join(networkx.generate_graphml(GRAPH)),
        workbook(Notes=[["Measured in May"]], Links=ROWS),
        workbook(Pasted=[[",".join(map(str, row))] for row in ROWS]),
        *map(json.dumps, LAYOUTS),
        *(json.dumps({"data": layout}) for layout in (LAYOUTS[0], ROWS)),
    ],
    ids=lambda content: content[:30] if isinstance(content, str) else "workbook",
)
def test_a_file_of_links(saved, content):
    assert sorted(links(saved, content, min_delivery=0.75)) == list(GOOD)
    rated = linked(saved, content, min_delivery=0.75).delivery
    assert len(rated) == 2 and all(0.75 <= rate <= 1 for _, _, rate in rated)


@pytest.mark.parametrize(
    "content",
    [
        *(json.dumps({"nodes": RECORDS, "links": layout}) for layout in LAYOUTS),
        json.dumps([n | {"neighbors": [{"id": b, "pdr": q} for a, b, q in EDGES if a == n["id"]]} for n in RECORDS]),
        "\n".join(networkx.generate_graphml(GRAPH)),
        workbook(Nodes=[list(RECORDS[0]), *(list(node.values()) for node in RECORDS)], Links=ROWS),
    ],
    ids=range(len(LAYOUTS) + 3),
)
def test_a_files_own_links_take_the_same_flags(saved, content):
    options = {"ranges": [5], "sink_ids": ["g"], "min_delivery": 0.75}
    assert read(saved(content), **options)[0].links == GOOD
    assert read(saved(content), two_way=True, **options)[0].links == (*GOOD, ("C", "A"), ("g", "A"))
    assert read(saved(content), **options)[0].delivery == RATED
    assert read(saved(content), two_way=True, **options)[0].delivery == (*RATED, ("C", "A", 0.9), ("g", "A", 0.8))
    with pytest.raises(InputError, match="none leads to the new sink"):
        read(saved(content), sinks=[[1, 1]], **options)


@pytest.mark.parametrize("content", ["Source,Target,Type\nA,g,Undirected\n", "from,to,bidirectional\nA,g,yes\n"])
def test_a_row_may_stand_for_both_ways(saved, content):
    assert links(saved, content) == (("A", "g"), ("g", "A"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("src,dst,received\nA,g,0\n", "'received' looks like a delivery rate"),
        ("src,dst,pdr_ch11,pdr_ch26\nA,g,0,1\n", "'pdr_ch11' looks like a delivery rate"),
        ("src,dst,sent,received\nA,g,10,12\n", "row 2: 12 packets cannot be received of 10 sent"),
        ("src,dst,quality\nA,g,good\n", "must be a number"),
    ],
)
def test_a_rate_that_is_not_understood_stops_unless_it_is_ignored(saved, content, message):
    with pytest.raises(InputError, match=message):
        links(saved, content)
    assert links(saved, content, link_columns="rate=-") == (("A", "g"),)


def test_an_instance_gets_its_ways_back(saved):
    instance, _ = read(saved(NODES), ranges=[5], sink_ids=["g"], links=saved("from,to\nA,C\nA,g\n", "links"))
    colgen.write(instance, path := saved(""))
    assert read(path, two_way=True)[0].links == (*GOOD, ("C", "A"), ("g", "A"))
    with pytest.raises(InputError, match="--two-way needs --links"):
        read(saved(NODES), ranges=[5], two_way=True)


@pytest.fixture
def network(saved):
    return read(saved(NODES), ranges=[5], battery="2600mAh", powers="1mA")[0]


@pytest.mark.parametrize(
    "content",
    [
        "Readings of May\nNode;Charge\n;Ah\nA;1,5\nC;0,25\n",
        "id,battery (V),remaining (mAh)\nA,3.6,1500\nC,3.1,250\n",
        "id,value,unit\nA,1.5,Ah\nC,0.25,Ah\n",
        "id,charge (mAs)\nA,5400000\nC,900000\n",
        '{"A": 1500, "C": 250}',
        '{"charges": {"A": "1.5 Ah", "C": "0.25 Ah"}}',
        '[{"id": "A", "status": {"charge": 1500}}, {"id": "C", "status": {"charge": 250}}]',
        "A: 1500\nC: 2.5e2\n",
        "A:\n  charge: 1500\nC:\n  charge: 250\n",
        workbook(Notes=[["May"]], Data=[["id", "charge"], ["A", 1500], ["C", 250]]),
        pandas.DataFrame({"sensor": ["A", "C"], "charge_Ah": [1.5, 0.25]}),
    ],
    ids=range(11),
)
def test_charges(saved, network, content):
    source = content if isinstance(content, pandas.DataFrame) else saved(content, "charges")
    assert read_charges(source, network) == {"A": 1500, "C": 250}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,vbat_mV\nA,3600\n", "volts"),
        ("id,battery\nA,3.6 V\n", "volts"),
        ("id,charge (days)\nA,300\n", "'days' is no unit"),
    ],
)
def test_what_is_no_charge_is_refused(saved, network, content, message):
    with pytest.raises(InputError, match=message):
        read_charges(saved(content, "charges"), network, columns="id=1,charge=2")


@pytest.mark.parametrize(
    ("content", "charge", "message"),
    [("id,battery\nA,3.6\nC,3.1\n", 3.6, "look like volts"), ("id,battery_level\nA,80\n", 80, "reads percentages")],
)
def test_what_may_be_no_charge_gets_a_warning(saved, network, content, charge, message):
    notes = []
    charges = read_charges(saved(content, "charges"), network, columns="id=1,charge=2", notify=notes.append)
    assert charges["A"] == charge and message in notes[-1]
