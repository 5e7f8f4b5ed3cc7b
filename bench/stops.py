"""How long after a time limit, and after Ctrl-C, each long-running command ends, and what it has saved by then.

Every command runs as a user would run it, in a process of its own. Its start-up, which is the time of `colgen info` on
the same network, is allowed on top of the limit and passes before Ctrl-C. The exit code is 1 if a command was late,
failed or saved nothing. Run it on an idle machine.
"""

import argparse
import functools
import json
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import colgen
from bench.period_cases import field, print_row
from bench.seasons import with_months
from colgen.mobility.generator import generate_scenario

ALLOWED_SECONDS = 2.0
PATIENCE_SECONDS = 60.0  # after which a late command is killed
ROOT = Path(__file__).parents[1]
COLGEN = [sys.executable, "-m", "colgen"]

MOST = "--periods max --period-length 0.25 --energy none --max-awake-run 2"
GROWTH = 1.3  # of a lifetime, for a goal
HORIZON = "--periods 40 --period-length 24"
METHODS = ("milp", "from-lifetime", "generate-and-solve", "always-awake")
# R stands for a saved result of the network, from a solve of a few seconds, and G for a goal above its lifetime.
CASES = [
    "solve planned-400.json",
    "solve sleep-400.json",
    "solve traffic-400.json",
    "solve heads-1500.json",
    "solve always-on-400.json",
    "solve seasons-400.json",
    *(f"solve planned-400.json --method textbook --solver {solver}" for solver in ("gurobi", "cp-sat", "scip")),
    *(f"solve traffic-400.json --method textbook --solver {solver}" for solver in ("auto", "scip")),
    "solve traffic-25.json --method textbook --solver gurobi",
    *(f"periods planned-400.json {MOST} --method {method}" for method in METHODS),
    f"periods planned-400.json {MOST} --model nakamura2",
    "periods queens10.txt --periods max --period-length 1 --energy none",
    "periods gs.json --periods max --period-length 48 --method generate-and-solve --patience 1000",
    *(f"periods field-400.json {HORIZON} --method {method}" for method in METHODS[:3]),
    f"periods field-1500.json {HORIZON}",
    *(f"periods field-60.json {HORIZON} --start greedy --solver {solver}" for solver in ("highs", "scip")),
    f"compare planned-400.json {MOST} --methods milp",
    f"compare field-400.json {HORIZON} --methods from-lifetime",
    *(f"mobility moves-60.json --solver {solver}" for solver in ("highs", "scip")),
    "tidy planned-400.json R --max-slots 20",
    "tidy traffic-400.json R --max-slots 20",
    "tidy heads-1500.json R",
    "verify planned-400.json R --bound",
    "verify heads-1500.json R --bound",
    "explain planned-400.json R --failures 5 --add-sensors 2",
    "replan planned-400.json R --at 1",
    "replan heads-1500.json R --at 0",
    "replay seasons-400.json R --cycle 1e-5",
    *(f"upgrade {kind}-400.json --goal G --offers offers.json" for kind in ("sleep", "seasons", "traffic")),
    "upgrade planned-400.json --goal G --offers offers.json --survive sensor",
]


class Outcome(NamedTuple):
    late: float | None  # seconds after the stop; None if the command had ended before it
    saved: str
    failed: bool


def write_networks(folder: Path) -> None:
    periods = ROOT / "tests" / "periods" / "faults"
    for path in (*(ROOT / "bench" / "faults").iterdir(), periods / "queens10.txt", periods / "gs.json"):
        shutil.copyfile(path, folder / path.name)
    planned, traffic = (colgen.read(folder / f"{name}-400.json") for name in ("planned", "traffic"))
    networks = {
        "sleep-400": planned.replace(sleep_power=0.01),
        "seasons-400": with_months(planned.replace(sleep_power=0.01, harvest=0.05), year=2),
        "always-on-400": traffic.replace(always_on=True),
        "traffic-25": colgen.generate(25, 10, side=45, seed=10).replace(roles=traffic.roles, traffic=traffic.traffic),
        "field-60": field(60, 10, targets=40, side=50),
        "field-400": field(400, 10, targets=200),
        "field-1500": field(1500, 10, targets=600, side=200),
    }
    for name, network in networks.items():
        colgen.write(network, folder / f"{name}.json")
    (folder / "offers.json").write_text(
        json.dumps({"offers": [{"price": 9, "battery": 1}, {"price": 14, "harvest": 0.2}]})
    )
    moves = generate_scenario(seed=10, grid=(60, 60), nodes=1800, mobile_share=0.5, sources=7, duration=300)
    (folder / "moves-60.json").write_text(moves.to_json())


