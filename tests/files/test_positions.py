from pathlib import Path

import pytest

import colgen
from colgen import InputError, Sensor
from colgen.cli.main import main

SQUARE = Path(__file__).parent / "faults" / "square"
CHICAGO = Sensor("a", lat=41.8781, lon=-87.6298)


@pytest.mark.parametrize("name", ["clean", "wkt", "point-in-one-cell", "repeated-names"])
def test_the_square(name):
    assert colgen.solve(colgen.read(SQUARE / f"{name}.csv", ranges=[3.5])).lifetime == pytest.approx(2)


@pytest.mark.parametrize(
    ("content", "columns", "first"),
    [
        ("WKT,name\nPOINT Z (1 2.5 3),a\n", None, Sensor("a", 1, 2.5, 3)),
        ("WKT,note\nPOINT M (1 2 3),x\n", None, Sensor("s1", 1, 2)),
        ('id,coords\na,"[1.5,-2]"\n', None, Sensor("a", 1.5, -2)),
        ('id;Position (m)\na;"(1,5; 2,5)"\n', None, Sensor("a", 1.5, 2.5)),
        ("id\tlocation\tpos\na\troof\t1 2\n", None, Sensor("a", 1, 2)),
        ("id,location,x,y\na,roof,1,2\n", None, Sensor("a", 1, 2)),
        ("id,Ort\na,1 2\n", "position=Ort", Sensor("a", 1, 2)),
        ("id,geom\na,SRID=4326;POINT(-87.6298 41.8781)\n", None, CHICAGO),
        ("id,geom\na,SRID=7844;POINT(151 -33)\n", None, Sensor("a", lat=-33, lon=151)),
        ("id,geom\na,SRID=32633;POINT(500000 4000000)\n", None, Sensor("a", 500_000, 4_000_000)),
        ("id,geometry\na,POINT (-87.6298 41.8781)\n", None, CHICAGO),
        ('id,lat/lng\na,"41.8781, -87.6298"\n', None, CHICAGO),
        ('id,location\na,"41.8781 N, 87.6298 W"\n', None, CHICAGO),
        ("id,location\na,87.6298°W 41.8781°N\n", None, CHICAGO),
        ('id,location\na,"41.8781,-87.6298"\n', "lat_lon=2", CHICAGO),
        ("id,position.x,position.y,velocity.z\na,1,2,3\n", None, Sensor("a", 1, 2)),
        ("id,pose.position.x,pose.position.y,attributes.battery\na,1,2,3\n", None, Sensor("a", 1, 2, battery=3)),
        ("ids.device_id,locations.user.latitude,locations.user.longitude\na,41.8781,-87.6298\n", None, CHICAGO),
        ("name,x,y,asset code\nroof,1,2,a\nroof,3,4,b\n", None, Sensor("a", 1, 2)),
    ],
)
def test_readings(saved, content, columns, first):
    assert colgen.read(saved(content), ranges=[500], columns=columns).sensors[0] == first


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ('id,location\na,"41.8781,-87.6298"\n', None, "lat_lon=2 or lon_lat=2"),
        ('id,WKT\na,POINT (0 0)\nb,"LINESTRING (0 0, 1 1)"\n', None, "row 3: a position is a point"),
        ('id,WKT\na,POINT (0 0)\nb,"MULTIPOINT (0 0, 1 1)"\n', None, "row 3: a position is a point"),
        ("id,location\na,roof\n", None, "x and y, or lat and lon, are needed"),
        ("name,x,y,serial\nroof,0,0,A1\nroof,3,0,A2\n", "id=name", "'roof' is repeated"),
        ("index,id,x,y\n0,a,1,2\n1,a,1,2\n", None, "'a' is repeated"),
    ],
)
def test_refusals(saved, content, columns, message):
    with pytest.raises(InputError, match=message):
        colgen.read(saved(content), ranges=[500], columns=columns)


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\na,1,2\nspare,,\nb,3,4\n",
        "id,x,y,battery\na,1,2,5\nspare,7,NaN,flat\nb,3,4,5\n",
        "id,WKT\na,POINT (1 2)\nspare,POINT EMPTY\nb,POINT (3 4)\n",
        "id,lat,lon\na,41.8,-87.6\nspare,0,0\nb,41.801,-87.6\n",
    ],
)
def test_rows_without_a_position(saved, content):
    with pytest.raises(InputError, match=r"row 3: .*--skip-unplaced"):
        colgen.read(saved(content), ranges=[5])
    notes = []
    instance = colgen.read(saved(content), ranges=[5], skip_unplaced=True, notify=notes.append)
    assert [sensor.id for sensor in instance.sensors] == ["a", "b"]
    assert any("row 3 ('spare')" in note for note in notes)


def test_the_flag(capsys):
    assert main(["solve", str(SQUARE / "row-without-position.csv"), "--ranges", "3.5", "--skip-unplaced"]) == 0
    printed = capsys.readouterr()
    assert "Lifetime 2" in printed.out and "'spare'" in printed.err
