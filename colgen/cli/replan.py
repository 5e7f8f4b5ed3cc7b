"""`colgen replan`."""

import argparse
from collections.abc import Container

from colgen.cli.common import add_output_arguments, interpreted_first, note, output_path, until_saved
from colgen.cli.flags import add_flag
from colgen.cli.inputs import condensing, read_instance
from colgen.cli.recorded_flags import read_with_flags, with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.cli.solve import add_solve_arguments, present, solved
from colgen.documents.result import Result
from colgen.documents.wording import duration_text
from pricing.support.deadline import Deadline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    add = parser.add_argument
    add("--at", required=True, metavar="TIME", help="how long the schedule has run, as in 30d")
    add("--failed", action="append", default=[], metavar="ID,ID", help="sensors that no longer work; may be repeated")
    add("--charge", action="append", default=[], metavar="ID=C", help="a measured charge; may be repeated")
    add("--charges", metavar="FILE", help="a table of ids and measured charges")
    add("--charge-columns", metavar="SPEC", help="name that table's columns, as id=Tag,charge=3")
    add("--save-instance", type=output_path, metavar="FILE", help="save the network that the new result belongs to")
    add_flag(parser, "cycle", "default: the old schedule's")
    add_solve_arguments(parser)
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from colgen.advice.replanning.charges import read_charges, stated_charge
    from colgen.advice.replanning.remainder import remainder
    from colgen.files.instance_json import write

    clock = Deadline(args.time_limit)
    before = read_with_flags(args, args.result)
    instance = read_instance(args)
    ids, unit, charges = set(instance.arrays.sensor_ids), instance.rates.time_unit, {}
    if args.charges:
        spelling = {"encoding": args.input_encoding, "decimal": args.input_decimal, "ignore": args.input_ignore or ()}
        with condensing() as notify:
            charges = read_charges(args.charges, instance, columns=args.charge_columns, notify=notify, **spelling)
    charges |= dict(stated_charge(text, instance) for text in args.charge)
    with naming_result(args):
        rest = interpreted_first(lambda: remainder(instance, before, args.at, _ids(args.failed, ids), charges), clock)

    def finish(result: Result) -> Result:
        """The saved network has the flags in it already."""
        return rest.noted(result if args.save_instance else with_flags(args, result))

    with until_saved():
        if args.save_instance:  # first, because a checkpoint belongs to it too
            write(rest.instance, args.save_instance)
        result = solved(args, rest.instance, clock, finish, warm_start=rest.warm_start, cycle=args.cycle or rest.cycle)
        to_go = duration_text(max(before.lifetime - rest.at, 0), unit)
        left = "no end" if before.status == "unbounded" else f"{to_go} to go"
        note(f"Times count from {duration_text(rest.at, unit, 6)}, when the old schedule had {left}.")
        code = present(args, result)
    if args.output and not args.save_instance:
        note("To verify, export or replan this result, save its network too, with --save-instance FILE.")
    return code


def _ids(texts: list[str], known: Container[str]) -> list[str]:
    """An id may itself hold a comma."""
    return [name for text in texts for name in ([text] if text in known else map(str.strip, text.split(","))) if name]
