"""`colgen export`."""

import argparse
import sys

from colgen.cli.common import EXIT_CODES, interpreted_first, note, output_path, warn
from colgen.cli.flags import add_flag
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import adopt_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.errors import InputError
from colgen.files.atomic import write_atomically

TIMETABLES = ("csv", "json")
TIMING = ("start", "time_zone", "cycle", "until", "compact")
FORMATS = (*TIMETABLES, "graphml", "geojson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, optional=True)
    parser.add_argument("--format", choices=FORMATS, help="csv and json are timetables (default: by -o, or csv)")
    parser.add_argument("--start", metavar="WHEN", help="write clock times from then, as in 2027-03-01T06:00")
    parser.add_argument("--time-zone", metavar="ZONE", help="as in Europe/Paris (default: the start's, or the local)")
    add_flag(parser, "cycle")
    parser.add_argument("--until", metavar="TIME", help="write no more than this of the timetable, as in 30d")
    parser.add_argument("--compact", action="store_true", default=None, help="write one cycle and a repeat count")
    parser.add_argument("-o", "--output", type=output_path, metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    from colgen.advice.graphs import geojson, graphml
    from colgen.advice.timetables import Timetable
    from colgen.documents.moves import MobilityResult
    from colgen.documents.plan import Plan
    from colgen.documents.saved import read_saved

    kind = args.format or (args.output.suffix[1:].lower() if args.output else "csv")
    if kind not in FORMATS:
        raise InputError("end the name in .csv, .json, .graphml or .geojson, or give --format", file=args.output)
    if kind in TIMETABLES and args.result is None:
        raise InputError("a timetable needs RESULT.json, straight after FILE; `colgen solve -o` saves one")
    timing = {key: value for key in TIMING if (value := getattr(args, key)) is not None}
    if timing and kind not in TIMETABLES:
        raise InputError(
            "--start, --time-zone, --cycle, --until and --compact go with a timetable, which is csv or json"
        )
    result = read_saved(args.result) if args.result else None
    if isinstance(result, MobilityResult):
        raise InputError("moves cannot be exported; `colgen plot` draws them", file=args.result)
    if result is not None:
        adopt_flags(args, args.result, result.read_with)
    instance = read_instance(args)
    with naming_result(args):
        if result is not None and kind in TIMETABLES:
            timetable = interpreted_first(lambda: Timetable(instance, result, **timing))
            if not (result.periods if isinstance(result, Plan) else result.schedule):
                note(f"The result has no schedule (its status is {result.status}), so no timetable was written.")
                return EXIT_CODES["infeasible"] if result.status == "infeasible" else 2
            content = timetable.to_csv() if kind == "csv" else timetable.to_json()
            for sentence in timetable.remarks():
                note(sentence)
            if args.start and instance.is_seasonal:
                _compare_starts(args.start, args.input_start_date)
        elif isinstance(result, Plan):
            cause = "a plan gives a timetable; for a graph, `colgen periods --save-schedule` saves it as a result"
            raise InputError(cause, file=args.result)
        else:
            content = interpreted_first(lambda: (graphml if kind == "graphml" else geojson)(instance, result))
            lost = [key for key in instance.rule_keys() if key != "min_share"]
            if lost := lost + ["seasons"] * instance.is_seasonal:
                note(f"The graph shows nodes and links, without {', '.join(lost)}. `colgen convert` keeps every key.")
    if args.output:
        write_atomically(args.output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    return 0


def _compare_starts(start: str, start_date: str | None) -> None:
    """A schedule for spring that is started in autumn would not last."""
    from colgen.files.seasons.stamps import start_moment

    if start_date is None:
        note("The seasons count from the timetable's start, which should be the day of their --start-date.")
    elif len({f"{start_moment(text).item():%m-%d}" for text in (start, start_date)}) > 1:
        warn(f"The timetable starts on another day of the year than its seasons, which have --start-date {start_date}.")
