"""Batches: the paper's design locally and on Dask, the gain from a second job, and the cost of many tiny runs.

Every time is that of the whole command, start-up included. The exit code is 1 if lifetimes differ or a run fails.
"""

import argparse
import contextlib
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from colgen.batch.rows import Row, read_rows
from colgen.lifetime.warmup import warm_up
from tests.support.cluster import dask_cluster

PAPER = Path(__file__).parents[1] / "instances" / "paper-design.toml"


class Measured(NamedTuple):
    seconds: float
    command_mib: float
    worker_mib: float
    rows: list[Row]


def measure(design: Path, *flags: object, watch_memory: bool = False) -> Measured:
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", "colgen", "batch", design, "--out", out, *flags]
        start, peaks = time.perf_counter(), [0, 0]
        with psutil.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as command:
            while watch_memory and command.poll() is None:
                with contextlib.suppress(psutil.Error):
                    workers = [child.memory_info().rss for child in command.children()]
                    peaks = [max(peaks[0], command.memory_info().rss), max([peaks[1], *workers])]
                time.sleep(0.05)
            if command.wait():
                sys.exit("a run failed")
        return Measured(time.perf_counter() - start, peaks[0] / 2**20, peaks[1] / 2**20, list(read_rows(out)))


def design_of(folder: Path, recipe: str, seeds: int) -> Path:
    (folder / "design.toml").write_text(f"[generate]\n{recipe}\nseed = {{ from = 1, to = {seeds} }}\n")
    return folder / "design.toml"


def compare_places(design: Path, folder: Path) -> bool:
    ways = {"2 jobs": measure(design, "--jobs", 2, "--time-limit", 60)}
    with dask_cluster(folder / "cluster") as (address, _, _):
        ways["Dask, 2 workers"] = measure(design, "--scheduler", address, "--time-limit", 60)
    print("| The paper's design | Runs | Proved | Same lifetime as local | Seconds |\n|---|--:|--:|--:|--:|")
    for name, found in ways.items():
        pairs = zip(found.rows, ways["2 jobs"].rows, strict=True)
        same = sum(a.instance == b.instance and math.isclose(a.lifetime, b.lifetime, rel_tol=1e-6) for a, b in pairs)
        proved = sum(row.status in ("optimal", "infeasible") for row in found.rows)
        print(f"| {name} | {len(found.rows)} | {proved} | {same} | {found.seconds:.1f} |")
    return same == len(found.rows)


def compare_jobs(folder: Path, runs: int) -> None:
    """No run has a time limit: runs that stop at one would seem to scale whatever the cores did."""
    design = design_of(folder, "sensors = 300\ntargets = 90\nranges = 3", runs)
    one, two = (measure(design, "--jobs", jobs) for jobs in (1, 2))
    print("\n| Jobs | Runs of 300 sensors | Seconds | Speed-up |\n|--:|--:|--:|--:|")
    for jobs, found in enumerate((one, two), 1):
        print(f"| {jobs} | {runs} | {found.seconds:.1f} | {one.seconds / found.seconds:.2f} |")


def compare_sizes(folder: Path, runs: int) -> None:
    recipe, counts = "sensors = 10\ntargets = 3\nranges = 1\nside = 30", (runs, 10 * runs)
    few, many = (measure(design_of(folder, recipe, count), "--jobs", 2, watch_memory=True) for count in counts)
    print("\n| Tiny runs | Seconds | Ratio | Peak MiB, command | Peak MiB, worker |\n|--:|--:|--:|--:|--:|")
    for found in (few, many):
        times = f"{found.seconds:.1f} | {found.seconds / few.seconds:.1f}"
        print(f"| {len(found.rows):,} | {times} | {found.command_mib:.0f} | {found.worker_mib:.0f} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default="places,jobs,sizes")
    parser.add_argument("--design", type=Path, default=PAPER)
    parser.add_argument("--long-runs", type=int, default=400, help="runs for the comparison of one and two jobs")
    parser.add_argument("--tiny-runs", type=int, default=1000, help="the smaller count of tiny runs")
    args = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        agreed = "places" not in args.parts or compare_places(args.design, Path(name))
        if "jobs" in args.parts:
            compare_jobs(Path(name), args.long_runs)
        if "sizes" in args.parts:
            compare_sizes(Path(name), args.tiny_runs)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
