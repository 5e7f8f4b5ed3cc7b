"""`colgen tidy`."""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from colgen.cli.common import EXIT_CODES, add_output_arguments, deliver, interpreted_first, note, time_left, until_saved
from colgen.cli.flags import add_flag
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import read_with_flags, with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.cli.solve import present, retries_lines
from colgen.documents.display.wording import duration_text
from colgen.documents.result import Result, cycle_sentence
from pricing.support.deadline import Deadline

if TYPE_CHECKING:
    from colgen.network.instance import Instance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    add = parser.add_argument_group("limits, which may cost lifetime").add_argument
    add("--min-slot", metavar="T", help="allow no shorter slot")
    add("--max-slots", type=int, metavar="K", help="allow no more slots")
    add("--max-parents", type=int, metavar="K", help="let no sensor send to more nodes in the whole schedule")
    add("--max-hops", type=int, metavar="H", help="let no bit take more hops to a sink")
    add_flag(parser, "time_limit")
    add_flag(parser, "seed", default=0)
    add_output_arguments(parser)
    parser.set_defaults(in_place="result")


def run(args: argparse.Namespace) -> int:
    from colgen.advice.tidy.passes import tidy

    clock = Deadline(args.time_limit)
    before = read_with_flags(args, args.result)
    instance = read_instance(args)
    with until_saved(), naming_result(args):
        limits = {key: getattr(args, key) for key in ("min_slot", "max_slots", "max_parents", "max_hops", "seed")}
        after = interpreted_first(lambda: tidy(instance, before, **limits, time_limit=time_left(args, clock)), clock)
        return _present(args, instance, before, with_flags(args, after))


def _present(args: argparse.Namespace, instance: "Instance", before: Result, after: Result) -> int:
    from colgen.advice.tidy.costs import INTERRUPTED
    from colgen.advice.tidy.slot_order import wake_ups

    if after.status == "infeasible":
        return present(args, after)
    for text in after.notes:
        note(text)
    same = (after.lifetime, after.status) == (before.lifetime, before.status)
    lifetime = f"{duration_text(after.lifetime, after.time_unit)} ({after.status})"
    lines = [
        f"Lifetime {after.status if after.status == 'unbounded' else lifetime}, "
        + ("unchanged" if same else f"was {duration_text(before.lifetime, before.time_unit)} ({before.status})"),
        *retries_lines(after),
        f"  slots     {len(after.schedule):,}, were {len(before.schedule):,}",
        f"  wake-ups  {wake_ups(after.schedule):,}, were {wake_ups(before.schedule):,}",
    ]
    flows = [sum(len(slot.flows or ()) for slot in result.schedule) for result in (after, before)]
    lines += [f"  flows     {flows[0]:,}, were {flows[1]:,}"] if flows[1] else []
    if args.max_parents or args.max_hops:
        lines += interpreted_first(lambda: list(_routes(instance, after, before)))
    lines += [cycle_sentence(after.cycle, after.time_unit)] if after.cycle else []
    deliver(args, after.to_json, "\n".join(lines))
    if not args.output and not args.json:
        note("Nothing was saved; -o FILE saves the tidied result.")
    return EXIT_CODES["interrupted"] if INTERRUPTED in after.notes else 0


def _routes(instance: "Instance", after: Result, before: Result) -> Iterator[str]:
    from colgen.advice.tidy.parents.usage import Usage
    from colgen.lifetime.usage.view import ScheduleView
    from colgen.network.compiled import compile_network

    if after.schedule:
        network = compile_network(instance)
        now, then = (Usage(ScheduleView(network, result.schedule)) for result in (after, before))
        hops = [f"up to {each.most_hops:,.0f}" if each.most_hops < math.inf else "in circles" for each in (now, then)]
        yield f"  parents   up to {now.most_parents:,}, were up to {then.most_parents:,}"
        yield f"  hops      {hops[0]}, were {hops[1]}"
