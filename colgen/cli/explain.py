"""`colgen explain`."""

import argparse
from collections.abc import Callable
from typing import Any

import msgspec

from colgen.cli.common import (
    EXIT_CODES,
    add_output_arguments,
    deliver,
    interpreted_first,
    live_line,
    output_path,
    time_left,
)
from colgen.cli.flags import add_run_arguments
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import read_with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser)
    add = parser.add_argument
    add(
        "--failures",
        type=int,
        nargs="?",
        const=5,
        metavar="N",
        help="rank the N costliest losses of a sensor or a sink (default: 5)",
    )
    add("--add-sensors", type=int, metavar="N", help="propose positions for N more sensors")
    add("--like", metavar="ID", help="give new sensors this one's roles, radio and battery")
    add("--save-instance", type=output_path, metavar="FILE", help="save the network with the new sensors")
    add_run_arguments(parser)
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from colgen.files.instance_json import write

    _check_flags(args)
    clock = Deadline(args.time_limit)
    result = read_with_flags(args, args.result)
    instance = read_instance(args)
    with clock.catching_interrupts():  # a signal then cannot come between the findings and their file
        with naming_result(args), live_line() as show:
            explanation, studies = interpreted_first(lambda: _findings(args, instance, result, clock, show), clock)
        text = "\n\n".join("\n".join(part.sentences) for part in (explanation, *studies.values()))
        saves = []
        if args.save_instance and "proposal" in studies:
            saves.append(lambda: write(studies["proposal"].applied_to(instance), args.save_instance))
        document = msgspec.structs.asdict(explanation) | studies
        deliver(args, lambda: msgspec.json.encode(document).decode(), text, *saves)
        return EXIT_CODES["interrupted"] if clock.interrupted else 0


def _findings(
    args: argparse.Namespace, instance: Instance, result: Result, clock: Deadline, show: Callable[[str], None]
) -> tuple[Any, dict[str, Any]]:
    from colgen.advice.additions import propose_sensors
    from colgen.advice.explain.explanation import explain
    from colgen.advice.failures import rank_failures

    explanation = explain(instance, result, time_limit=time_left(args, clock))
    studies: dict[str, Any] = {}
    settings: dict[str, Any] = {"threads": args.threads, "seed": args.seed, "progress": show}
    if args.failures is not None and not clock.interrupted:
        limit = time_left(args, clock)
        limit = limit / 2 if limit and args.add_sensors else limit
        studies["failures"] = rank_failures(instance, result, args.failures, time_limit=limit, sinks=True, **settings)
    if args.add_sensors is not None and not clock.interrupted:
        settings |= {"like": args.like, "time_limit": time_left(args, clock)}
        studies["proposal"] = propose_sensors(instance, result, args.add_sensors, **settings)
    return explanation, studies


def _check_flags(args: argparse.Namespace) -> None:
    from colgen.network.values import COUNT

    if args.add_sensors is None and (args.like or args.save_instance):
        raise InputError("--like and --save-instance go with --add-sensors")
    for flag, count in (("--failures", args.failures), ("--add-sensors", args.add_sensors)):
        if count is not None:
            COUNT.check(count, flag)
