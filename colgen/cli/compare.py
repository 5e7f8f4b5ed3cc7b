"""colgen compare"""

import argparse
import os
from functools import partial
from pathlib import Path

from colgen.analysis.comparing import SETTINGS, compare_networks
from colgen.cli.batch import FAILURES_SHOWN, showing_progress
from colgen.cli.common import EXIT_CODES, deliver, live_line, note, output_path, until_saved
from colgen.cli.flags import add_alternatives, add_flag
from colgen.cli.inputs import add_shared_batch_arguments, read_instance, reading_options
from colgen.cli.period_flags import add_period_arguments, model_settings, run_settings
from colgen.cli.summarise import flag_contradictions
from colgen.documents.comparison import Comparison, Comparisons, comparison_table, comparisons_table
from colgen.documents.display.tables import FORMAT_BY_ENDING, FORMATS, Table
from colgen.errors import InputError
from colgen.files.atomic import write_atomically
from colgen.lifetime.warmup import warm_up
from colgen.periods.comparison import DEFAULT_SECONDS, ROWS, compare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_flag(parser, "periods")
    add_alternatives(parser, "period_length")
    add("--methods", default=",".join(ROWS), metavar="M,M", help="the rows (default: %(default)s)")
    add("--plot", type=output_path, metavar="PICTURE", help="draw lifetime and solving time against the period length")
    add("--format", choices=FORMATS, default="text", help="of the table that is printed")
    add("--csv", type=output_path, metavar="FILE", help="save the table as CSV; -o does so as .csv, .md or .tex")
    add_period_arguments(parser, several_models=True)
    batch = parser.add_argument_group("several networks or models: name more files, a folder or an experiment")
    batch.add_argument("--batch", metavar="DIR", help="keep the runs in this folder, and resume from it")
    add_shared_batch_arguments(batch)
    parser.set_defaults(time_limit=DEFAULT_SECONDS, model=["auto"], more_files=[])
    parser.epilog = f"The time limit is for each run, and is {DEFAULT_SECONDS:g} s by default."


def run(args: argparse.Namespace) -> int:
    methods = [name.strip() for name in args.methods.split(",")]
    tables: dict[Path, str] = {args.csv: "csv"} if args.csv else {}
    if args.output and args.output.suffix.lower() in FORMAT_BY_ENDING:
        tables[args.output], args.output = FORMAT_BY_ENDING[args.output.suffix.lower()], None
    if args.plot:
        from colgen.report.pictures import picture_format

        picture_format(args.plot)
    several = args.more_files or len(args.model) > 1 or os.path.isdir(args.file) or args.file.lower().endswith(".toml")
    if several or args.batch or args.jobs is not None or args.scheduler or args.vary:
        return _compare_in_a_batch(args, methods, tables)
    instance = read_instance(args)
    warm_up(note)
    settings = model_settings(args) | run_settings(args) | {"model": args.model[0]}
    with until_saved():
        with live_line() as show:
            comparison = compare(instance, methods=methods, progress=show, notify=note, **settings)
        for text in dict.fromkeys(text for plan in comparison.plans.values() for text in plan.notes):
            note(f"Note: {text}")
        _deliver(args, comparison, comparison_table(comparison), tables)
    return EXIT_CODES.get(comparison.status, 0)


def _compare_in_a_batch(args: argparse.Namespace, methods: list[str], tables: dict[Path, str]) -> int:
    for path in (path for path in args.more_files if not os.path.lexists(path)):
        raise InputError("there is no such file or folder", file=path)
    names = *SETTINGS, "periods", "model", "jobs", "scheduler", "vary"
    settings = {name: getattr(args, name) for name in names}
    settings["period_length"] = args.period_length or []
    settings |= {name: dict(settings[name]) for name in ("sampling", "solver_params") if settings[name]}
    with showing_progress() as progress:
        found = compare_networks(
            [args.file, *args.more_files],
            args.batch,
            methods=methods,
            read=reading_options(args),
            progress=progress,
            notify=note,
            **settings,
        )
    with until_saved():
        for sentence in found.failures[:FAILURES_SHOWN]:
            note(sentence)
        contradicted = flag_contradictions(found.contradictions)
        _deliver(args, found, comparisons_table(found), tables)
    return EXIT_CODES.get(found.status, int(contradicted or bool(found.failures)))


def _deliver(args: argparse.Namespace, found: Comparison | Comparisons, table: Table, files: dict[Path, str]) -> None:
    def text(form: str) -> str:
        if form == "csv":
            return found.to_csv().removesuffix("\n")
        return FORMATS[form](table._replace(note="") if form == "text" else table)

    if args.format == "text" and not args.json:
        note(table.note)  # apart, since programs read a row from each line of the output
    saves = [partial(write_atomically, path, text(form) + "\n") for path, form in files.items()]
    saves += [partial(_draw, found, args.plot)] if args.plot else []
    deliver(args, found.to_json, text(args.format), *saves)


def _draw(found: Comparison | Comparisons, path: Path) -> None:
    from colgen.report.comparisons import comparison_figure, ratios_figure
    from colgen.report.paper.style import save_for_paper
    from colgen.report.pictures import save_picture

    if isinstance(found, Comparison):
        save_picture(comparison_figure(found), path)
    else:
        save_for_paper(ratios_figure(found), path)
