"""colgen summarise"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from colgen.batch.measures import MEASURES
from colgen.cli.common import note, output_path
from colgen.documents.display.tables import FORMATS, Table, format_of, table_file
from colgen.files.atomic import write_atomically


def old_and_new(text: str) -> tuple[str, str]:
    """Both may hold equals signs, as in `mine:grasp k=3=GRASP (k=3)`: the last one outside brackets parts them."""
    old = text.partition("(")[0].rpartition("=")[0]
    if not old.strip():
        raise argparse.ArgumentTypeError(f"expected a name and its label, as in mine:grasp=GRASP, not {text!r}")
    return old.strip(), text[len(old) + 1 :].strip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("batches", nargs="+", metavar="DIR", help="a batch's folder or summary.csv; several are pooled")
    add("--by", default="group", metavar="FACTOR,...", help="a line for each value of these (default: group)")
    add("--across", default="", metavar="FACTOR,...", help="set the values of these side by side, as method")
    add("--show", default="", metavar="MEASURE,...", help=f"any of {', '.join(MEASURES)}")
    add("--deviations", action="store_true", help="put each mean's standard deviation beside it")
    add("--label", type=old_and_new, action="append", metavar="OLD=NEW", help="rename something; may be repeated")
    add("--decimals", type=int, metavar="N", help="the digits after the point in each mean")
    add("--format", choices=FORMATS, help="default: by the ending of -o, or else text")
    add("--shift", type=float, default=1.0, metavar="S", help="of the geometric mean (default: 1)")
    add("--convergence", type=output_path, metavar="PICTURE", help="draw lifetime and bound against seconds")
    add("--quality-profile", type=output_path, metavar="PICTURE", help="draw how near the runs came to the best bound")
    add("--profile", type=output_path, metavar="PICTURE", help="draw how soon the runs proved their answers")
    add("-o", "--output", type=output_path, metavar="FILE", help="save the table")


def run(args: argparse.Namespace) -> int:
    from colgen.analysis.summary import summarise

    layout = {name: getattr(args, name) for name in ("by", "across", "show", "deviations", "decimals", "shift")}
    summary = summarise(args.batches, labels=dict(args.label or ()), **layout)
    form = args.format or format_of(args.output)
    print(FORMATS[form](summary.table), flush=True)
    if form == "csv" and summary.table.note:
        note(summary.table.note)
    contradicted = flag_contradictions(summary.contradictions)
    if args.output:
        save_table(summary.table, args.output, args.format)
    for draw, path in (
        (summary.quality_profile, args.quality_profile),
        (summary.time_profile, args.profile),
        (summary.convergence, args.convergence),
    ):
        if path:
            draw(path)
    return int(contradicted)


def save_table(table: Table, path: Path, form: str | None = None) -> None:
    write_atomically(path, table_file(table, form or format_of(path)))
    if form is None and format_of(path) == "text" and path.suffix.lower() not in ("", ".txt"):
        note(f"{path} holds aligned text. The endings .csv, .md and .tex give those formats.")


def flag_contradictions(found: Sequence[str]) -> bool:
    for sentence in found:
        note(f"CONTRADICTION: {sentence}")
    if found:
        note("One run of each such pair is WRONG. Check both with `colgen verify`, and please report it as a bug.")
    return bool(found)
