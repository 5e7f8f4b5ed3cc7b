"""Seasons and capacities from files. The figures are made up, in the layouts of PVGIS, NASA POWER and TMY3."""

import calendar
import csv
import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest

import colgen
from colgen import InputError
from colgen.cli.main import main
from colgen.files.reading import amend
from tests.support.inline import inline as inline

NETWORK = colgen.read(Path(__file__).parents[1] / "replay" / "early.json")
MEANS = [1.5, 2.5, 3.0, 4.0, 5.0, 6.5, 6.0, 5.5, 4.5, 3.5, 2.0, 1.0]
NAMES, DAYS = calendar.month_abbr[1:], calendar.mdays[1:]
FACTORS = np.array(MEANS) / np.average(MEANS, weights=DAYS)
TOTALS = [mean * days for mean, days in zip(MEANS, DAYS, strict=True)]
YEAR = [datetime(2019, 1, 1) + timedelta(hours=hour) for hour in range(8760)]
PVGIS = "Latitude (decimal degrees):\t45.000\nRadiation database:\tPVGIS-SARAH3\n\n\nSlope: 30 deg. \n"
LEGEND = "\n\nT2m: 2-m air temperature (degree Celsius)\n\n\nPVGIS (c) European Union, 2001-2025"
NASA = (
    "-BEGIN HEADER-\nDates (month/day/year): 01/01/2019 through 12/31/2019 \nParameter(s): \n"
    "ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (kW-hr/m^2/day) \n-END HEADER-\n"
)


def light(time):
    return 100 * MEANS[time.month - 1] * (8 <= time.hour < 16)


def typical(time):
    return time.replace(year=2006 + time.month * 7 % 12)


