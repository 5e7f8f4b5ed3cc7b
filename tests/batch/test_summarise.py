"""What a table claims: which runs there are, and which of them are rivals."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from msgspec.structs import astuple

import colgen
from colgen.batch.rows import Row, csv_line, summary_file
from colgen.batch.tables import tabulate
from colgen.cli.main import main
from colgen.documents.display.tables import Table, table_file
from tests.support.inline import inline as inline
from tests.support.inline import run_inline

TWO = Path(__file__).with_name("two.json")


@pytest.fixture(scope="module")
def batches(tmp_path_factory):
    """`add` has had two batches, of which the second found its run done already."""
    folder = tmp_path_factory.mktemp("batches")
    with pytest.MonkeyPatch.context() as patch:
        run_inline(patch, folder)
        colgen.run_batch(TWO, folder / "add", jobs=1, method=["fast", "textbook"])
        colgen.run_batch(TWO, folder / "add", jobs=1, method="textbook")
        colgen.run_batch(TWO, folder / "half", jobs=1, method="fast", read={"coverage": 0.5})
    return folder


def summarised(tmp_path, *folders):
    assert main(["summarise", *map(str, folders), "-o", str(tmp_path / "t.csv")]) == 0
    return list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))


def test_other_problems_are_no_rivals_and_the_figures_are_those_of_a_solve(batches, tmp_path):
    lines = summarised(tmp_path, batches / "add", batches / "half")
    whole, half = (colgen.solve(colgen.read(TWO, coverage=share)).lifetime for share in (1, 0.5))
    assert [(line["Problem"], line["Run with"], line["Runs"], float(line["Lifetime"])) for line in lines] == [
        ("", "fast", "1", pytest.approx(whole)),
        ("", "textbook", "1", pytest.approx(whole)),
        ("coverage=0.5", "fast", "1", pytest.approx(half)),
    ]


@pytest.mark.parametrize("summary", ["missing", "empty", "failed"])
def test_a_killed_batch_loses_no_saved_result(batches, tmp_path, summary):
    folder = shutil.copytree(batches / "add", tmp_path / "add")
    (folder / "summary.csv").unlink()
    key = json.loads((folder / "two.fast.json").read_text())["batch"]["key"]
    if summary != "missing":
        failed = [csv_line(astuple(Row(instance="two", status="error", key=key)))]
        (folder / "summary.csv").write_bytes(summary_file(failed * (summary == "failed")))
    assert [(line["Run with"], line["Runs"]) for line in summarised(tmp_path, folder)] == [
        ("fast", "1"),
        ("textbook", "1"),
    ]


@pytest.mark.usefixtures("inline")
def test_the_most_periods_have_no_objective(tmp_path):
    (row,) = colgen.run_batch(TWO, tmp_path, jobs=1, periods="max", period_length=0.5, energy="none").rows()
    assert (row.lifetime, row.objective) == (1, None)
    older = Row(instance="two", status="optimal", task="periods", lifetime=1, upper_bound=1, objective=2)
    assert "Objective" not in tabulate(lambda: [row, older]).header


def row(source, problem, instance="a", **settings):
    return Row(instance=instance, status="optimal", input=source, problem=problem, settings=json.dumps(settings))


@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        ([row("a {1}.csv", "p"), row('a {1}.csv {"ranges": [5, 8]}', "q")], ["", "ranges=[5,8]"]),
        ([row('{"seed": 1, "side": 50}', "p"), row('{"seed": 1, "side": 60}', "q")], ["side=50", "side=60"]),
        ([row("old/a.json", "p"), row("new/a.json", "q")], ["#p", "#q"]),
        (
            [row("", "p", period_length=1.0), row("", "q", period_length=1.0000001)],
            ["period_length=1", "period_length=1.0000001"],
        ),
        ([row('{"seed": 1}', "p"), row('{"seed": 2}', "q", "b")], []),
    ],
)
def test_whatever_makes_another_problem_makes_another_line(rows, labels):
    table = tabulate(lambda: rows)
    assert [line[table.header.index("Problem")] for line in table.body if "Problem" in table.header] == labels


def test_a_note_tells_of_rivals_that_ran_on_other_instances():
    rows = [row("a", "p", method="fast"), row("a", "p", method="textbook"), row("b", "q", "b", method="fast")]
    assert (tabulate(lambda: rows[:2]).note, "same instances" in tabulate(lambda: rows).note) == ("", True)


def test_in_csv_text_stays_text_and_numbers_stay_numbers():
    content = table_file(Table(["Group", "Gap %"], [['=é,"x"', "-0.50"]], 1, "A note."), "csv")
    assert list(csv.reader(content.decode("utf-8-sig").splitlines())) == [["Group", "Gap %"], ['\'=é,"x"', "-0.50"]]
