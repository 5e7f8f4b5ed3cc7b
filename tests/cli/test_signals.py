"""Whatever stops a command, its best result is kept."""

import json
import os
import pty
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import colgen
from colgen.cli import common
from colgen.lifetime import checkpoints, driver
from pricing.milp.backend import STOPPED
from pricing.milp.cpsat import CpSat
from pricing.support.deadline import Deadline
from tests.support.networks import network_with_a_gap, slow_network

PERIODS = "--periods 3 --period-length 0.1 --activation 0"


def send_on_first_call(monkeypatch, owner, name, *numbers):
    original, pending = getattr(owner, name), list(numbers)

    def sending(*args, **keywords):
        while pending:
            assert signal.getsignal(pending[0]) is not signal.SIG_DFL, "the signal would end the tests"
            signal.raise_signal(pending.pop(0))
        return original(*args, **keywords)

    monkeypatch.setattr(owner, name, sending)


@pytest.fixture(autouse=True)
def ordinary_signals():
    """The tests may themselves run under nohup, or in the background."""
    wanted = {signal.SIGHUP: signal.SIG_DFL, signal.SIGINT: signal.default_int_handler}
    before = {number: signal.signal(number, handler) for number, handler in wanted.items()}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.fixture
def network(command):
    colgen.write(network_with_a_gap(), "net.json")
    return network_with_a_gap()


@pytest.mark.parametrize(
    "line",
    [
        "solve net.json",
        f"periods net.json {PERIODS}",
        f"compare net.json {PERIODS}",
        "mobility field.json",
        "replan net.json r.json --at 0",
        "explain net.json r.json --failures",
        "tidy net.json r.json",
    ],
)
def test_termination_acts_as_ctrl_c_however_often_it_comes(command, network, monkeypatch, line):
    command("mobility --generate --hole -o field.json" if "mobility" in line else "solve net.json --gap 0.3 -o r.json")
    send_on_first_call(monkeypatch, Deadline, "expired", signal.SIGHUP, signal.SIGTERM, signal.SIGHUP)
    assert command(f"{line} -o out.json")[0] == 130
    assert json.loads(Path("out.json").read_text())
    if line.startswith(("solve", "periods", "tidy")):
        assert command("verify net.json out.json")[0] == 0
    assert signal.getsignal(signal.SIGTERM) is signal.getsignal(signal.SIGHUP) is signal.SIG_DFL


def test_a_signal_while_saving_loses_nothing(command, network, monkeypatch):
    send_on_first_call(monkeypatch, common, "write_atomically", signal.SIGTERM)
    assert command("solve net.json -o out.json")[0] == 0
    assert colgen.read_result("out.json").status == "optimal"


def test_nohup_is_respected(command, network, monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    send_on_first_call(monkeypatch, Deadline, "expired", signal.SIGHUP)
    assert command("solve net.json")[0] == 0
    assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN


def test_a_closed_terminal_loses_nothing(tmp_path):
    colgen.write(slow_network(), tmp_path / "slow.json")
    terminal, its_end = pty.openpty()
    words = [sys.executable, "-m", "colgen", "solve", "slow.json", "--time-limit", "60", "-o", "out.json"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=its_end, stderr=its_end) as process:
        os.close(its_end)
        shown = b""
        while b"round" not in shown:
            shown += os.read(terminal, 100)
        os.close(terminal)
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 130
    assert colgen.verify(slow_network(), colgen.read_result(tmp_path / "out.json")).ok


def test_ctrl_c_does_not_wait_for_a_deaf_solver(monkeypatch):
    released, ended = threading.Event(), threading.Event()

    def deaf_search(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(10)
        ended.set()
        return STOPPED

    monkeypatch.setattr(CpSat, "search", deaf_search)
    result = colgen.solve(network_with_a_gap(), method="textbook", solver="cp-sat")
    assert result.status == "interrupted"
    assert not ended.is_set()
    released.set()


def test_a_second_ctrl_c_does_not_wait_for_the_result(command, network, monkeypatch):
    send_on_first_call(monkeypatch, Deadline, "expired", signal.SIGINT, signal.SIGINT)
    assert command("solve net.json -o out.json") == (130, "colgen: interrupted\n")
    assert not Path("out.json").exists()


@pytest.mark.parametrize("line", ["solve net.json", "replan net.json r.json --at 0 --save-instance rest.json"])
def test_a_checkpoint_is_saved_during_one_long_call(command, network, monkeypatch, line):
    command("solve net.json --gap 0.3 -o r.json")
    solve_fast = driver._solve_fast

    def stuck_until_killed(run, saved):
        run.incumbent.wanted_gap = 0.3
        solve_fast(run, saved)
        for _ in range(1000):
            if Path("out.json").exists() and colgen.read_result("out.json").lifetime == run.incumbent.lifetime:
                break
            threading.Event().wait(0.01)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0.01)
        patch.setattr(driver, "_solve_fast", stuck_until_killed)
        command(f"{line} -o out.json")
    saved = colgen.read_result("out.json")
    assert (saved.status, saved.notes[-1]) == ("interrupted", checkpoints.UNFINISHED)
    assert saved.lifetime > 0
    assert colgen.verify(network, saved).ok
    assert command("solve net.json --warm-start out.json -o out.json")[0] == 0
    assert colgen.read_result("out.json").status == "optimal"


def test_moves_are_saved_after_a_stop_before_the_solver_starts(command):
    command("mobility --generate --hole --sources 8 -o field.json")
    assert command("mobility field.json --time-limit 0 -o out.json")[0] == 0
    assert json.loads(Path("out.json").read_text())["status"] == "time_limit"


LATE_SOLVER = """
import sys, threading
from colgen.cli.main import main
import colgen.cli.info
from pricing.milp.backend import Query
from pricing.milp.isolation import Inbox, Runner

def leave_a_search_behind(args):
    Runner._search = lambda *_: threading.Event().wait()
    with Runner("highs").in_thread(Query(*[True] * len(Query._fields)), Inbox()):
        print("saved")
    return 3

colgen.cli.info.run, sys.argv[1:] = leave_a_search_behind, ["info", "any.json"]
sys.exit(main())
"""


def test_a_command_does_not_wait_for_a_solver_that_ignores_its_stop():
    done = subprocess.run([sys.executable, "-c", LATE_SOLVER], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (3, "saved\n")
