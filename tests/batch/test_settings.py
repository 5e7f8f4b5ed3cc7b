import argparse
import json

import pytest

import colgen
from colgen.batch import settings
from colgen.batch.rows import Row, read_rows
from colgen.batch.tables import tabulate
from colgen.cli.main import build_parser, main
from colgen.documents.display.tables import FORMATS
from tests.support.inline import inline as inline


def flags_of(command):
    commands = next(a for a in build_parser(command)._actions if isinstance(a, argparse._SubParsersAction))
    return {flag for action in commands.choices[command]._actions for flag in action.option_strings}


def test_a_batch_has_every_flag_of_solve_and_periods_but_those_that_name_one_output():
    assert (flags_of("solve") | flags_of("periods")) - flags_of("batch") == {"--output", "--save-schedule", "--export"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--solver cp-sat,cplex", "solver: must be one of auto, gurobi, cp-sat"),
        ("--solver highs", "not 'highs'"),
        ("--solver scip --solver-param limits/node=1", "did you mean 'limits/nodes'"),
        ("--solver gurobi,cp-sat --solver-param Presolve=0", "cp-sat parameter 'Presolve'"),
        ("--periods 2 --solver-param presolve=sometimes", "HiGHS refuses"),
        ("--method quick", "not 'quick'"),
        ("--periods 2 --method textbook", "not 'textbook'"),
        ("--periods 2 --solver-only", "applies only to runs without periods"),
        ("--penalty 3", "applies only to runs with periods"),
    ],
)
def test_bad_settings_are_refused_before_the_first_run(networks, tmp_path, capsys, flags, message):
    assert main(["batch", str(networks), "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_is_refused_before_the_first_run(networks, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(settings, "solver_versions", lambda: {"cp-sat": "9"})
    assert main(["batch", str(networks), "-o", str(tmp_path / "out"), "--solver", "cp-sat,gurobi"]) == 2
    assert "`gurobi` extra" in capsys.readouterr().err
    assert not list((tmp_path / "out").glob("[!.]*"))


@pytest.mark.usefixtures("inline")
def test_settings_mean_in_a_batch_what_they_mean_alone(networks, tmp_path):
    colgen.write(colgen.generate(8, 3, side=20, battery=2200), path := tmp_path / "grid.json")
    flags = ["--periods", "2", "--period-length", "1", "--energy", "none", "--activation", "7", "--max-awake-run", "1"]
    assert main(["periods", str(path), *flags, "-o", str(tmp_path / "plan.json")]) == 0
    assert main(["batch", str(path), *flags, "-o", str(tmp_path / "out")]) == 0
    (row,) = read_rows(tmp_path / "out")
    assert row.objective == pytest.approx(colgen.read_plan(tmp_path / "plan.json").objective)


def test_a_solver_is_compared_with_itself(networks, tmp_path, capsys):
    flags = ["--solver", "scip", "--method", "textbook", "--solver-param", "presolving/maxrounds=0,-1", "--jobs", "1"]
    command = ["batch", str(networks / "a.json"), *flags, "--dump-pricing", str(tmp_path / "mps")]
    assert main([*command, "-o", str(tmp_path / "out")]) == 0
    table = capsys.readouterr().out
    assert "presolving/maxrounds=-1" in table and "Solver seconds" in table and "never" not in table
    for row in (rows := list(read_rows(tmp_path / "out"))):
        assert (row.status, row.proof, row.problem) == ("optimal", "scip", rows[0].problem)
        assert 0 < row.solver_seconds < row.seconds
        assert len(list((tmp_path / "mps" / row.result.removesuffix(".json")).glob("*.mps"))) == row.solver_calls
    assert len(rows) == 2


@pytest.mark.parametrize("form", [form for name, form in FORMATS.items() if name != "csv"])
def test_a_table_says_when_the_solvers_that_it_compares_were_never_called(form):
    def table(calls, key="solver"):
        rows = [Row(instance="a", status="optimal", solver_calls=calls, settings=json.dumps({key: x})) for x in "ab"]
        return form(tabulate(lambda: rows))

    assert all(words in table(0) for words in ("never called in 2 of these 2", "--solver-only", "--method textbook"))
    assert "never" not in table(3) + table(0, "method")


def test_a_csv_table_has_that_note_beside_it(tmp_path, capsys):
    rows = [f'a,optimal,p,0,"{{""solver"": ""{name}""}}"' for name in "ab"]
    (tmp_path / "summary.csv").write_text("\n".join(["instance,status,problem,solver_calls,settings", *rows]))
    assert main(["summarise", str(tmp_path), "--format", "csv"]) == 0
    printed = capsys.readouterr()
    assert "never called in 2 of these 2" in printed.err and "never" not in printed.out
