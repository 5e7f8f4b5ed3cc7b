import errno
import os
import signal
import subprocess

import psutil
import pytest

import colgen
from colgen.batch.rows import read_rows
from tests.support.batches import ENDLESS, experiment, is_gone, running, skipped_seconds, stamps, wait_until, workers_of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


@pytest.fixture
def endless(tmp_path):
    (tmp_path / "endless.toml").write_text(ENDLESS)
    return tmp_path / "endless.toml"


def test_a_batch_killed_again_and_again_repeats_no_finished_run(tmp_path):
    design, out, finished = experiment(tmp_path / "design.toml", 200), tmp_path / "out", {}
    for count, how in ((0, signal.SIGKILL), (1, signal.SIGKILL), (30, signal.SIGTERM), (60, signal.SIGKILL)):
        with running("-m", "colgen", "batch", design, "--out", out, "--jobs", 1) as batch:
            workers = wait_until(lambda: workers_of(batch.pid))
            wait_until(lambda count=count: len(stamps(out)) >= count)
            batch.send_signal(how)
            assert batch.wait(20) == (130 if how == signal.SIGTERM else -how)
        wait_until(lambda workers=workers: all(map(is_gone, workers)))
        assert finished.items() <= stamps(out).items()
        finished = stamps(out)
    (out / ".half.json.0123456789ab.tmp").write_text("{")
    batch = colgen.run_batch(design, out, jobs=1)
    assert (batch.reused, batch.solved) == (len(finished), 200 - len(finished))
    assert finished.items() <= stamps(out).items()
    assert len({row.instance for row in batch.rows() if row.status in ("optimal", "infeasible")}) == 200
    assert not list(out.glob(".*.tmp"))


def test_ctrl_c_keeps_what_is_finished_and_leaves_no_process(networks, endless, tmp_path):
    out = tmp_path / "out"
    program = "import signal, runpy; signal.signal(2, signal.default_int_handler)"
    program += "; runpy.run_module('colgen', run_name='__main__')"
    with running("-c", program, "batch", networks, endless, "--out", out, "--jobs", 1, stderr=subprocess.PIPE) as batch:
        wait_until(lambda: len(stamps(out)) == 3)
        processes = psutil.Process(batch.pid).children(recursive=True)
        batch.send_signal(signal.SIGINT)
        assert batch.wait(20) == 130
        assert b"Traceback" not in batch.stderr.read()
    assert processes
    assert all(map(is_gone, processes))
    assert [row.instance for row in read_rows(out)] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("how", "limits", "reason"),
    [
        (signal.SIGSEGV, {}, "killed by signal 11"),
        (signal.SIGSTOP, {"kill_after": 3}, "overrun: killed after 3 s"),
    ],
)
def test_a_crash_or_a_hang_costs_one_run(endless, tmp_path, how, limits, reason, monkeypatch):
    quick, struck, skipped = experiment(tmp_path / "quick.toml", 1), [], skipped_seconds(monkeypatch)
    first = tmp_path / "first.toml"  # a period run, so that the worker has nothing more to load for the endless one
    first.write_text("[generate]\nsensors = 4\nbattery = 99\n[periods]\nperiods = 1\nperiod_length = 1\n")

    def strike(batch):
        if batch.solved == 1:
            struck.append(batch.seconds)
        if len(struck) == 3 and batch.solved == 1:
            workers_of(os.getpid())[0].send_signal(how)
            skipped.append(limits.get("kill_after", 0))

    rows = colgen.run_batch([first, endless, quick], tmp_path / "out", jobs=1, progress=strike, **limits).rows()
    assert [row.status == "error" for row in rows] == [False, True, False]
    assert reason in rows[1].error
    assert not workers_of(os.getpid())


def test_the_memory_limit_costs_one_run(tmp_path):
    (tmp_path / "sizes.toml").write_text("[generate]\nsensors = [1000000, 10]\nside = 20\n")
    large, small = colgen.run_batch(tmp_path / "sizes.toml", tmp_path / "out", jobs=1, memory_limit=400).rows()
    assert "over the memory limit" in large.error
    assert small.status == "optimal"


def test_a_full_disk_stops_the_batch_and_leaves_no_half_result(networks, tmp_path, monkeypatch):
    out = tmp_path / "out"

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_disk(batch):
        if batch.solved:
            monkeypatch.setattr(os, "fsync", no_space)

    with pytest.raises(colgen.ColgenError, match=r"[bc]\.json: cannot write: No space left"):
        colgen.run_batch(networks, out, jobs=1, progress=fill_disk)
    assert sorted(path.name for path in out.iterdir()) == [".colgen-batch", "a.json"]
    assert not workers_of(os.getpid())
    monkeypatch.undo()
    assert colgen.run_batch(networks, out, jobs=1).reused == 1
