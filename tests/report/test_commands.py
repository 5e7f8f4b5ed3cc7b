from pathlib import Path

import pytest

import colgen
from colgen.cli.main import main
from tests.report.cases import purchase, solved


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for case in ("chain", "plan", "unbounded", "zones"):
        instance, result = solved(case)
        colgen.write(instance, f"{case}.json")
        Path(f"{case}-result.json").write_text(result.to_json())


def run(line):
    return main(line.split())


@pytest.mark.parametrize(
    ("case", "panel", "ending", "start"),
    [
        ("chain", "network", "png", b"\x89PNG"),
        ("plan", "periods", "PDF", b"%PDF"),
        ("unbounded", "timeline", "svg", b"<?xml"),
    ],
)
def test_plot_writes_each_format(case, panel, ending, start):
    assert run(f"plot {case}.json {case}-result.json --show {panel} --dpi 40 -o out.{ending}") == 0
    assert Path(f"out.{ending}").read_bytes().startswith(start)


def test_moves_have_a_picture_and_no_report(capsys):
    assert run("mobility --generate -o scenario.json") == run("mobility scenario.json --threads 1 -o moves.json") == 0
    assert run("plot scenario.json moves.json -o moves.svg") == 0
    assert "moves, proved optimal" in Path("moves.svg").read_text()
    assert run("report scenario.json moves.json -o moves.html") == 2
    assert "`colgen plot` draws them" in capsys.readouterr().err


@pytest.mark.parametrize("mains", [False, True])
def test_report_with_a_saved_comparison(mains):
    instance = solved("plan")[0]
    if mains:  # the continuous lifetime is then infinite, which is null in the file
        colgen.write(instance.replace(sensors=[colgen.Sensor("a", 3, 0, mains=True)]), "plan.json")
    assert run("solve plan.json --threads 1 -o result.json") == 0
    assert run("compare plan.json --periods 2 --period-length 72 --methods continuous,milp -o table.json") == 0
    assert run("report plan.json result.json --comparison table.json --title Yard -o out.html") == 0
    html = Path("out.html").read_text()
    assert "<td>milp</td><td>optimal</td><td>144</td>" in html
    assert "<title>Yard:" in html


def test_report_with_failures_and_a_replay():
    assert run("report chain.json chain-result.json --failures 2 --replay --threads 1 -o out.html") == 0
    html = Path("out.html").read_text()
    assert "far</button></td><td>no schedule exists</td>" in html
    assert "near</button></td><td>2</td>" in html
    assert "<strong>Lasts 6</strong>" in html
    assert run("replay chain.json chain-result.json --until 2 -o replay.json") == 0
    assert run("report chain.json chain-result.json --replay replay.json -o out.html") == 0
    assert "<strong>Still runs after 2</strong>" in (html := Path("out.html").read_text())
    assert "costliest" not in html
    assert run("report plan.json plan-result.json --replay -o out.html") == 0


def test_report_with_a_purchase(capsys):
    purchase().save("purchase.json")
    colgen.write(purchase().instance, "upgraded.json")
    for files, lifetime, word in (
        ("chain.json chain-result.json --purchase purchase.json", 6, "without"),
        ("chain.json purchase.json", 14, "with"),
        ("upgraded.json purchase.json", 14, "with"),
    ):
        assert run(f"report {files} -o out.html") == 0
        html = Path("out.html").read_text()
        assert f">Lifetime {lifetime}<" in html and "Price 32 to reach 14" in html and f"network {word} these" in html
    assert run("report zones.json zones-result.json --purchase purchase.json -o other.html") == 2
    assert "the purchase is for another network" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plot chain.json chain-result.json -o out.jpg", "out.jpg: a picture's name must end in"),
        ("plot chain.json chain-result.json --show timline -o out.png", "'timeline'"),
        ("plot chain.json chain-result.json --show periods -o out.png", "no panel 'periods'"),
        ("plot chain.json chain-result.json --at 7 -o out.png", "from 0 to 6"),
        ("plot chain.json chain-result.json --dpi 99999 -o out.png", "--dpi: must be from"),
        ("plot zones.json chain-result.json -o out.png", "chain-result.json: the result does not belong"),
        ("plot chain.json plan-result.json -o out.png", "plan-result.json: the result does not belong"),
        ("report zones.json chain-result.json -o out.html", "chain-result.json: the result does not belong"),
        ("report chain.json chain.json -o out.html", "expected 'colgen-result/1'"),
        ("report chain.json chain-result.json --failures 0 -o out.html", "--failures: must be"),
        ("report plan.json plan-result.json --failures -o out.html", "not for a period plan"),
        ("report chain.json chain-result.json --time-limit 5 -o out.html", "neither is given"),
        ("report chain.json chain-result.json --replay chain.json -o out.html", "chain.json: format: expected"),
        ("report chain.json missing.json -o out.html", "missing.json"),
        ("report chain.json chain-result.json -o out.json", "must end in .html"),
        ("report chain.json chain-result.json --comparison plan.json -o out.html", "plan.json: format: expected"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(line, message, capsys):
    assert run(line) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert not list(Path().glob("out.*"))
