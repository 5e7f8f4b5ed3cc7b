"""What 958f067 released keeps working. That commit wrote surface.json and everything in files/: never edit them."""

import csv
import json
import shutil
from pathlib import Path

import msgspec
import pytest

import colgen
from colgen.cli.main import main
from tests.release.surface import flags, names

HERE = Path(__file__).parent
FILES = HERE / "files"
RELEASED = json.loads((HERE / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def saved(name):
    return json.loads((FILES / name).read_text())


def assert_holds(new, old, place=""):
    """Every key and value of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key}"
            assert_holds(new[key], value, f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for number, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), place


def assert_accepts(new, old):
    """Every call of the old signature means the same under the new one."""
    by_name = {each["name"]: each for each in new}
    for place, parameter in enumerate(old):
        now = by_name.pop(parameter["name"])
        assert parameter["default"] in (None, now["default"]), parameter
        assert now["kind"] == parameter["kind"] or now["kind"] == "POSITIONAL_OR_KEYWORD", parameter
        assert parameter["kind"] not in POSITIONAL or new[place] is now, parameter
    assert all(each["default"] is not None or each["kind"].startswith("VAR") for each in by_name.values())


def assert_offers(new, old):
    assert_accepts(new.get("parameters", []), old.get("parameters", []))
    assert set(old.get("bases", [])) <= set(new.get("bases", []))
    assert_holds(new.get("keys", {}), old.get("keys", {}))
    for name, member in old.get("members", {}).items():
        assert_offers(new["members"][name], member)


@pytest.fixture(scope="module")
def offered():
    return names()


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_its_released_arguments(name, offered):
    assert_offers(offered[name], RELEASED["names"][name])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_takes_its_released_flags(command):
    new, old = flags(command), RELEASED["commands"][command]
    assert new["positional"] == old["positional"]
    for flag, released in old["flags"].items():
        now = new["flags"].pop(flag)
        assert now["nargs"] == released["nargs"] and now["required"] <= released["required"], flag
        assert not now["choices"] or set() < set(released["choices"]) <= set(now["choices"]), flag
    assert not any(added["required"] for added in new["flags"].values())


@pytest.mark.parametrize("name", ["orchard", "warehouse", "grid", "infeasible"])
def test_an_instance_opens_whole(name, tmp_path):
    colgen.write(colgen.read(FILES / f"{name}.json"), tmp_path / "again.json")
    assert_holds(json.loads((tmp_path / "again.json").read_text()), saved(f"{name}.json"))


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("orchard-result.json", "read_result"),
        ("warehouse-result.json", "read_result"),
        ("infeasible-result.json", "read_result"),
        ("plan.json", "read_plan"),
        ("longest-plan.json", "read_plan"),
        ("scenario.json", "read_scenario"),
        ("moves.json", "read_moves"),
    ],
)
def test_a_saved_file_opens_whole(name, read):
    assert_holds(json.loads(getattr(colgen, read)(FILES / name).to_json()), saved(name))


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("orchard.json", "orchard-result.json"),
        ("warehouse.json", "warehouse-result.json"),
        ("infeasible.json", "infeasible-result.json"),
        ("orchard.json", "batch/orchard.textbook.json"),
        ("grid.json", "plan.json"),
        ("grid.json", "longest-plan.json"),
        ("scenario.json", "moves.json"),
    ],
)
def test_a_saved_answer_still_verifies(question, answer):
    bound = ["--bound"] if saved(answer)["format"] == "colgen-result/1" else []
    assert main(["verify", str(FILES / question), str(FILES / answer), *bound]) == 0


def test_an_energy_model_gives_the_same_plan():
    plan = colgen.plan_periods(
        colgen.read(FILES / "grid.json"), periods=3, period_length=72, energy=FILES / "energy.json"
    )
    assert plan.objective == pytest.approx(saved("plan.json")["objective"])


def test_a_comparison_opens_whole(tmp_path):
    document = saved("comparison.json")
    assert_holds(json.loads(msgspec.json.encode(msgspec.convert(document, colgen.Comparison))), document)
    comparison = ["--comparison", str(FILES / "comparison.json"), "-o", str(tmp_path / "report.html")]
    assert main(["report", str(FILES / "grid.json"), str(FILES / "plan.json"), *comparison]) == 0


def test_an_explanation_opens_whole():
    document = {key: value for key, value in saved("explanation.json").items() if key not in ("failures", "proposal")}
    assert_holds(json.loads(msgspec.json.encode(msgspec.convert(document, colgen.Explanation))), document)


def test_a_timetable_is_written_as_it_was(tmp_path):
    inputs = str(FILES / "orchard.json"), str(FILES / "orchard-result.json")
    assert main(["export", *inputs, "-o", str(tmp_path / "timetable.json")]) == 0
    assert_holds(json.loads((tmp_path / "timetable.json").read_text()), saved("timetable.json"))


def test_an_experiment_reuses_its_batch_folder(tmp_path):
    def summary(folder):
        return list(csv.DictReader((folder / "summary.csv").read_text("utf-8-sig").splitlines()))

    folder = shutil.copytree(FILES / "batch", tmp_path / "batch")
    assert main(["summarise", str(folder)]) == 0
    batch = colgen.run_batch(FILES / "experiment.toml", folder, jobs=1)
    assert (batch.solved, batch.reused, batch.failed) == (0, 6, 0)
    for new, old in zip(summary(folder), summary(FILES / "batch"), strict=True):
        assert_holds(new, {key: value for key, value in old.items() if key != "input"})
