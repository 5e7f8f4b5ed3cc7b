"""A result records the flags that its table was read with."""

import json
import shutil
from pathlib import Path

import pytest

import colgen
from tests.support.inline import inline as inline

FLAGS = "--ranges 2 --battery 3 --targets spots.csv --sink 0,0 --links links.csv"
LIFETIME = 6  # a and b each reach the target and the sink, and last 3


@pytest.fixture
def solved(command):
    assert command(f"solve nodes.csv {FLAGS} -o r.json")[0] == 0


@pytest.mark.parametrize(
    "line",
    ["verify {} --bound", "explain {}", "plot {} --show network -o p.svg", "report {} -o p.html", "export {} -o t.csv"],
)
def test_later_commands_use_them_from_another_folder(command, solved, line):
    Path("moved").mkdir()
    for name in ("nodes.csv", "spots.csv", "links.csv", "r.json"):
        shutil.move(name, "moved")
    code, said = command(line.format("moved/nodes.csv moved/r.json"))
    assert code == 0
    assert "Using the flags that moved/r.json records: --ranges 2 --sink 0,0 --targets" in said


@pytest.mark.parametrize(
    "line", ["tidy nodes.csv r.json", "replan nodes.csv r.json --at 0", "solve nodes.csv --warm-start r.json"]
)
def test_later_results_carry_them_on(command, solved, line):
    assert command(f"{line} -o new.json")[0] == 0
    new = colgen.read_result("new.json")
    assert new.lifetime == pytest.approx(LIFETIME)
    assert new.read_with == colgen.read_result("r.json").read_with


@pytest.mark.usefixtures("inline")
def test_plans_and_batches_record_them(command):
    plan = "--periods 1 --period-length 1 --activation 0 -o p.json --save-schedule s.json"
    assert command(f"periods nodes.csv {FLAGS} {plan}")[0] == 0
    assert command(f"batch nodes.csv {FLAGS} --jobs 1 -o out")[0] == 0
    for name in ("p.json", "s.json", "out/nodes.json"):
        assert json.loads(Path(name).read_text())["read_with"]["options"]["targets"] == "spots.csv"
        assert command(f"verify nodes.csv {name}")[0] == 0


def test_given_flags_win_and_differences_are_named(command, solved):
    assert "flags" not in command(f"verify ./nodes.csv r.json {FLAGS.replace('spots', './spots')}")[1]
    code, said = command("verify nodes.csv r.json --battery 1")
    assert code == 1
    assert "--battery 1 is used, but r.json was made with --battery 3" in said
    code, said = command("verify nodes.csv r.json --radio-range 5")
    assert code == 0
    assert "links.csv, which this run does not use" in said


def test_a_warm_start_adds_nothing_to_a_whole_description(command, solved):
    said = command("solve nodes.csv --ranges 2 --targets spots.csv --warm-start r.json -o new.json")[1]
    assert "--battery 3" in said
    assert colgen.read_result("new.json").lifetime == pytest.approx(2)


def test_a_saved_instance_does_not_get_them_twice(command, solved):
    command(f"convert nodes.csv {FLAGS} -o net.json")
    assert command("tidy net.json r.json -o tidy.json")[0] == 0
    assert command("replan nodes.csv r.json --at 1 --save-instance rest.json -o new.json")[0] == 0
    assert command("verify rest.json new.json --bound") == (0, "")
    assert colgen.read_result("tidy.json").read_with is None


def test_a_recorded_file_is_an_input_and_is_missed(command, solved):
    assert "would replace the input" in command("export nodes.csv r.json -o spots.csv")[1]
    Path("spots.csv").rename("other.csv")
    assert "which is not there; give --targets" in command("verify nodes.csv r.json")[1]
    assert command("verify nodes.csv r.json --targets other.csv")[0] == 0


@pytest.mark.parametrize("options", [3, {"targets": 3}, {"ranges": {}}, {"battery": [1]}, {"output": "nodes.csv"}])
def test_a_damaged_record_gets_a_message(command, solved, options):
    document = json.loads(Path("r.json").read_text())
    document["read_with"]["options"] = options
    Path("r.json").write_text(json.dumps(document))
    code, said = command("verify nodes.csv r.json")
    assert code == 2
    assert "r.json" in said


def test_a_switch_is_recorded_too(command):
    command(f"solve nodes.csv {FLAGS} --two-way -o r.json")
    code, said = command("verify nodes.csv r.json")
    assert code == 0
    assert " --two-way" in said


def test_skipped_nodes_lose_their_links_and_stay_skipped(command):
    Path("nodes.csv").write_text("id,x,y\na,1,0\nb,0,1\nc,,\n")
    code, said = command(f"solve nodes.csv {FLAGS} --two-way --skip-unplaced -o r.json")
    assert code == 0
    assert "Dropped 1 link(s) of the skipped 'c'" in said
    result = colgen.read_result("r.json")
    assert result.lifetime == pytest.approx(LIFETIME)
    assert result.read_with.options["skip_unplaced"] is True
    assert command("verify nodes.csv r.json")[0] == 0
    Path("links.csv").write_text("sender,receiver\na,b1\nc,typo\n")
    assert "no sensor or sink has the id 'typo'" in command("verify nodes.csv r.json")[1]


def test_flags_with_units_are_recorded_and_read_again(command):
    energy = "--battery 2400mAh --powers 3mA,10mA --sleep-power 15uA --voltage 3V --always-on"
    traffic = "--rates 0,32B/min --send 50nJ --amplifier 10pJ,2 --amplifier 0.0013pJ,4"
    assert command(f"solve nodes.csv --ranges 1m,4m --sink 0,0 --radio-range 4 {energy} {traffic} -o r.json")[0] == 0
    code, notes = command("verify nodes.csv r.json --bound")
    assert code == 0 and "--amplifier 10pJ,2 --amplifier 0.0013pJ,4" in notes
    assert command("verify nodes.csv r.json --battery 2.3Ah")[0] == 1


def test_a_file_of_sinks_and_ignored_columns_are_recorded(command):
    Path("deep.csv").write_text("id,x,y,depth,solar\na,1,0,2,1\n")
    assert command("solve deep.csv --ranges 2 --radio-range 2 --sinks spots.csv --ignore depth,solar -o r.json")[0] == 0
    code, said = command("verify deep.csv r.json --bound")
    assert code == 0 and "--sinks " in said and "--ignore depth,solar" in said
    assert command("convert nodes.csv --ranges 2 --radio-range 2 --sinks spots.csv -o spots.csv")[0] == 2
