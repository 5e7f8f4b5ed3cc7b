"""`colgen replan`."""

import argparse
from collections.abc import Container

from colgen.cli.common import (
    add_output_arguments,
    add_run_arguments,
    live_line,
    name_and_number,
    note,
    output_path,
    time_left,
    until_saved,
)
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import read_with_flags, with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.cli.solve import SOLVER_NAMES, checkpoint_to, present, progress_line
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from pricing.support.deadline import Deadline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    add = parser.add_argument
    add("--at", type=float, required=True, metavar="TIME", help="how long the schedule has run")
    add("--failed", action="append", default=[], metavar="ID,ID", help="sensors that no longer work; may be repeated")
    add("--charge", action="append", default=[], metavar="ID=C", help="a measured charge; may be repeated")
    add("--charges", metavar="FILE", help="a table of ids and measured charges")
    add("--charge-columns", metavar="SPEC", help="name that table's columns, as id=Tag,charge=3")
    add("--save-instance", type=output_path, metavar="FILE", help="save the network that the new result belongs to")
    add_run_arguments(parser)
    add("--gap", type=float, default=OPTIMALITY_GAP, metavar="G", help="stop within this relative gap")
    add("--solver", choices=["auto", *SOLVER_NAMES], default="auto", help="the exact pricer")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from colgen.advice.charges import read_charges
    from colgen.advice.replanning import remaining_instance, rest_of
    from colgen.files.instance_json import write
    from colgen.lifetime.solving import solve
    from colgen.lifetime.warmup import warm_up

    warm_up(note)
    clock = Deadline(args.time_limit)
    before = read_with_flags(args, args.result)
    instance = read_instance(args)
    ids, charges = set(instance.arrays.sensor_ids), {}
    if args.charges:
        spelling = {"encoding": args.input_encoding, "decimal": args.input_decimal}
        charges = read_charges(args.charges, instance, columns=args.charge_columns, notify=note, **spelling)
    charges |= dict(map(_charge, args.charge))
    with naming_result(args):
        remaining = remaining_instance(instance, before, args.at, _ids(args.failed, ids), charges)

    def finish(result: Result) -> Result:
        """The saved network has the flags in it already."""
        return result if args.save_instance else with_flags(args, result)

    with until_saved():
        if args.save_instance:  # first, because a checkpoint belongs to it too
            write(remaining, args.save_instance)
        with live_line() as show:
            result = solve(
                remaining,
                warm_start=rest_of(before, args.at),
                time_limit=time_left(args, clock),
                progress=lambda round_: show(progress_line(round_)),
                checkpoint=checkpoint_to(args.output, finish),
                **{key: getattr(args, key) for key in ("gap", "solver", "threads", "seed")},
            )
        note(f"Times count from {args.at:g}, when the old schedule had {max(before.lifetime - args.at, 0):.8g} to go.")
        code = present(args, finish(result))
    if args.output and not args.save_instance:
        note("To verify, export or replan this result, save its network too, with --save-instance FILE.")
    return code


def _ids(texts: list[str], known: Container[str]) -> list[str]:
    """An id may itself hold a comma."""
    return [name for text in texts for name in ([text] if text in known else map(str.strip, text.split(","))) if name]


def _charge(text: str) -> tuple[str, float]:
    if pair := name_and_number(text):
        return pair
    raise InputError(f"expected an id and a number, as in s1=0.5, not {text!r}", "--charge")
