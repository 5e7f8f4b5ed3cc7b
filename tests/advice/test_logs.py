"""Percentages, logs and later links in a replan, on a chain whose charges are worked out by hand."""

import json
from pathlib import Path

import pytest

import colgen
from colgen import Instance, Role, Sensor, Sink, Traffic, Units
from colgen.cli.main import main


def chain(links=(("a", "gw"), ("b", "a"))):
    """In mA, `b` draws 1 + 1 to send, and `a` draws 1 + 2 to send + 1 to receive."""
    keys = {"roles": [Role(covers=(), power=1, rate=1)], "traffic": Traffic(send=1, receive=1), "always_on": True}
    nodes = {"sensors": [Sensor("a"), Sensor("b")], "sinks": [Sink("gw")], "links": links}
    return Instance(battery=2000, units=Units(battery="mAh", power="mA"), **nodes, **keys)


@pytest.fixture
def read(tmp_path):
    def run(text, **keywords):
        (tmp_path / "log").write_text(text)
        notes = []
        return colgen.read_charges(tmp_path / "log", chain(), notify=notes.append, **keywords), " ".join(notes)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "id,battery (%)\na,60\nb,80\ngw,100\n",
        "id,battery\na,60%\nb,80 %\n",
        "id,capacity (mAh),SoC\na,2000,60\nb,2000,80\n",
        "id,battery_pct\na,0.6\nb,0.8\n",
        "time,id,battery_level\n2027-03-02T06:00Z,a,60\n2027-03-02T06:30+01:00,a,61\n2027-03-02T06:00Z,b,80\n",
        "Datum;Uhrzeit;Node;Akku %\n01.03.2027;23:00;a;61,5\n02.03.2027;7:05;a;60\n02.03.2027;7:05;b;80\n",
        "id,last seen,percent\na,3/13/2027 1:00 PM,60\na,3/13/2027 11:00 AM,61\nb,3/13/2027 9:00 AM,80\n",
        "id,when,percent\na,03/02/2027 00:10,60\na,03/01/2027 23:50,61\nb,03/02/2027 00:10,80\n",
        'ts,id,charge\n"Mar 2, 2027 06:00 UTC+1",a,1300\n"Mar 2, 2027 05:30 UTC",a,1200\n2027-03-02T06:00Z,b,1600\n',
        "ts,id,charge\n1803967200000,a,1200\n1803967100000,a,1300\n1803967100000,b,1600\n1803967200000,b,NaN\n",
        "time,id,charge\n9,a,1300\n10,a,1200\n2,b,1600\n",
        '[{"id": "a", "timestamp": "2027-03-02", "soc": "60%"}, {"id": "b", "timestamp": "2027-03-02", "soc": "80%"}]',
    ],
    ids=range(12),
)
def test_each_sensor_gets_its_latest_reading(read, text):
    assert read(text)[0] == {"a": pytest.approx(1200), "b": pytest.approx(1600)}


@pytest.mark.parametrize(
    ("rows", "charge", "said"),
    [
        ("2027-03-02,a,60\n2027-03-02,a,50\n2027-03-02,a,55", 1000, "same time but differ"),
        ("2027-03-02,a,60\n2027-03-09,b,50", 1200, "over a day behind the log's end for 'a'"),
        ("2027-03-02,a,60\n2027-03-02,old,50", 1200, "'old', which the network does not have"),
        ("2027-03-01,a,255\n2027-03-02,a,101", 2000, "that is full"),
    ],
)
def test_what_is_in_doubt_is_said(read, rows, charge, said):
    charges, notes = read(f"date,id,battery (%)\n{rows}\n")
    assert charges["a"] == charge
    assert said in notes


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("03/04/2027,a,60\n04/03/2027,a,50", "day or the month first"),
        ("13/04/2027,a,60\n04/13/2027,a,50", "row 3.*has its month first"),
        ("2027-03-02T06:00Z,a,60\n2027-03-02T06:30,a,50", "row 3.*--time-zone"),
        ("2027-03-02,a,60\n,a,50", "row 3.*time is missing"),
        ("2027-03-02,a,60\n12:30,a,50", "row 3.*with its year"),
        ("2027-03-02,a,255", "row 2.*cannot be 255%"),
    ],
)
def test_a_log_that_cannot_be_ordered_is_refused(read, rows, cause):
    with pytest.raises(colgen.InputError, match=cause):
        read(f"time,id,battery (%)\n{rows}\n")


