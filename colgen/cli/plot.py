"""colgen plot"""

import argparse
import warnings
from functools import partial
from typing import TYPE_CHECKING

from colgen.cli.common import interpreted_first, note, output_path
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import adopt_flags
from colgen.cli.results import add_result_arguments, naming_result
from colgen.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from colgen.documents.moves import MobilityResult

DPI_LIMITS = (30, 600)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "result, purchase, period plan or set of moves")
    parser.add_argument("-o", "--output", type=output_path, required=True, metavar="FILE", help="a .png, .svg or .pdf")
    parser.add_argument("--show", metavar="PANEL,PANEL", help="any of network, timeline, charge, bounds and periods")
    parser.add_argument("--at", metavar="TIME", help="the moment that the network shows, as in 30d (default: 0)")
    parser.add_argument("--dpi", type=int, default=150, metavar="N", help="dots per inch (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    from colgen.documents.moves import MobilityResult
    from colgen.documents.result_json import is_purchase
    from colgen.documents.saved import saved_in
    from colgen.files.syntax.json_input import load_json
    from colgen.report.pictures import picture_format, save_picture
    from colgen.report.plots import overview

    picture_format(args.output)
    if not DPI_LIMITS[0] <= args.dpi <= DPI_LIMITS[1]:
        raise InputError(f"must be from {DPI_LIMITS[0]} to {DPI_LIMITS[1]}, not {args.dpi}", "--dpi")
    document = load_json(args.result)
    with naming_result(args):
        if is_purchase(document) and not args.show and args.at is None:
            figure = _purchase_figure(document, args.result)
        elif isinstance(saved := saved_in(document, args.result), MobilityResult):
            figure = _moves_figure(args, saved)
        else:
            adopt_flags(args, args.result, saved.read_with)
            panels = [name.strip() for name in args.show.split(",")] if args.show else None
            figure = interpreted_first(partial(overview, read_instance(args), saved, panels, at=args.at or 0.0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        save_picture(figure, args.output, args.dpi)
    if any("Glyph" in str(warning.message) for warning in caught):
        note("The font lacks some letters of the names. Set font.family in a matplotlibrc, or use `colgen report`.")
    note(f"Wrote {args.output}")
    return 0


def _purchase_figure(document: object, path: str) -> "Figure":
    """Price against lifetime. With --show or --at, the purchase's schedule is drawn instead."""
    from colgen.documents.purchase import purchase_from_document
    from colgen.files.syntax.text import naming
    from colgen.report.purchases import purchase_figure

    with naming(path):
        return purchase_figure(purchase_from_document(document))


def _moves_figure(args: argparse.Namespace, result: "MobilityResult") -> "Figure":
    from matplotlib.figure import Figure

    from colgen.documents.scenario import read_scenario
    from colgen.report.plots import plot_moves

    if args.show or args.at is not None:
        raise InputError("moves have one picture, so --show and --at do not apply")
    figure = Figure(figsize=(7, 7.4), layout="constrained")
    plot_moves(read_scenario(args.file), result, figure.subplots())
    return figure
