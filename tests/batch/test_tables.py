import json
import math
from pathlib import Path

import pytest
from msgspec.structs import astuple

from colgen.batch.contradictions import contradictions, times_to_proof
from colgen.batch.rows import Row, csv_line, read_rows, summary_file
from colgen.batch.tables import tabulate
from colgen.cli.main import main
from colgen.documents.display.tables import as_latex, as_markdown
from colgen.errors import InputError
from colgen.report.paper.profiles import profile_steps


def run(problem, method, seconds, lifetime=2.0, status="optimal", **more):
    cells = {"upper_bound": lifetime, "group": "g_1|%", "iterations": 3} | more
    settings = json.dumps({"method": method})
    return Row(
        instance=problem, problem=problem, status=status, seconds=seconds, lifetime=lifetime, settings=settings, **cells
    )


ROWS = [
    run("p", "fast", 1),
    run("q", "fast", 7, 4.0),
    run("p", "textbook", 3),
    run("q", "textbook", 0.1, None, "error", time_limit=15, iterations=None),
]


def saved(tmp_path, rows):
    (tmp_path / "summary.csv").write_bytes(summary_file(csv_line(astuple(row)) for row in rows))
    return str(tmp_path)


def test_table_figures():
    table = tabulate(lambda: ROWS)
    assert table.header == ["Group", "Run with", "Runs", "Proved", "Failed", "Lifetime", "Seconds", "Iterations"]
    # sqrt(2 * 8) - 1, and with the failed run charged its limit, sqrt(4 * 16) - 1
    assert [line[1:] for line in table.body] == [
        ["fast", "2", "2", "", "3", "3.0000", "3.0"],
        ["textbook", "2", "1", "1", "2", "7.0000", "3.0"],
    ]
    assert r"g\_1\|%" in as_markdown(table)
    assert r"g\_1\textbar{}\%" in as_latex(table)


def test_profile():
    assert times_to_proof(ROWS) == {"fast": [1, 7], "textbook": [3, math.inf]}
    assert profile_steps(times_to_proof(ROWS)) == {"fast": [1, 1], "textbook": [3]}


@pytest.mark.parametrize(
    ("other", "count"),
    [
        (run("p", "b", 1, 2.001), 1),
        (run("p", "b", 1, 0.0, "infeasible"), 1),
        (run("p", "b", 1, math.inf, "unbounded"), 1),
        (run("p", "b", 1, 2.000001), 0),
        (run("p", "b", 1, 1.0, "time_limit", upper_bound=math.inf), 0),
        (run("q", "b", 1, 3.0), 0),
    ],
)
def test_contradicting_lifetimes(other, count):
    assert len(contradictions([run("p", "a", 1), other])) == count


@pytest.mark.parametrize(("bound", "count"), [(10.1, 1), (9.9, 0)])
def test_contradicting_objectives(bound, count):
    plans = [
        run("p", "a", 1, None, objective=10, lower_bound=0),
        run("p", "b", 1, None, objective=11, lower_bound=bound),
    ]
    assert len(contradictions(plans)) == count


@pytest.mark.parametrize("name", ["=SUM(A1)", "+1", "-x", "@a", "'q", 'a,"b"\nc', "é"])
def test_names_stay_text_and_come_back(tmp_path, name):
    row = run(name, "fast", 1, math.inf)
    assert list(read_rows(saved(tmp_path, [row]))) == [row]
    assert csv_line([name]).lstrip(b'"')[:1] not in b"=+-@"


def test_a_summary_that_went_through_a_spreadsheet(tmp_path):
    path = Path(saved(tmp_path, ROWS), "summary.csv")
    path.write_text(path.read_text().replace(",", ";") + "  \n")
    assert list(read_rows(path)) == ROWS
    path.write_text(path.read_text().replace("optimal", "Optimal"))
    with pytest.raises(InputError, match="line 2: unknown status 'Optimal'"):
        list(read_rows(path))


def test_command_writes_table_and_picture_and_is_loud_about_contradictions(tmp_path, capsys):
    outputs = ["-o", str(tmp_path / "table.tex"), "--profile", str(tmp_path / "profile.png")]
    assert main(["summarise", saved(tmp_path, ROWS), *outputs]) == 0
    assert (tmp_path / "table.tex").read_text().startswith(r"\begin{tabular}{llrrrrrr}")
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    assert main(["summarise", saved(tmp_path, [*ROWS, run("p", "other", 1, 2.5)])]) == 1
    assert "CONTRADICTION" in capsys.readouterr().err


def test_lifetimes_are_averaged_in_one_unit(tmp_path):
    rows = [run("p", "fast", 1, 24.0, time_unit="h"), run("q", "fast", 1, 3 * 86400.0, time_unit="s")]
    assert tabulate(lambda: read_rows(Path(saved(tmp_path, rows)))).body[0][-3] == "2 days"
    assert tabulate(lambda: [*rows, run("r", "fast", 1)]).body[0][-3] == "mixed units"
