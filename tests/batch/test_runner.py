import json
import re
from pathlib import Path

import pandas
import pytest

import colgen
from colgen.batch.design import Design
from colgen.batch.store import Store
from colgen.batch.workers.job import other_files
from colgen.cli.main import main
from tests.support.batches import stamps
from tests.support.inline import inline as inline

PAPER = Path(__file__).parents[2] / "instances" / "paper-design.toml"


def test_results_match_single_solves_and_a_bad_file_costs_only_itself(networks, tmp_path, capsys):
    (networks / "broken.json").write_text('{"sensors": [')
    (networks / "c.json").rename(networks / "=1+1 é.json")
    out = networks / "out"
    assert main(["batch", str(networks), str(tmp_path / "missing.json"), "--out", str(out), "--jobs", "2"]) == 1
    summary = pandas.read_csv(out / "summary.csv").set_index("instance")
    assert set(summary.index) == {"'=1+1 é", "a", "b", "broken", "missing"}
    assert list(summary.status[["broken", "missing"]]) == ["error", "error"]
    assert summary.error["broken"].startswith(f"{networks / 'broken.json'}: line 1")
    assert "broken failed" in capsys.readouterr().err
    for name in "ab":
        instance = colgen.read(networks / f"{name}.json")
        assert summary.lifetime[name] == pytest.approx(colgen.solve(instance).lifetime)
        assert main(["verify", str(networks / f"{name}.json"), str(out / f"{name}.json")]) == 0
    assert summary.loc["a", ["seed", "threads", "colgen"]].tolist() == [0, 1, colgen.__version__]
    assert "highs" in summary.versions["a"]


@pytest.mark.usefixtures("inline")
def test_only_what_is_missing_or_changed_is_done_again(networks, tmp_path):
    out = tmp_path / "out"

    def counts(*inputs, **settings):
        batch = colgen.run_batch([networks, *inputs], out, jobs=1, **settings)
        return batch.reused, batch.solved

    assert counts() == (0, 3)
    first, summary = stamps(out), (out / "summary.csv").read_bytes()
    (networks / "a.json").touch()
    (out / "summary.csv").unlink()
    assert counts() == (3, 0)
    assert (stamps(out), (out / "summary.csv").read_bytes()) == (first, summary)

    colgen.write(colgen.generate(12, 4, side=30, seed=9), networks / "a.json")
    (out / "b.json").write_bytes((out / "b.json").read_bytes()[:-20])
    assert counts() == (1, 2)
    assert counts(seed=[0, 1]) == (3, 3)
    assert (out / "c.seed=0.json").exists()


@pytest.mark.usefixtures("inline")
def test_inputs_of_one_name_do_not_collide(tmp_path):
    paths = [tmp_path / place for place in ("x/net.json", "y/net.json", "deep/y/NET.json")]
    for battery, path in enumerate(paths, 1):
        path.parent.mkdir(parents=True)
        colgen.write(colgen.generate(1, 1, 1, side=5, battery=battery), path)
    rows = colgen.run_batch([*paths, paths[0]], tmp_path / "out", jobs=1).rows()
    assert [row.instance for row in rows] == ["x-net", "y-net", "y-NET~2"]
    assert [colgen.read_result(tmp_path / "out" / row.result).lifetime for row in rows] == pytest.approx([1, 2, 3])


def test_experiment_with_tables_and_period_runs(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\na,0,0\nb,1,0\n")
    (tmp_path / "spots.csv").write_text("id,x,y\nt,0,1\n")
    (tmp_path / "plan.toml").write_text(
        'files = "nodes.csv"\n[read]\nranges = [5]\nbattery = 100\ntargets = "spots.csv"\n'
        "[solve]\n[periods]\nperiods = [1, 2]\nperiod_length = 10\n"
    )
    rows = colgen.run_batch(tmp_path / "plan.toml", tmp_path / "out", jobs=1).rows()
    assert [(row.task, row.lifetime) for row in rows] == [("lifetime", 200), ("periods", 10), ("periods", 20)]
    assert rows[2].objective == pytest.approx(22 + 20)  # one activation, and 20 hours awake
    (tmp_path / "spots.csv").write_text("id,x,y\nt,0,99\n")
    again = colgen.run_batch(tmp_path / "plan.toml", tmp_path / "out", jobs=1)
    assert (again.reused, again.rows()[0].status) == (0, "infeasible")


@pytest.mark.usefixtures("inline")
def test_an_unbounded_result_is_reused(tmp_path):
    instance = colgen.generate(1, 1, 1, side=5)
    instance = instance.replace(sensors=(colgen.Sensor("s", 1, 1, mains=True),))
    first, second = (colgen.run_batch(instance, tmp_path, jobs=1) for _ in range(2))
    assert (first.solved, second.reused, second.rows()[0].lifetime) == (1, 1, float("inf"))


def test_the_papers_design_has_180_distinct_runs(tmp_path):
    runs = list(Design([PAPER], tmp_path, {}, {}, print))
    assert len({json.dumps(run.source.options) for run in runs}) == len({run.name for run in runs}) == 180
    assert runs[-1].source.options == {"sensors": 300, "targets": 180, "ranges": 4, "seed": 5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[generate", "broken TOML"),
        ("[generate]\nsensor = 5", "did you mean 'sensors'"),
        ("[generate]\nseed = []", "no values"),
        ("[generate]\nsensors = 'many'", "must be a number"),
        ("[generate]\nseed = { from = 0, to = 9000000000000000000 }", "too many runs"),
        (
            "[generate]\n[solve]\ntimelimit = 5",
            "bad.toml: settings: unknown key 'timelimit'; did you mean 'time_limit'",
        ),
        ("[generate]\n[solve]\nthreads = 0", "threads"),
        ("[generate]\n[periods]\nperiod_length = 5", "'periods' is missing"),
        ("files = [1]", "as text"),
        ("[solve]", "no instances"),
    ],
)
def test_bad_experiments(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(colgen.InputError, match=re.escape(message)):
        colgen.run_batch(tmp_path / "bad.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_inputs_are_never_overwritten(networks):
    before = stamps(networks)
    with pytest.raises(colgen.InputError, match="overwrite"):
        colgen.run_batch(networks, networks)
    assert stamps(networks) == before


def test_two_batches_cannot_share_a_folder(networks, tmp_path):
    with Store(tmp_path / "out").opened(), pytest.raises(colgen.ColgenError, match="another batch"):
        colgen.run_batch(networks, tmp_path / "out")


def test_doctor_lists_the_solvers(capsys):
    import highspy
    import pyscipopt

    assert main(["doctor", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["highs"], found["scip"]) == (highspy.Highs().version(), pyscipopt.__version__)


def test_a_run_depends_on_its_purchase(tmp_path):
    network, path = colgen.Instance.from_arrays([[0, 0]], ranges=[1]), tmp_path / "purchase.json"
    colgen.write(network, tmp_path / "network.json")
    colgen.upgrade(network, goal=2, offers=[colgen.Offer(name="cell", price=1, battery=1)]).save(path)
    (run,) = Design([tmp_path / "network.json"], tmp_path / "out", {"bought": str(path)}, {}, print)
    assert other_files(run) == [str(path)]
