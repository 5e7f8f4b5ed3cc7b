"""The benchmark sets, their records and the scoring of a run."""

import csv
import json
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen import ColgenError, InputError
from colgen.batch.rows import read_rows
from colgen.cli.main import main
from colgen.library import records
from colgen.library.checksums import checksum
from colgen.library.sets import SETS, find_set
from tests.support.inline import inline as inline

STARTER, NETWORK = find_set("starter"), "s100-t15-r2-seed1"
pytestmark = pytest.mark.usefixtures("inline")


@pytest.fixture
def forge(tmp_path, monkeypatch):
    """Gives one network a false record."""
    record = records.read_records(STARTER)[NETWORK]
    monkeypatch.setattr(records, "FOLDER", tmp_path)

    def write(lifetime=1.0, bound=1.0, **changes):
        for key, factor in (("lifetime", lifetime), ("bound", bound)):
            changes[key] = replace(getattr(record, key), value=getattr(record, key).value * factor)
        records.write_records(STARTER, [replace(record, **changes)])

    return write


def run(*flags):
    code = main(["benchmark", "run", "starter", "--out", "out", "--only", NETWORK, "--jobs", "1", *flags])
    return code, list(csv.DictReader(Path("out/scores.csv").read_text().splitlines()))


@pytest.mark.parametrize("chosen", SETS, ids=lambda chosen: chosen.name)
def test_every_network_is_the_one_on_record(chosen):
    known = records.read_records(chosen)
    assert list(known) == [recipe.name for recipe in chosen.recipes]
    for recipe in chosen.recipes:
        record = known[recipe.name]
        assert checksum(recipe.draw(), chosen.question) == record.checksum
        assert 0 < record.lifetime.value <= record.bound.value * (1 + 1e-9)


def test_the_checksum_sees_the_network_and_the_question_but_no_label():
    (network,) = colgen.benchmark_networks("starter", NETWORK)
    moved = network.replace(sensors=[replace(network.sensors[0], x=network.sensors[0].x + 1e-5), *network.sensors[1:]])
    colgen.write(network.replace(name="other"), "saved.json")
    assert checksum(colgen.read("saved.json"), {}) == checksum(network, {})
    assert len({checksum(network, {}), checksum(moved, {}), checksum(network, {"periods": "max"})}) == 3


@pytest.mark.parametrize(("changes", "cause"), [({}, "generator has changed"), ({"numpy": "0.1"}, "NumPy 0.1")])
def test_another_draw_is_refused(forge, changes, cause):
    forge(checksum="0", **{"numpy": records.np.__version__} | changes)
    with pytest.raises(ColgenError, match=cause):
        colgen.benchmark_networks("starter")


@pytest.mark.parametrize(
    ("lifetime", "bound", "code", "verdict", "flag"),
    [
        (1, 1, 0, "at record", ""),
        (0.9, 1, 0, "new lifetime", "NEW RECORD"),
        (1, 1.1, 0, "new bound", "NEW RECORD"),
        (0.9, 0.9, 1, "contradiction", "CONTRADICTION"),
        (1.1, 1.1, 1, "contradiction", "CONTRADICTION"),
    ],
)
def test_a_run_is_set_against_the_record(forge, capsys, lifetime, bound, code, verdict, flag):
    forge(lifetime, bound)
    found, (score,) = run()
    errors = capsys.readouterr().err
    assert (found, score["verdict"]) == (code, verdict)
    assert [word for word in ("NEW RECORD", "CONTRADICTION") if word in errors] == [flag] * bool(flag)
    assert float(score["below_record"]) == pytest.approx(1 - 1 / lifetime)


def test_a_heuristic_is_scored_by_its_distance():
    code, (score,) = run("--method", "colgen.baselines:greedy_cover", "--table", "scores.tex")
    distance = 1 - float(score["lifetime"]) / 11
    assert (code, score["verdict"]) == (0, "below record")
    assert f"{100 * distance:.2f}" in Path("scores.tex").read_text()


def test_another_problem_is_not_scored(capsys):
    assert run("--battery", "2") == (0, [])
    assert "NOT SCORED" in capsys.readouterr().err


def test_a_set_of_periods_asks_its_own_question():
    benchmark = colgen.run_benchmark("run-rules-v1", "out", only="unlinked-s25*", jobs=1)
    assert [score.cells()["verdict"] for score in benchmark.scores] == ["at record"]
    (row,) = read_rows("out")
    assert json.loads(row.settings).items() >= {"max_awake_run": 2, "max_watch_run": 1}.items()


def test_the_lists_name_the_sets_and_the_commands(capsys):
    assert main(["benchmark", "list", "--json"]) == 0
    assert [each["set"] for each in json.loads(capsys.readouterr().out)] == [chosen.name for chosen in SETS]
    assert main(["benchmark", "list", "starter"]) == 0
    assert "[1] colgen benchmark run starter-v1" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "only", "cause"), [("startr", None, "starter"), ("starter", "s9*", "no network")])
def test_an_unknown_name_is_refused(name, only, cause):
    with pytest.raises(InputError, match=cause):
        colgen.benchmark_networks(name, only)
