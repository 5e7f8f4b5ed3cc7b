"""`colgen export`."""

import argparse
import sys

from colgen.cli.common import EXIT_CODES, note, output_path
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import read_with_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.errors import InputError
from colgen.files.atomic import write_atomically

TIMETABLES = ("csv", "json")
FORMATS = (*TIMETABLES, "graphml", "geojson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, optional=True)
    parser.add_argument("--format", choices=FORMATS, help="csv and json are timetables (default: by -o, or csv)")
    parser.add_argument("-o", "--output", type=output_path, metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    from colgen.advice.graphs import geojson, graphml
    from colgen.advice.timetables import timetable_csv, timetable_json
    from colgen.lifetime.warmup import warm_up

    kind = args.format or (args.output.suffix[1:].lower() if args.output else "csv")
    if kind not in FORMATS:
        raise InputError("end the name in .csv, .json, .graphml or .geojson, or give --format", file=args.output)
    if kind in TIMETABLES and args.result is None:
        raise InputError("a timetable needs RESULT.json, straight after FILE; `colgen solve -o` saves one")
    warm_up(note)
    result = read_with_flags(args, args.result) if args.result else None
    instance = read_instance(args)
    with naming_result(args):
        if result is not None and kind in TIMETABLES:
            content = (timetable_csv if kind == "csv" else timetable_json)(instance, result)
            if not result.schedule:
                note(f"The result has no schedule (its status is {result.status}), so no timetable was written.")
                return EXIT_CODES["infeasible"] if result.status == "infeasible" else 2
        else:
            content = (graphml if kind == "graphml" else geojson)(instance, result)
    if args.output:
        write_atomically(args.output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    return 0
