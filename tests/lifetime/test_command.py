import json
import os
import pty
import subprocess
import sys

import pytest

import colgen
from colgen.cli.main import main
from tests.support.networks import network_with_a_gap


@pytest.fixture
def field(tmp_path):
    colgen.write(network_with_a_gap(), tmp_path / "field.json")
    return str(tmp_path / "field.json")


def imported_by(*words):
    program = "import sys; from colgen.cli.main import main\ntry: main(sys.argv[1:])\nfinally: print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True, check=True)
    return set(run.stdout.splitlines()[-1].split())


def test_json_stands_alone_and_verifies(field, tmp_path, capsys):
    assert main(["solve", field, "--json", "-o", str(tmp_path / "out.json")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((tmp_path / "out.json").read_text())
    assert (printed["format"], printed["status"]) == ("colgen-result/1", "optimal")
    assert sum(printed["prices"].values()) == pytest.approx(printed["upper_bound"])
    assert main(["verify", field, str(tmp_path / "out.json"), "--bound"]) == 0
    assert main(["solve", field, "--warm-start", str(tmp_path / "out.json")]) == 0
    assert "proved optimal" in capsys.readouterr().out


def test_an_infeasible_network_is_explained(tmp_path, capsys):
    instance = colgen.Instance.from_arrays(
        [(1, 0), (50, 0)], [(1, 1), (50, 1), (90, 90)], ranges=[2], sinks=[(0, 0)], radio_range=5
    )
    diagnosis = colgen.solve(instance).diagnosis
    assert (diagnosis.out_of_range, diagnosis.cut_off, diagnosis.stranded_sensors) == (["t3"], ["t2"], ["s2"])
    colgen.write(instance, tmp_path / "apart.json")
    assert main(["solve", str(tmp_path / "apart.json")]) == 3
    assert "cut off from the sinks: t2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time-limit", "-1"], "time limit"),
        (["--time-limit", "nan"], "time limit"),
        (["--gap", "2"], "gap"),
        (["--threads", "0"], "thread count"),
        (["--seed", "-1"], "seed"),
        (["-o", "no/such/folder.json"], "no folder"),
        (["--warm-start", "missing.json"], "missing.json"),
    ],
)
def test_bad_settings_get_one_message(field, flags, cause, capsys):
    assert main(["solve", field, *flags]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.mark.parametrize("way", [{}, {"method": "textbook", "solver": "gurobi", "gap": 0.5}])
def test_the_library_prints_nothing(way, capfd):
    colgen.solve(network_with_a_gap(), **way)
    assert capfd.readouterr() == ("", "")


def test_a_terminal_shows_live_bounds(field):
    reader, terminal = pty.openpty()
    with subprocess.Popen([sys.executable, "-m", "colgen", "solve", field], stdout=subprocess.PIPE, stderr=terminal):
        shown = os.read(reader, 4096).decode()
    assert all(word in shown for word in ("lifetime", "bound", "gap"))


def test_start_up_imports_only_what_it_needs(field):
    solvers = {"highspy", "ortools", "gurobipy"}
    assert not imported_by("--help") & {*solvers, "numba", "numpy"}
    assert not imported_by("--version") & {*solvers, "numba"}
    assert not imported_by("solve", field) & {*solvers, "scipy.sparse", "scipy.linalg", "networkx", "matplotlib"}


def test_every_public_name_loads():
    assert all(getattr(colgen, name) is not None for name in colgen.__all__)
