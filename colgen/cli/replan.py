"""`colgen replan`."""

import argparse
import contextlib
import re
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING

from colgen.cli.common import add_output_arguments, interpreted_first, note, output_path, until_saved, warn
from colgen.cli.flags import add_flag
from colgen.cli.inputs import condensing, read_instance
from colgen.cli.recorded_flags import earlier_options, read_with_flags, with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.cli.solve import add_solve_arguments, present, solve_settings, solved
from colgen.documents.display.wording import duration_text
from colgen.documents.result import Result
from colgen.errors import InputError
from pricing.support.deadline import Deadline

if TYPE_CHECKING:
    from colgen.advice.replanning.remainder import Remainder
    from colgen.network.instance import Instance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    add = parser.add_argument
    add("--at", required=True, metavar="TIME", help="how long the schedule has run, as in 30d; with --start, a date")
    add("--failed", action="append", default=[], metavar="ID,ID", help="dead sensors and sinks; may be repeated")
    add("--charge", action="append", default=[], metavar="ID=C", help="a measured charge, or 60%%; may be repeated")
    add("--charges", metavar="FILE", help="a table or a log of measured charges or percentages")
    add("--charge-columns", metavar="SPEC", help="name that table's columns, as id=Tag,percent=3,time=1")
    add("--start", metavar="WHEN", help="when the schedule began, as in 2027-03-01T06:00; it places a log's times")
    add("--time-zone", metavar="ZONE", help="of times without an offset, as in Europe/Paris")
    add("--max-changes", type=int, metavar="N", help="change the roles or parents of at most N sensors")
    add("--save-instance", type=output_path, metavar="FILE", help="save the network that the new result belongs to")
    add_flag(parser, "cycle", "default: the old schedule's")
    add_solve_arguments(parser)
    add_output_arguments(parser)
    parser.set_defaults(from_now_on=("links", "link_columns", "min_delivery", "two_way", "both_ways", "retries"))


def run(args: argparse.Namespace) -> int:
    from colgen.advice.replanning.choice import Choice
    from colgen.files.instance_json import write

    clock = Deadline(args.time_limit)
    before = read_with_flags(args, args.result)
    instance = read_instance(args)
    with naming_result(args):
        rest = _remainder(args, instance, before, clock)
    settings = {"warm_start": rest.warm_start, "cycle": args.cycle or before.cycle_period}
    choice = Choice(rest, args.max_changes, solve_settings(args) | settings, clock)
    if args.max_changes is not None:  # the solver's own plans would break the limit
        settings["checkpoint"] = None

    def finish(result: Result) -> Result:
        """The saved network has the flags in it already."""
        return rest.noted(result if args.save_instance else with_flags(args, result))

    with until_saved():
        if args.save_instance:  # first, because a checkpoint belongs to it too
            write(rest.instance, args.save_instance)
        best = solved(args, rest.instance, clock, finish, **settings)
        result = interpreted_first(lambda: choice.chosen(best), clock)
        unit = instance.rates.time_unit
        to_go = duration_text(max(before.lifetime - rest.at, 0), unit)
        left = "no end" if before.status == "unbounded" else f"{to_go} to go"
        note(f"Times count from {duration_text(rest.at, unit, 6)}, when the old schedule had {left}.")
        code = present(args, result)
    if args.output and not args.save_instance:
        note("To verify, export or replan this result, save its network too, with --save-instance FILE.")
    return code


def _remainder(args: argparse.Namespace, instance: "Instance", before: Result, clock: Deadline) -> "Remainder":
    """`instance` has any new links. The old plan ran on those that its result records, or else on the file's own."""
    from colgen.advice.consistency import MismatchError
    from colgen.advice.replanning.remainder import remainder
    from colgen.files.reading import read

    at = _elapsed(args, instance)
    failed = _ids(args.failed, {*instance.arrays.sensor_ids, *instance.arrays.sink_ids})
    charges, earlier = _charges(args, instance, at), None
    options = None if instance.links is None else earlier_options(args, before.read_with)
    if options is not None:
        with contextlib.suppress(InputError):  # as when the old table has only been moved
            earlier = read(args.file, **options)
    if earlier is not None:
        with contextlib.suppress(MismatchError):
            later = instance.rated_links, instance.traffic.retries if instance.traffic else None
            rest = interpreted_first(
                lambda: remainder(earlier, before, at, failed, charges, *later, keeps_rates=False), clock
            )
            note("What is new about the links holds from --at on; until then the schedule ran as it was planned.")
            return rest
    if options is not None:
        warn("The links that the result was made with were not found, so these hold from the start.")
    return interpreted_first(lambda: remainder(instance, before, at, failed, charges), clock)


def _elapsed(args: argparse.Namespace, instance: "Instance") -> float | str:
    from colgen.advice.clock import Clock

    if not re.match(r"\s*\d{4}-\d\d-", args.at):
        return args.at
    if args.start is None:
        raise InputError("a date needs --start, which says when the schedule began", "--at")
    if (at := Clock(args.start, args.time_zone, instance.rates.time_unit).elapsed(args.at, "--at")) < 0:
        raise InputError(f"{args.at} is before the start, {args.start}", "--at")
    return at


def _charges(args: argparse.Namespace, instance: "Instance", at: float | str) -> Mapping[str, float | str]:
    from colgen.advice.replanning.charges import Readings, read_charges, stated_charge

    charges = Readings()
    if args.charges:
        spelling = {"encoding": args.input_encoding, "decimal": args.input_decimal, "ignore": args.input_ignore or ()}
        timing = {"at": at, "start": args.start, "time_zone": args.time_zone}
        with condensing() as notify:
            charges = read_charges(
                args.charges, instance, columns=args.charge_columns, notify=notify, **spelling, **timing
            )
    for name, charge in (stated_charge(text, instance) for text in args.charge):
        charges[name] = charge
        charges.times.pop(name, None)
    return charges


def _ids(texts: list[str], known: Container[str]) -> list[str]:
    """An id may itself hold a comma."""
    return [name for text in texts for name in ([text] if text in known else map(str.strip, text.split(","))) if name]