@functools.cache
def saved_result(folder: Path, network: str) -> str:
    name = f"result-of-{network}"
    subprocess.run([*COLGEN, "solve", network, "--time-limit", "8", "-o", name], cwd=folder, capture_output=True)
    return name


@functools.cache
def start_up_seconds(folder: Path, network: str) -> float:
    started = time.perf_counter()
    subprocess.run([*COLGEN, "info", network], cwd=folder, capture_output=True)
    return time.perf_counter() - started


def measure(folder: Path, case: str, seconds: float, by_signal: bool) -> Outcome:
    command, network, *flags = case.split()
    words = [command, network, *(saved_result(folder, network) if flag == "R" else flag for flag in flags)]
    if "G" in words:
        words[words.index("G")] = str(GROWTH * colgen.read_result(folder / saved_result(folder, network)).lifetime)
    (output := folder / "output.json").unlink(missing_ok=True)
    words += [] if command == "verify" else ["-o", output.name]
    words += ["--time-limit", "3600" if by_signal else str(seconds)] * (not by_signal or command == "compare")
    stop = start_up_seconds(folder, network) + seconds + time.perf_counter()
    with subprocess.Popen([*COLGEN, *words], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        errors = _errors_by(process, stop)
        ended_before = errors is not None
        if by_signal and not ended_before:
            process.send_signal(signal.SIGINT)
        errors = errors if ended_before else _errors_by(process, stop + PATIENCE_SECONDS)
        late = None if ended_before else time.perf_counter() - stop
        process.kill()
    if errors is None or "Traceback" in errors or process.returncode not in (0, 130, *[1] * (command == "verify")):
        return Outcome(late, "killed" if errors is None else f"failed: {errors.strip()[-80:]}", True)
    saved = "-" if command == "verify" else _worth_saving(json.loads(output.read_text())) if output.exists() else ""
    may_be_empty = "generate-and-solve" in case and not by_signal  # no other method's plan may stand in for its own
    may_be_empty |= command == "replay" and by_signal  # it has no best answer so far
    return Outcome(late, saved or "nothing", not (saved or may_be_empty) or (late or 0) > ALLOWED_SECONDS)


def _errors_by(process: subprocess.Popen, moment: float) -> str | None:
    """Standard error, if the process has ended by then."""
    try:
        return process.communicate(timeout=max(moment - time.perf_counter(), 0))[1].decode()
    except subprocess.TimeoutExpired:
        return None


def _worth_saving(document: dict) -> str:
    """A few words on a document, or none if it holds no answer."""
    if "rows" in document:
        return "; ".join(filter(None, map(_worth_saving, document["plans"].values())))
    if "covered_periods" in document:
        bound = f" of at most {most}" if (most := document["covered_periods_bound"]) else ""
        return f"{document['covered_periods']} periods covered{bound}" if any(document["awake"]) else ""
    key = "energy" if "moves" in document else "price" if "bought" in document else "lifetime"
    return f"{key} {document[key]:.5g}" if document.get(key) else "" if key in document else "a report"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="PATTERN", help="run the cases that match this regular expression"
    )
    parser.add_argument("--at", type=float, nargs="+", default=[2, 5], metavar="S", help="when to stop (default: 2 5)")
    args, failures = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as name:
        write_networks(folder := Path(name))
        compiling = f"periods gs.json {HORIZON} --method from-lifetime --time-limit 1"
        subprocess.run([*COLGEN, *compiling.split()], cwd=folder, capture_output=True)
        print_row("Command", "Stop at (s)", "After the limit (s)", "Saved", "After Ctrl-C (s)", "Saved", heading=True)
        for case in filter(re.compile(args.only).search, CASES):
            for seconds in args.at:
                cells = []
                for outcome in (measure(folder, case, seconds, by_signal) for by_signal in (False, True)):
                    late = "had ended" if outcome.late is None else f"{outcome.late:.1f}"
                    cells += [late + " FAULT" * outcome.failed, outcome.saved]
                    failures += outcome.failed
                print_row(case, f"{seconds:g}", *cells)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
