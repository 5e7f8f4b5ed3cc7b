"""What the tests of batches share."""

import contextlib
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil

# The printed period model cannot close on this grid, so the run lasts until it is stopped.
ENDLESS = """
[generate]
sensors = 36
targets = 100
ranges = 1
side = 30
max_range = 8
radio_range = 11
battery = 2200
placement = "jittered"
[periods]
periods = 10
period_length = 900
formulation = "printed"
start = "none"
time_limit = 60
"""


def experiment(path, seeds):
    path.write_text(
        f"[generate]\nsensors = 30\nranges = 1\ntargets = 6\nside = 40\nseed = {{ from = 1, to = {seeds} }}\n"
    )
    return path


def wait_until(condition, seconds=40):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.005)
    return found


def skipped_seconds(monkeypatch):
    """A list. What is added to it passes at once on the clock by which workers are killed."""
    skipped = []
    clock = SimpleNamespace(perf_counter=lambda: time.perf_counter() + sum(skipped))
    monkeypatch.setattr("colgen.batch.workers.process.time", clock)
    return skipped


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def workers_of(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] if "colgen.batch.workers.main_loop" in " ".join(child.cmdline()) else []
    return found


@contextlib.contextmanager
def running(*words, **options):
    """Python with these arguments, killed at the end if it is still there."""
    with subprocess.Popen([sys.executable, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def stamps(out):
    """What changes when a result is written again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.glob("[!.]*.json")}
