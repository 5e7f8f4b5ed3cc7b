"""colgen compare"""

import argparse
from functools import partial

from colgen.cli.common import EXIT_CODES, deliver, live_line, note, output_path, until_saved
from colgen.cli.inputs import read_instance
from colgen.cli.period_flags import add_period_arguments, model_settings, run_settings
from colgen.documents.comparison import Comparison
from colgen.files.atomic import write_atomically
from colgen.lifetime.warmup import warm_up
from colgen.periods.comparison import DEFAULT_SECONDS, ROWS, compare

# By the field of a row: its heading and its format.
_COLUMNS = {
    "method": ("Method", ""),
    "status": ("Status", ""),
    "covered_lifetime": ("Covered lifetime", ".7g"),
    "energy": ("Energy", ".8g"),
    "unmet_percent": ("Unmet %", ".2f"),
    "mean_awake": ("Awake", ".2f"),
    "objective": ("Objective", ".10g"),
    "gap": ("Gap", ".2%"),
    "seconds": ("Seconds", ".2f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--periods", type=int, metavar="T", help="how many periods")
    parser.add_argument("--methods", default=",".join(ROWS), metavar="M,M", help="the rows (default: %(default)s)")
    parser.add_argument("--csv", type=output_path, metavar="FILE", help="save the table as CSV, as does -o FILE.csv")
    add_period_arguments(parser)
    parser.set_defaults(time_limit=DEFAULT_SECONDS)
    parser.epilog = f"The time limit is for each method, and is {DEFAULT_SECONDS:g} s by default."


def run(args: argparse.Namespace) -> int:
    instance, methods = read_instance(args), [name.strip() for name in args.methods.split(",")]
    tables = [args.csv] if args.csv else []
    if args.output and args.output.suffix.lower() == ".csv":
        tables, args.output = [*tables, args.output], None
    warm_up(note)
    settings = model_settings(args) | run_settings(args)
    with until_saved():
        with live_line() as show:
            comparison = compare(instance, methods=methods, progress=show, **settings)
        for text in dict.fromkeys(text for plan in comparison.plans.values() for text in plan.notes):
            note(f"Note: {text}")
        saves = [partial(write_atomically, path, comparison.to_csv()) for path in tables]
        deliver(args, comparison.to_json, _table(comparison), *saves)
    return EXIT_CODES.get(comparison.status, 0)


def _table(comparison: Comparison) -> str:
    columns = []
    for field, (heading, spec) in _COLUMNS.items():
        values = [getattr(row, field) for row in comparison.rows]
        cells = [heading, *("-" if value is None else format(value, spec) for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if spec else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(line) for line in zip(*columns, strict=True))