def lines(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def nasa_json(values):
    return json.dumps({"properties": {"parameter": {"T2M": dict.fromkeys(values, 9), "ALLSKY_SFC_SW_DWN": values}}})


def daily(value=lambda time: MEANS[time.month - 1]):
    return NASA + "YEAR,DOY,T2M,ALLSKY_SFC_SW_DWN\n" + lines((2019, f"{t:%j}", 9, value(t)) for t in YEAR[::24])


MONTHLY = {
    "a column": "\n".join(map(str, MEANS)),
    "a titled column with decimal commas": "Sun\n" + "\n".join(map(str, MEANS)).replace(".", ","),
    "a row": lines([MEANS]),
    "a labelled row under numbers": lines([["month", *range(1, 13)], ["sun", *MEANS]]),
    "names down": lines(zip(calendar.month_name[1:], MEANS, strict=True)),
    "names from October": "Month,Sun\n" + lines([*zip(NAMES, MEANS, strict=True)][i - 3] for i in range(12)),
    "numbers down": lines(enumerate(MEANS, 1)),
    "names across": lines([["Site 4"], [*NAMES, "Annual"], [*MEANS, 3.7]]),
    "totals": "Monat;Einstrahlung (kWh/m²)\n" + "\n".join(f"{i};{total}" for i, total in enumerate(TOTALS, 1)),
    "dates": "date,ghi\n" + lines((f"01/{i:02}/2019", mean) for i, mean in enumerate(MEANS, 1)),
    "a list": json.dumps(MEANS),
    "an object": json.dumps(dict(zip(NAMES, MEANS, strict=True))),
    "PVGIS": f"{PVGIS}year\t\tmonth\t\tH(h)_m\t\tH(i_opt)_m\t\tT2m\n"
    + "\n".join(f"2019\t\t{name}\t\t50\t\t{total}\t\t9.1" for name, total in zip(NAMES, TOTALS, strict=True))
    + LEGEND,
    "PVGIS JSON": json.dumps(
        {"outputs": {"monthly": [{"year": 2019, "month": i, "H(h)_m": t, "T2m": 9} for i, t in enumerate(TOTALS, 1)]}}
    ),
    "NASA": NASA
    + lines(
        [
            ["PARAMETER", "YEAR", *map(str.upper, NAMES), "ANN"],
            ["T2M", 2019, *[9] * 13],
            ["ALLSKY_SFC_SW_DWN", 2019, *MEANS, 3.7],
            ["ALLSKY_SFC_SW_DWN", 2020, 1.1, *[-999] * 12],
        ]
    ),
    "NASA climate": "-BEGIN HEADER-\n20-year Climatologies (January 2001 - December 2020)\n-END HEADER-\n"
    + lines([["PARAMETER", *map(str.upper, NAMES), "ANN"], ["T2M", *[-3] * 13], ["ALLSKY_SFC_SW_DWN", *MEANS, 3.7]]),
    "NASA climate with positions": lines(
        [["LON", "LAT", "PARAMETER", *NAMES], [-1.5, 6.5, "T2M", *[9] * 12], [-1.5, 6.5, "ALLSKY_SFC_SW_DWN", *MEANS]]
    ),
    "NASA JSON": nasa_json({f"2019{i:02}": mean for i, mean in enumerate([*MEANS, 3.7], 1)}),
    "NASA climate JSON": nasa_json(dict(zip([*map(str.upper, NAMES), "ANN"], [*MEANS, 3.7], strict=True))),
    "NASA daily": daily(),
    "NASA daily JSON": nasa_json({f"{t:%Y%m%d}": MEANS[t.month - 1] for t in YEAR[::24]}),
}
HOURLY = {
    "PVGIS components": lambda: (
        f"{PVGIS}time,Gb(i),Gd(i),Gr(i),H_sun,T2m\n"
        + lines((f"{t:%Y%m%d:%H}11", max(light(t) - 100, 0), min(light(t), 100), 0, 20, 9) for t in YEAR)
        + LEGEND
    ),
    "PVGIS TMY": lambda: (
        f"{PVGIS}month,year\n{lines((i, 2010) for i in range(1, 13))}\ntime(UTC),T2m,G(h),Gb(n),Gd(h)\n"
        + lines((f"{typical(t):%Y%m%d:%H%M}", 9, light(t), 1, 1) for t in YEAR)
        + LEGEND
    ),
    "PVGIS TMY JSON": lambda: json.dumps(
        {
            "outputs": {
                "months_selected": [{"month": i, "year": 2010} for i in range(1, 13)],
                "tmy_hourly": [{"time(UTC)": f"{typical(t):%Y%m%d:%H%M}", "G(h)": light(t), "RH": 50} for t in YEAR],
            }
        }
    ),
    "NASA": lambda: (
        f"{NASA}YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n" + lines((t.year, t.month, t.day, t.hour, light(t)) for t in YEAR)
    ),
    "TMY3": lambda: (
        '123456,"MADE-UP FIELD",NM,-7.0,35.0,-106.6,1619\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,GHI uncert (%)\n"
        + lines((f"{typical(t):%m/%d/%Y}", f"{t.hour + 1:02}:00", 900, light(t), 2, 8) for t in YEAR)
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "sun.csv").write_text(text)
        return amend(NETWORK, seasons=tmp_path / "sun.csv", **options)

    return read


def assert_months(instance):
    assert np.array(instance.seasons) == pytest.approx(np.column_stack([24 * np.array(DAYS), FACTORS]))


@pytest.mark.parametrize("layout", MONTHLY)
def test_every_layout_gives_the_same_months(layout, read):
    assert_months(read(MONTHLY[layout]))


@pytest.mark.parametrize("layout", HOURLY)
def test_an_hourly_series_keeps_its_nights(layout, read):
    instance = read(HOURLY[layout]())
    assert_months(instance)
    assert np.array(instance.harvest_series[:3]) == pytest.approx(np.array([[8, 0], [8, 3 * FACTORS[0]], [16, 0]]))


def test_workbooks_frames_and_lists(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A made-up site"])
    for row in (["Month", "Irradiance"], *([date(2019, i, 1), mean] for i, mean in enumerate(MEANS, 1))):
        book.create_sheet("Sun").append(row) if len(book.worksheets) == 1 else book["Sun"].append(row)
    book.save(tmp_path / "sun.xlsx")
    frame = pandas.DataFrame({"time": YEAR[::24], "ghi": [MEANS[time.month - 1] for time in YEAR[::24]]})
    for source in (tmp_path / "sun.xlsx", frame, np.array(MEANS)):
        assert_months(amend(NETWORK, seasons=source))
    assert amend(NETWORK, seasons=[[2, 3], [4, 0]]).seasons == ((2, 3), (4, 0))


def test_the_start_date_places_the_seasons(read):
    months = read(MONTHLY["a row"], start_date="2027-03-11T12:00").seasons
    expected = [[20.5 * 24, FACTORS[2]], [30 * 24, FACTORS[3]], [10.5 * 24, FACTORS[2]]]
    assert np.array([*months[:2], months[-1]]) == pytest.approx(np.array(expected))
    days = read(daily(), start_date=date(2030, 12, 31))
    assert days.harvest_series[0] == pytest.approx((24, FACTORS[11]))
    assert days.seasons[0] == pytest.approx((32 * 24, (FACTORS[11] + 31 * FACTORS[0]) / 32))


def test_years_keep_their_own_light(read):
    text = lines([["year", *NAMES], [2018, *[3] * 12], [2019, *[1] * 12]])
    assert [factor for _, factor in read(text, start_date="2019-01-01").seasons] == [0.5] * 12 + [1.5] * 12


def test_short_gaps_are_filled_and_named(read):
    notes = []
    assert_months(read(daily(lambda t: -999 if f"{t:%j}" in "045 046" else MEANS[t.month - 1]), notify=notes.append))
    assert any("Filled 2 missing" in note and "14 February 2019 (row 51)" in note for note in notes)
    hours = [(time.isoformat(), light(time)) for time in YEAR[:72]]
    filled = read("time,ghi\n" + lines(hours[:30] + hours[42:]), notify=notes.append)
    assert [length for length, _ in filled.harvest_series] == [8, 8, 16, 8, 16, 8, 8]
    assert any("covers only 3 day" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (daily(lambda t: -999 if t.month == 3 else 1), "row 66: the series has a gap of 31 day.* from 1 March 2019"),
        (MONTHLY["names down"].replace("March,3.0\n", ""), "row 3: there is no figure for March"),
        (MONTHLY["names down"].replace("3.0", ""), "row 3: the figure for March is missing"),
        (MONTHLY["names down"].replace("April", "March"), "row 4: March has a second figure"),
        (MONTHLY["names across"].replace("3.0", "-3"), "row 3, Mar: .* but is -3"),
        (lines([MEANS[1:]]), "there are 11 numbers"),
        (lines([["LON", "LAT", "PARAMETER", *NAMES], [1, 6, "T2M", *MEANS]]), "'T2M' is no irradiance"),
        (lines([[0] * 12]), "no harvest at any time"),
        ("time,a,b\n2019-01-01,1,2", "which of 'a', 'b' holds the harvest; .* harvest=2"),
        ("date,ghi\n01/02/2019,1\n02/02/2019,1", "row 2: .* may start with the day or with the month"),
        ("date,ghi\n2019-02-28,1\n2019-02-30,1", "row 3: the calendar has no such date"),
        ("length (days),factor\n5,1\n0,2", "row 3: a season's length must be positive"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_fault_is_named_with_its_place(text, message, read):
    with pytest.raises(InputError, match=f"sun.csv: .*{message}"):
        read(text)


def test_months_need_a_unit_of_time():
    with pytest.raises(InputError, match="need a unit of time"):
        amend(NETWORK.replace(units=None), seasons=MEANS)
    with pytest.raises(InputError, match="--start-date needs --seasons"):
        amend(NETWORK, start_date="2027-01-01")


@pytest.mark.parametrize(
    ("titles", "cells", "options", "expected"),
    [
        ("battery,capacity", "5,8", {}, (5, 8)),
        ("battery,Capacity (kbps)", "500,250", {}, (500, np.inf)),
        ("Battery (mAh),Battery capacity (Ah)", "500,2", {}, (500, 2000)),
        ("capacity_mAh,charge_mAh", "800,800", {}, (800, 800)),
        ("capacity_mAh,note", "800,x", {}, (800, np.inf)),
        ("capacity_mAh,battery_pct", "800,50", {}, (400, np.inf)),
        ("capacity_mAh,battery_pct", "800,50", {"capacity": "full"}, (400, 800)),
        ("size,battery_pct", "800,50", {"columns": "capacity=size"}, (400, 800)),
        ("battery,capacity", "5,8", {"columns": "capacity=-"}, (5, np.inf)),
        ("battery_mAh,note", "500,x", {"capacity": "2Ah", "powers": "1mA"}, (500, 2000)),
        ("a,b", "x,x", {"battery": 7, "capacity": "Full"}, (7, 7)),
    ],
)
def test_capacities(titles, cells, options, expected, tmp_path):
    (tmp_path / "nodes.csv").write_text(f"id,x,y,{titles}\na,0,0,{cells}\n")
    instance = colgen.read(tmp_path / "nodes.csv", ranges=[1], **options)
    assert (instance.arrays.battery[0], instance.capacities[0]) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [("battery,capacity\na,0,0,9,8", "more than its capacity"), ("battery,capacity_mAh\na,0,0,80,900", "in percent")],
)
def test_a_doubtful_capacity_is_refused(table, message, tmp_path):
    (tmp_path / "nodes.csv").write_text(f"id,x,y,{table}\n")
    with pytest.raises(InputError, match=message):
        colgen.read(tmp_path / "nodes.csv", ranges=[1])


@pytest.mark.usefixtures("inline")
def test_results_record_the_flags_and_batches_vary_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("sun.csv").write_text(lines([[0, *[1] * 11]]))
    Path("one.csv").write_text("id,x,y,battery_mAh,current_mA,harvest_mA\na,0,0,100,1,0.5\n")
    flags = [
        "--ranges",
        "1",
        "--seasons",
        "sun.csv",
        "--start-date",
        "2027-01-01",
        "--capacity",
        "full",
    ]
    assert main(["solve", "one.csv", *flags, "-o", "result.json"]) == 0
    assert (
        main(
            [
                "replay",
                "one.csv",
                "result.json",
                "--start-date",
                "2027-06-01",
                "-o",
                "replay.json",
            ]
        )
        == 0
    )
    assert "Warning" not in capsys.readouterr().err
    assert colgen.read_replay("replay.json").charge_left["a"] == pytest.approx(50 * 365 / 334)
    for start, is_warned in (("2030-01-01T06:00", False), ("2027-06-01", True)):
        assert main(["export", "one.csv", "result.json", "--start", start]) == 0
        assert ("another day of the year" in capsys.readouterr().err) == is_warned
    Path("study.toml").write_text(
        'files = ["one.csv"]\n[read]\nranges = [1]\nseasons = "sun.csv"\n[vary]\nstart_date = [2027-01-01, 2027-06-01]'
    )
    assert main(["batch", "study.toml", "--out", "study", "--jobs", "1"]) == 0
    lifetimes = [float(row["lifetime"]) for row in csv.DictReader(Path("study/summary.csv").read_text().splitlines())]
    assert sorted(lifetimes) == pytest.approx([100, 100 / (1 - 0.5 * 365 / 334)], rel=1e-5)


def test_seasons_and_a_capacity_beside_a_list_of_nodes(tmp_path):
    keys = "battery: 2\nharvest: 0.5\ncapacity: 3\nseasons: [[1, 2], [1, 0]]\n"
    (tmp_path / "field.yaml").write_text(f"{keys}nodes: [{{id: a, x: 0, y: 0}}, {{id: b, x: 3, y: 0}}]\n")
    instance = colgen.read(tmp_path / "field.yaml", ranges=[4])
    assert (instance.seasons, instance.capacities.tolist()) == (((1, 2), (1, 0)), [3, 3])
