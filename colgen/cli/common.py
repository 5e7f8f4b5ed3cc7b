"""Flags and output that the commands share."""

import argparse
import contextlib
import errno
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO, TypeVar

from colgen.files.atomic import check_writable, refuse_overwriting, write_atomically
from colgen.files.notes import WARNING
from pricing.support.deadline import Deadline

Outcome = TypeVar("Outcome")

EXIT_CODES = {"infeasible": 3, "interrupted": 130}
# The arguments, of any command, that name a file to read. Outputs are known by their type, `output_path`.
_INPUTS = (
    "file",
    "result",
    "input_targets",
    "input_sink_file",
    "input_links",
    "input_batteries",
    "input_seasons",
    "input_bought",
    "offers",
    "energy",
    "schedule",
    "charges",
    "comparison",
    "replay",
    "purchase",
)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result alone, as JSON, on standard output")
    parser.add_argument("-o", "--output", type=output_path, metavar="FILE", help="save the result")


def time_left(args: argparse.Namespace, clock: Deadline) -> float | None:
    """A limit that is no limit is passed on, for the library to refuse."""
    return clock.remaining() if args.time_limit is not None and args.time_limit > 0 else args.time_limit


def interpreted_first(work: Callable[[], Outcome], clock: Deadline | None = None) -> Outcome:
    """For the part of a command that calls kernels. It may be done twice, so it must not read or print."""
    from colgen.lifetime import warmup

    return warmup.interpreted_first(work, clock or Deadline(), note)


def output_path(text: str) -> Path:
    """Refuse a hopeless destination before the work, not after it."""
    check_writable(text)
    return Path(text)


def check_outputs(args: argparse.Namespace) -> None:
    """Only the result of `--warm-start`, and that which `tidy` is given, may be replaced."""
    in_place = getattr(args, "in_place", None)
    outputs = [value for value in vars(args).values() if isinstance(value, Path)]
    named = [getattr(args, name, None) for name in _INPUTS if name != in_place]
    inputs = [path for path in named if isinstance(path, str)]  # a batch has lists, and checks them itself
    inputs += getattr(args, "more_files", ())
    for batch in getattr(args, "batches", ()):
        from colgen.batch.rows import SUMMARY

        inputs += [batch, os.path.join(batch, SUMMARY)]
    refuse_overwriting(outputs, inputs)


def until_saved() -> contextlib.AbstractContextManager[None]:
    """In this block a signal ends only the search, so it cannot come between a result and its file."""
    return Deadline().catching_interrupts()


def discard(stream: TextIO) -> None:
    """The stream's reader has gone. Neither later writes nor Python's last flush may complain about it."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def note(text: str, end: str = "\n") -> None:
    try:
        print(text, end=end, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def warn(text: str) -> None:
    """A note that may change what the answer means. It is marked, so that it stands out from the routine ones."""
    note(WARNING + text.removeprefix(WARNING))


def say(text: str) -> None:
    """Print on standard output, unless that was a terminal which has closed."""
    try:
        print(text, flush=True)
    except OSError as error:
        if error.errno != errno.EIO or os.path.isfile(sys.stdout.fileno()):
            raise
        discard(sys.stdout)


def deliver(args: argparse.Namespace, document: Callable[[], str], summary: str, *saves: Callable[[], object]) -> None:
    """Save the JSON where `-o` asks, do the other `saves`, and print it or the summary. One failing loses no other."""
    text = document() if args.json or args.output else ""
    with contextlib.ExitStack() as afterwards:
        afterwards.callback(say, text if args.json else summary)
        for save in saves:
            afterwards.callback(save)
        if args.output:
            write_atomically(args.output, text + "\n")


@contextlib.contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A status line on standard error that rewrites itself. It shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return

    def show(text: str) -> None:
        with contextlib.suppress(OSError):  # the terminal may close while the work goes on
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            note(f"\r\x1b[K{text[: width - 1]}", end="")

    try:
        yield show
    finally:
        show("")
