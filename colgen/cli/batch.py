"""colgen batch"""

import argparse
import contextlib
import dataclasses
import itertools
import json
import sys
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any

from colgen.batch.contradictions import contradictions
from colgen.batch.rows import read_rows
from colgen.batch.runner import Batch, run_batch
from colgen.batch.settings import PERIOD_GROUPS, PERIOD_KEYS, SOLVE_KEYS
from colgen.batch.tables import tabulate
from colgen.cli.common import live_line, note, say
from colgen.cli.flags import add_alternatives, alternatives
from colgen.cli.inputs import add_shared_batch_arguments, add_table_arguments, reading_options
from colgen.cli.summarise import flag_contradictions
from colgen.documents.display.tables import as_text
from colgen.lifetime.user.loading import is_reference

FAILURES_SHOWN = 10
LOG_SECONDS = 30  # between progress lines where there is no terminal
SETTINGS = tuple(dict.fromkeys((*SOLVE_KEYS, *PERIOD_KEYS)))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="instance files, folders or experiments (.toml)")
    add_batch_arguments(parser)


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="the folder for results and summary.csv")
    add_shared_batch_arguments(parser)
    parser.add_argument("--memory-limit", type=float, metavar="MIB", help="kill a run that takes more memory")
    parser.add_argument("--kill-after", type=float, metavar="S", help="kill a run (default: 1.1 × time limit + 10)")
    parser.add_argument(
        "--allow-code", action="store_true", help="let experiment files name your methods, pricers and separators"
    )
    parser.add_argument("--json", action="store_true", help="print the counts as JSON instead of the table")
    grouped = {*SOLVE_KEYS, *itertools.chain(*PERIOD_GROUPS.values())}
    groups = {
        "settings (values with commas between them give a run each)": SOLVE_KEYS,
        "planning periods instead of the lifetime": [name for name in PERIOD_KEYS if name not in grouped],
    }
    for title, names in (groups | PERIOD_GROUPS).items():
        group = parser.add_argument_group(title)
        for name in names:
            add_alternatives(group, name)
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with showing_progress() as progress:
        batch = run_batch(args.inputs, args.out, progress=progress, **batch_arguments(args))
    if args.json:
        say(json.dumps(dataclasses.asdict(batch), default=str))
    elif not batch.interrupted:
        say(as_text(tabulate(partial(read_rows, batch.summary))))
    return conclude(batch)


def batch_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The flags, as keywords for `run_batch`."""
    names = "jobs", "scheduler", "memory_limit", "kill_after", "allow_code", "vary"
    given = {name: getattr(args, name) for name in names} | {"read": reading_options(args), "notify": note}
    return given | {name: alternatives(args, name) for name in SETTINGS}


def conclude(batch: Batch) -> int:
    """Tell of failures and contradictions, and return the exit code."""
    rows = partial(read_rows, batch.summary)
    for row in itertools.islice((row for row in rows() if row.status == "error"), FAILURES_SHOWN):
        own = f" with {row.method}" if is_reference(row.method) and row.method not in row.error else ""
        note(f"{row.instance}{own} failed: {row.error}")
    note(
        f"{batch.total} runs: {batch.solved} solved, {batch.reused} reused, {batch.failed} failed. See {batch.summary}."
    )
    contradicted = flag_contradictions(contradictions(rows()))
    if batch.interrupted:
        note(f"Interrupted. The same command does the {batch.total - batch.done} runs that are left.")
        return 130
    return int(contradicted or batch.failed > 0)


@contextlib.contextmanager
def showing_progress() -> Iterator[Callable[[Batch], None]]:
    terminal = sys.stderr.isatty()
    due = 0.0 if terminal else 2.0
    with live_line() as show:

        def progress(batch: Batch) -> None:
            nonlocal due
            if batch.seconds >= due:
                due = batch.seconds + (0.1 if terminal else LOG_SECONDS)
                (show if terminal else note)(_status(batch))

        yield progress


def _status(batch: Batch) -> str:
    filled = 20 * batch.done // batch.total
    parts = [f"[{'#' * filled:-<20}] {batch.done} of {batch.total} runs"]
    parts += [f"{batch.failed} failed"] if batch.failed else []
    parts.append(f"{batch.workers} at a time" if batch.workers else "waiting for workers")
    if batch.seconds_left is not None:
        parts.append(f"about {timedelta(seconds=round(batch.seconds_left))} left")
    elif 5 < batch.seconds < 60:
        parts.append("a machine's first run compiles the solver")
    return ", ".join(parts)
