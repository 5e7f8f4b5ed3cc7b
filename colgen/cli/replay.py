"""`colgen replay`."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from colgen.cli.common import add_output_arguments, deliver, output_path, time_left
from colgen.cli.flags import add_flag
from colgen.cli.inputs import read_instance
from colgen.cli.recorded_flags import adopt_flags
from colgen.cli.results import add_result_arguments
from colgen.errors import InputError
from pricing.support.deadline import Deadline

if TYPE_CHECKING:
    from colgen.documents.replay import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "result or period plan, which may have been made for other conditions")
    add = parser.add_argument
    add_flag(parser, "cycle", "default: the result's own")
    add("--until", metavar="TIME", help="replay no more than this, as in 3y")
    add("--next-hop-only", action="store_true", help="let each sensor send all its bits to its exported next_hop")
    add("--harvest-factor", type=float, default=1.0, metavar="F", help="multiply every harvest, as 0.7 for a dark year")
    add("--plot", type=output_path, metavar="FILE", help="draw the charges, as .png, .svg or .pdf")
    add_flag(parser, "time_limit")
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from colgen.advice.replaying import replay
    from colgen.documents.moves import MobilityResult
    from colgen.documents.replay import summarise_replay
    from colgen.documents.saved import read_saved

    clock = Deadline(args.time_limit)
    if args.plot:
        from colgen.report.pictures import picture_format

        picture_format(args.plot)
    saved = read_saved(args.result)
    if isinstance(saved, MobilityResult):
        raise InputError("moves cannot be replayed; `colgen plot` draws them", file=args.result)
    adopt_flags(args, args.result, saved.read_with, may_differ=True)
    options = {key: getattr(args, key) for key in ("cycle", "until", "next_hop_only", "harvest_factor")}
    outcome = replay(read_instance(args), saved, **options, time_limit=time_left(args, clock))
    summary = summarise_replay(outcome)
    text = "\n".join([f"{summary.headline}, {summary.proof}", *summary.remarks])
    deliver(args, outcome.to_json, text, *([partial(_save_plot, outcome, args.plot)] if args.plot else []))
    return 0


def _save_plot(outcome: "Replay", path: str) -> None:
    from matplotlib.figure import Figure

    from colgen.report.pictures import save_picture
    from colgen.report.replays import draw_replay

    figure = Figure(figsize=(8.5, 4.6), layout="constrained")
    draw_replay(outcome, figure.subplots())
    save_picture(figure, path)
