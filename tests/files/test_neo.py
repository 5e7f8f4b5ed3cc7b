"""neO's .wsn files."""

import json

import pytest

import colgen
from colgen.cli.main import main
from tests.support.inline import inline as inline

POINTS = [{"x": 0, "y": 0, "critical": True}, {"x": 30, "y": 0, "critical": False}]
FIXED = {"version": 1, "sensors": [{"x": 5, "y": 0, "range": reach} for reach in (41, 120, 7)], "points": POINTS}
LEVELS = [{"power": 2, "range": 10}, {"power": 5, "range": 40}]
ADJUSTABLE = {"version": 2, "sensors": [{"x": 5, "y": 0, "power": 21}] * 2, "points": POINTS, "levels": LEVELS}


def saved(folder, document):
    (folder / "field.wsn").write_text(json.dumps(document))
    return str(folder / "field.wsn")


@pytest.mark.parametrize(
    ("document", "flags", "periods"),
    [
        (FIXED, [], 44 + 28),
        (FIXED, ["--degree", "2"], 28),
        (FIXED, ["--max-watch-run", "1"], 2 * 28 + 1),
        (ADJUSTABLE, [], 4 + 4),
        (ADJUSTABLE, ["--degree", "2", "--max-awake-run", "3"], 3),
    ],
)
def test_the_most_periods(tmp_path, document, flags, periods):
    path, plan = saved(tmp_path, document), tmp_path / "plan.json"
    question = ["--periods", "max", "--period-length", "1", "--energy", "none", *flags]
    assert main(["periods", path, *question, "-o", str(plan)]) == 0
    written = json.loads(plan.read_text())
    assert (written["covered_periods"], written["status"]) == (periods, "optimal")


@pytest.mark.usefixtures("inline")
def test_a_batch_finds_them_in_a_folder(tmp_path):
    saved(tmp_path, FIXED)
    batch = colgen.run_batch(tmp_path, tmp_path / "out", jobs=1)
    assert [row.lifetime for row in batch.rows()] == [pytest.approx(44 + 28)]


def test_converting_keeps_the_critical_targets(tmp_path):
    assert main(["convert", saved(tmp_path, ADJUSTABLE), "-o", str(tmp_path / "field.json")]) == 0
    assert [target.critical for target in colgen.read(tmp_path / "field.json").targets] == [True, False]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (FIXED | {"sensors": [{"x": 0, "y": 0, "range": 8}]}, r"sensors\[0\].range.*not 8"),
        (FIXED | {"version": 3}, "version 1 or 2"),
        (ADJUSTABLE | {"levels": []}, "no levels"),
        (ADJUSTABLE | {"levels": [{"power": -1, "range": 5}]}, r"levels\[0\].power"),
    ],
)
def test_a_fault_is_named(tmp_path, document, message):
    with pytest.raises(colgen.InputError, match=message):
        colgen.read(saved(tmp_path, document))
