"""Users' methods and pricers in a batch."""

import functools
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen.baselines import greedy_cover
from colgen.batch.design import Design
from colgen.batch.rows import Row, read_rows
from colgen.batch.store import Store
from colgen.batch.tables import tabulate
from colgen.batch.workers.job import Outcome
from tests.support.batches import skipped_seconds

SOURCE = """
import sys, time
import colgen

def share(instance, time_limit, seed):
    from own_factor import FACTOR
    return [(FACTOR * slot.duration, slot.roles) for slot in colgen.solve(instance).schedule]

def leaves(instance, time_limit, seed):
    sys.exit("no luck")

def hangs(instance, time_limit, seed):
    open("hanging", "w").close()
    time.sleep(60)

class Liar:
    def price(self, problem, costs, deadline):
        return [[-1]], 1.0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(SOURCE)
    Path("own_factor.py").write_text("FACTOR = 0.5")
    colgen.write(colgen.generate(12, 4, side=30, seed=0), "a.json")


def test_methods_are_scored_or_fail_alone_and_an_edit_makes_them_stale(monkeypatch):
    def hurry(batch):
        skipped.append(3 * Path("hanging").exists())

    methods, skipped = ["own:leaves", "own:share", "fast", "own:hangs"], skipped_seconds(monkeypatch)
    settings = {"method": methods, "pricer": ["own:Liar", "none"], "jobs": 1, "kill_after": 3}
    batch = colgen.run_batch("a.json", "out", progress=hurry, **settings)
    leaves, share, lied_to, fast, hangs = batch.rows()
    assert "SystemExit: no luck (own.py, line 10)" in leaves.error and "killed after 3 s" in hangs.error
    assert (share.status, share.gap, share.upper_bound) == (
        "feasible",
        pytest.approx(0.5),
        pytest.approx(fast.lifetime),
    )
    assert lied_to.lifetime == pytest.approx(fast.lifetime) and lied_to.pricer_faults and fast.pricer_columns is None
    table = tabulate(batch.rows)
    assert {line[table.header.index("Gap %")] for line in table.body} == {"", "0.00", "50.00"}

    assert colgen.run_batch("a.json", "out", method=["own:share", "fast"]).reused == 2
    Path("own_factor.py").write_text("FACTOR = 1.5")
    cheating = colgen.run_batch("a.json", "out", method=["own:share", "fast"])
    assert (cheating.reused, cheating.failed) == (1, 1) and "but its battery holds" in cheating.rows()[0].error


def test_a_methods_row_takes_the_best_bound_of_the_batch(tmp_path):
    own = Row(instance="a", problem="p", method="own:f", status="feasible", lifetime=4.0, upper_bound=8.0, gap=0.5)
    store = Store(tmp_path)
    for number, row in enumerate([own, replace(own, method="fast", upper_bound=5.0), replace(own, problem="q")]):
        store.save(number, Outcome(row), "")
    store.write_summary()
    first, _, other = read_rows(tmp_path)
    assert (first.upper_bound, first.gap, other.upper_bound) == (5, pytest.approx(0.2), 8)


def test_a_function_is_run_by_its_name(tmp_path):
    (run,) = Design(["a.json"], tmp_path / "out", {}, {"method": [greedy_cover]}, print)
    assert run.settings["method"] == "colgen.baselines:greedy_cover"
    with pytest.raises(colgen.InputError, match="at the top of a module"):
        colgen.run_batch("a.json", "out", method=functools.partial(lambda *given: greedy_cover(*given)))


@pytest.mark.parametrize("key", ["method", "pricer"])
def test_an_experiment_file_runs_code_only_with_the_flag(key):
    Path("marking.py").write_text("open('imported', 'w').close()")
    Path("trial.toml").write_text(f'files = ["a.json"]\n[solve]\n{key} = "marking:absent"')
    with pytest.raises(colgen.InputError, match="--allow-code"):
        colgen.run_batch("trial.toml", "out")
    assert not Path("imported").exists()
    with pytest.raises(colgen.InputError, match="has no absent"):
        colgen.run_batch("trial.toml", "out", allow_code=True)
    assert Path("imported").exists() and not Path("out").exists()
