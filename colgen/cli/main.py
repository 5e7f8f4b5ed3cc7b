"""Choose the command and turn errors into exit codes."""

import argparse
import atexit
import contextlib
import errno
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from colgen.cli.commands import COMMANDS
from colgen.cli.common import EXIT_CODES, check_outputs, discard, note
from colgen.cli.help import CommandParser, example_of, list_of_commands
from colgen.errors import ColgenError
from colgen.subprocesses import OBJECTS_BETWEEN_COLLECTIONS
from colgen.version import __version__
from pricing.support.interrupts import TERMINATIONS, Listener, listening

_WRITE_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from colgen.batch.versions import solver_versions

        print(f"colgen {__version__}")
        for name, version in solver_versions().items():
            print(f"  {name}: {version}")
        parser.exit()


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported, which keeps start-up short."""
    parser = argparse.ArgumentParser(
        prog="colgen",
        description="Provably longest-lived schedules for wireless sensor networks.",
        epilog=list_of_commands(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and the solvers found")
    commands = parser.add_subparsers(
        metavar="COMMAND", required=True, parser_class=CommandParser, help="one of those below"
    )
    for name, (summary, _, main_flags) in COMMANDS.items():
        command = commands.add_parser(name, description=summary[0].upper() + summary[1:] + ".")
        if name == chosen:
            module = import_module(f"colgen.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            command.example, command.main_flags = example_of(name), main_flags.split()
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    parser = build_parser(words[0] if words else None)
    args, unknown = parser.parse_known_args(words)
    if unknown:
        from colgen.network.units import measured_by

        hint = "; write a unit against its number, as in 2400mAh" if measured_by(unknown[0]) else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return args


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an id must not crash a terminal that cannot show it
    if argv is not None:  # a program that calls `main` with its own words is not ours to end or to tune
        return _exit_code(list(argv), abort=None)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or the exit would walk through every module's objects
    code = _exit_code(sys.argv[1:], abort=_exit_at_once)
    if (solvers := sys.modules.get("pricing.milp.isolation")) and solvers.is_winding_down():
        os._exit(code)  # all is saved and flushed, and a late solver may take many seconds more
    return code


def _exit_code(words: list[str], abort: Callable[[], None] | None) -> int:
    listener = Listener(lambda: None, raising=True, abort=abort)
    try:
        with listening(listener, also=TERMINATIONS):
            return _run(words)
    except ColgenError as error:
        note(f"colgen: {error}")
        return 2
    except KeyboardInterrupt:
        note("colgen: interrupted")
        return EXIT_CODES["interrupted"]
    except BrokenPipeError:
        discard(sys.stdout)
        return 141
    except OSError as error:  # files have messages of their own, so this is standard output
        if error.errno not in _WRITE_FAILURES or error.filename:
            raise
        discard(sys.stdout)
        note(f"colgen: cannot write the output: {error.strerror}")
        return 2


def _run(words: list[str]) -> int:
    if sys.stdout is None:
        raise ColgenError("cannot write the output: standard output is closed")
    try:
        args = _parse(words)
        check_outputs(args)
        return args.run(args)
    finally:
        sys.stdout.flush()  # at exit, a failure could no longer be reported


def _exit_at_once() -> None:
    """An ordinary exit would wait for the solvers' threads. Child processes end when their pipes close."""
    with contextlib.suppress(OSError):
        os.write(2, b"\ncolgen: interrupted\n")
    os._exit(EXIT_CODES["interrupted"])
