"""Flags and output that the commands share."""

import argparse
import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from colgen.errors import ColgenError
from colgen.files.atomic import write_atomically

EXIT_CODES = {"infeasible": 3, "interrupted": 130}


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result alone, as JSON, on standard output")
    parser.add_argument("-o", "--output", type=output_path, metavar="FILE", help="save the result")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=float, metavar="S", help="stop after this many seconds")
    parser.add_argument("--threads", type=int, metavar="N", help="threads to use (default: the cores, at most 4)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the random choices (default: 0)")


def output_path(text: str) -> Path:
    """Refuse a hopeless destination before the work, not after it."""
    path = Path(text)
    if path.is_dir():
        raise ColgenError(f"{path}: cannot write: it is a folder")
    if not path.parent.is_dir():
        raise ColgenError(f"{path}: cannot write: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ColgenError(f"{path}: cannot write: permission denied")
    return path


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def deliver(args: argparse.Namespace, document: Callable[[], str], summary: str) -> None:
    """Print the JSON or the summary, and save the JSON where `-o` asks. One failing does not lose the other."""
    text = document() if args.json or args.output else ""
    try:
        if args.output:
            write_atomically(args.output, text + "\n")
    finally:
        print(text if args.json else summary)


@contextlib.contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A status line on standard error that rewrites itself. It shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return

    def show(text: str) -> None:
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        print(f"\r\x1b[K{text[: width - 1]}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
