"""colgen report"""

import argparse
import os
from collections.abc import Callable
from typing import Any

from colgen.cli.common import EXIT_CODES, interpreted_first, live_line, note, output_path, time_left
from colgen.cli.flags import add_flag
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import adopt_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "result, purchase or period plan")
    add = parser.add_argument
    add("-o", "--output", type=output_path, required=True, metavar="FILE", help="the page, an .html")
    add("--failures", type=int, nargs="?", const=5, metavar="N", help="rank the N costliest losses (default: 5)")
    add(
        "--replay",
        nargs="?",
        const=True,
        metavar="REPLAY.json",
        help="add a replay, or one that `colgen replay -o` saved",
    )
    add("--purchase", metavar="PURCHASE.json", help="add what `colgen upgrade -o` saved")
    add("--comparison", metavar="TABLE.json", help="add what `colgen compare -o` saved")
    add("--title", metavar="TEXT", help="the heading (default: the network's name)")
    add_flag(parser, "time_limit", "for --failures and --replay")
    add_flag(parser, "threads", "for --failures")
    add_flag(parser, "seed", default=0)


def run(args: argparse.Namespace) -> int:
    from colgen.documents.moves import MobilityResult
    from colgen.documents.saved import read_saved
    from colgen.report.page import write_report

    clock = Deadline(args.time_limit)
    if args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError("a report's name must end in .html", file=args.output)
    saved = read_saved(args.result)
    if isinstance(saved, MobilityResult):
        raise InputError("moves have no report; `colgen plot` draws them", file=args.result)
    _check_flags(args, saved)
    adopt_flags(args, args.result, saved.read_with)
    instance = read_instance(args)
    parts = _own_purchase(instance, saved) | _saved_parts(args)
    with naming_result(args):
        if args.failures is not None or args.replay is True:
            with clock.catching_interrupts(), live_line() as show:  # the page then has what was found so far
                parts |= interpreted_first(lambda: _studies(args, instance, saved, clock, show), clock)
        interpreted_first(lambda: write_report(instance, saved, args.output, title=args.title, **parts))
    note(f"Wrote {args.output}")
    return EXIT_CODES["interrupted"] if clock.interrupted else 0


def _check_flags(args: argparse.Namespace, saved: Result | Plan) -> None:
    from colgen.network.values import COUNT

    if args.failures is not None:
        COUNT.check(args.failures, "--failures")
        if isinstance(saved, Plan):
            raise InputError("failures are ranked for a lifetime result, not for a period plan", "--failures")
    elif args.time_limit is not None and args.replay is not True:
        raise InputError("it limits --failures and a --replay without a file, and neither is given", "--time-limit")


def _own_purchase(instance: Instance, saved: Result | Plan) -> dict[str, Any]:
    """The purchase that the result came from, unless the network has changed since."""
    from colgen.documents.purchase import read_purchase
    from colgen.report.page.shopping import is_upgraded

    path = saved.read_with and saved.read_with.options.get("bought")
    if isinstance(path, str) and os.path.isfile(path) and is_upgraded(instance, purchase := read_purchase(path)):
        return {"purchase": purchase}
    return {}


def _saved_parts(args: argparse.Namespace) -> dict[str, Any]:
    from colgen.documents.purchase import read_purchase
    from colgen.documents.replay import read_replay
    from colgen.documents.saved import read_comparison

    given: dict[str, tuple[Any, Callable[[str], Any]]] = {
        "comparison": (args.comparison, read_comparison),
        "replay": (args.replay, read_replay),
        "purchase": (args.purchase, read_purchase),
    }
    return {key: read(path) for key, (path, read) in given.items() if isinstance(path, str)}


def _studies(
    args: argparse.Namespace, instance: Instance, saved: Result | Plan, clock: Deadline, show: Callable[[str], None]
) -> dict[str, Any]:
    """The replay is the quicker one, so it comes first."""
    from colgen.advice.failures import rank_failures
    from colgen.advice.replaying import replay

    studies: dict[str, Any] = {}
    if args.replay is True:
        studies["replay"] = replay(instance, saved, time_limit=time_left(args, clock))
    if args.failures is not None and isinstance(saved, Result) and not clock.interrupted:
        settings = {"time_limit": time_left(args, clock), "threads": args.threads, "seed": args.seed, "progress": show}
        studies["failures"] = rank_failures(instance, saved, args.failures, sinks=True, **settings)
    return studies
