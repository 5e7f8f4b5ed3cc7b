"""Price lists as people write them."""

import json

import jsonschema
import openpyxl
import pytest

import colgen
from colgen import InputError, Instance, Offer, Role, Sensor, Sink, Target, Units
from colgen.documents.schemas import schemas

NETWORK = Instance(
    units=Units(battery="mAh", power="mA", length="m"),
    roles=[Role(range=5, power=1), Role(range=9, power=3)],
    radio_range=10,
    sinks=[Sink("b", 0, 0)],
    sensors=[Sensor("s1", 9, 0), Sensor("s 2", 18, 0)],
    targets=[Target("t", 20, 0)],
)
OFFERS = (
    Offer(name="cell", price=9.5, battery=2400),
    Offer(name="panel", price=1200, harvest=0.5, sensors=("s1", "s 2")),
    Offer(name="mast", price=23, sensor=Sensor("r1", 1.5, 2, battery=5000)),
    Offer(name="gateway", price=31, sink=Sink("g1", 3, 4)),
)
ROWS = [
    ["Item", "Price", "Battery", "Harvest", "For", "ID", "X", "Y"],
    ["cell", 9.5, "2.4 Ah"],
    ["panel", 1200, None, "500 uA", "s1, s 2"],
    ["mast", 23, "5000mAh", None, None, "r1", 1.5, 2],
    ["gateway", 31, None, None, None, "g1", 3, 4],
]


@pytest.fixture
def read(tmp_path):
    def read(text, network=NETWORK, **options):
        (tmp_path / "offers").write_text(text, "utf-8")
        return colgen.read_offers(tmp_path / "offers", network, **options)

    return read


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        (
            "item,price,battery,harvest,for,id,x,y\ncell,$9.50,2.4 Ah,,any,,,\n"
            'panel,"$1,200.00",,12 mAh/day,s1;s 2,,,\n'
            "mast,$23,5000 mAh,,,r1,1.5,2\ngateway,31 USD,,,,g1,3,4\n",
            "$",
        ),
        (
            "Offer for the orchard\nName;Cost (EUR);Capacity (Ah);Solar (µA);Sensors;x (m);y (m)\ncell;9,50 €;2,4;;;;\n"
            "panel;1.200,00;;500;s1, s 2;;\nmast;23,-;5;;r1;1,5;2\ngateway;31;;;g1;3;4\nTotal;1.263,50;;;;;\n",
            "EUR",
        ),
    ],
)
def test_a_table_with_units_and_currencies(read, text, currency):
    assert read(text) == colgen.PriceList(currency=currency, offers=OFFERS)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["B2"].number_format = '#,##0.00 "€"'
    book.save(tmp_path / "offers.xlsx")
    assert colgen.read_offers(tmp_path / "offers.xlsx", NETWORK).offers == OFFERS


def test_json_follows_its_schema(read):
    offers = [
        {"name": "cell", "price": 9.5, "battery": "2.4Ah"},
        {"name": "panel", "price": 1200, "harvest": 0.5, "sensors": ["s1", "s 2"]},
        {"name": "mast", "price": 23, "sensor": {"id": "r1", "x": 1.5, "y": 2, "battery": 5000}},
        {"name": "gateway", "price": 31, "sink": {"id": "g1", "x": 3, "y": 4}},
    ]
    jsonschema.validate(document := {"format": "colgen-offers/1", "offers": offers}, schemas()["offers.schema.json"])
    assert read(json.dumps(document)).offers == OFFERS


def test_a_relay_senses_nothing_and_links_work_both_ways(read):
    network = NETWORK.replace(links=[("s1", "b")], sensors=NETWORK.sensors[:1])
    (offer,) = read("type,price,links\nrelay,4,s1 b\n", network).offers
    assert offer.sensor == Sensor("relay", roles=(Role(range=0, power=1),))
    assert set(offer.links) == {("relay", "s1"), ("s1", "relay"), ("relay", "b"), ("b", "relay")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,price,battery\na,€1,5\nb,$2,5", "row 3: this price is in '$', but row 2 has '€'"),
        ("item,price,battery\na,,5", "row 2: the price is missing"),
        ("item,price,battery\na,-1,5", "row 2: the price must not be negative"),
        ("item,price,battery\na,1,5 Ah\nb,1,5", "row 3: battery has no unit here"),
        ("item,price,battery\na,1,5 Wh", "without a voltage"),
        ("item,price,battery\na,1,5 mA", "mA measures current"),
        ("item,price,battery,for\na,1,5,s11", "row 2: no sensor has the id 's11'; did you mean 's1'?"),
        ("item,price,battery,quantity\na,1,5,3", "'quantity' looks as if it matters"),
        ("item,price,battery,fitting cost\na,1,5,3", "add it to the price"),
        ("item,price,battery\na,1,", "row 2: this offer adds nothing"),
        ("item,price,battery\nrelay,1,5", "row 2: a new node needs a position"),
        ("item,price,id,x,y\nmast,1,s1,1,2", "row 2: the id 's1' is repeated: the network has it too"),
        ("item,price,x,y\nmast,1,1,\nmast,1,2,3", "row 2: the coordinate y is missing"),
        ("item,price,battery,x,y\ngateway,1,5,1,2", "row 2: a sink has no battery"),
        ("item,price,links\nmast,1,s1", "row 2: it has links, but the network lists none"),
        ('{"format": "colgen-offers/1", "offers": [{"price": 1, "batery": 2}]}', "did you mean 'battery'?"),
        ('{"offers": [{"price": 1, "sensor": {"id": "r"}}]}', "offers[0]: sensor (id 'r'): x and y"),
    ],
)
def test_bad_input_gets_its_place_and_cause(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value) and caught.value.file.name == "offers"