def test_released_tables_of_charges_keep_their_meaning(read):
    assert read("id,charge,percent\na,500,20\n")[0] == {"a": 500}
    charges, notes = read(table := "id,charge,time\na,500,noon\nb,400,morning\n")
    assert charges == {"a": 500, "b": 400} and "whatever its time" in notes
    with pytest.raises(colgen.InputError, match="row 2: expected a date"):
        read(table, start="2027-03-01")


@pytest.mark.parametrize(
    ("titles", "a", "b", "warning"),
    [
        ("battery", 60, 80, "--charge-columns percent=2 reads percentages"),
        ("battery level", 5000, 900, "far above the largest battery"),
        ("charge (measured)", 1500, 900, "'measured' is no unit"),
        ("charge,days", 1500, 900, "some times are after --at"),
    ],
)
def test_bare_amounts_that_may_be_something_else_only_get_a_warning(read, titles, a, b, warning):
    days = ",400" * ("days" in titles)
    charges, notes = read(f"id,{titles}\na,{a}{days}\nb,{b}{days}\n", at="2d")
    assert charges == {"a": a, "b": b} and warning in notes


def test_with_a_start_later_readings_are_left_out_and_earlier_ones_brought_forward(read):
    """The clocks in Paris go forward on 28 March, so the first reading is 23 hours after the start."""
    log = "time,id,charge\n2027-03-28 12:00,a,1500\n2027-03-30 12:00,a,100\n2027-03-29T11:00Z,b,1700\n"
    charges, notes = read(log, at="2d", start="2027-03-27T12:00", time_zone="Europe/Paris")
    rest = colgen.remaining_instance(chain(), colgen.solve(chain()), "2d", charges=charges)
    assert rest.arrays.battery.tolist() == pytest.approx([1500 - 25 * 4, 1700])
    assert "Left out 1 reading(s) from after --at, in row 3" in notes
    assert read("day,id,charge\n1,a,1500\n3,a,100\n", at="2d")[0].times == {"a": 24}


def test_a_percentage_is_of_the_full_cell_in_every_later_replan():
    rest = colgen.remaining_instance(chain(), colgen.solve(chain()), 100)
    later = colgen.remaining_instance(rest, colgen.solve(rest), 100, charges={"a": "50%"})
    assert later.arrays.battery.tolist() == pytest.approx([1000, 1600])
    assert later.full_batteries.tolist() == [2000, 2000]


def test_retries_hold_from_the_replan_on():
    """At a rate of a half, `a` draws 1 + 2 to send + 2 to receive."""
    lossy = chain((("a", "gw", 1.0), ("b", "a", 0.5)))
    new = colgen.replan(lossy, colgen.solve(lossy), 100, retries="one-way")
    assert (new.lifetime, new.old_lifetime, new.changes) == (pytest.approx(320), pytest.approx(320), [])


def test_new_links_hold_from_the_replan_on(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    colgen.write(chain(), "net.json")
    Path("first.csv").write_text("from,to\na,gw\nb,a\n")
    Path("later.csv").write_text("from,to\nb,gw\na,b\n")
    for flags in ("", "--links first.csv"):
        assert main(f"solve net.json {flags} -o old.json".split()) == 0
        line = "replan net.json old.json --start 2027-03-01 --at 2027-03-05T04:00 --links later.csv --json"
        capsys.readouterr()
        assert main(f"{line} --save-instance rest.json".split()) == 0
        out, said = capsys.readouterr()
        assert colgen.read("rest.json").arrays.battery.tolist() == pytest.approx([1600, 1800])
        assert (json.loads(out)["lifetime"], json.loads(out)["changes"]) == (pytest.approx(1800 / 4), ["a", "b"])
        assert "Warning" not in said
        assert main(f"{line} --max-changes 1".split()) == 2
        said = capsys.readouterr().err
        assert "the routes of sensors a and b are broken" in said and "with 2 changes, a plan lasts 18.75 days" in said
