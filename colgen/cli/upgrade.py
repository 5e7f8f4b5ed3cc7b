"""`colgen upgrade`."""

import argparse
from collections.abc import Iterator
from functools import partial

from colgen.cli.common import (
    EXIT_CODES,
    add_output_arguments,
    deliver,
    interpreted_first,
    live_line,
    note,
    output_path,
    time_left,
    until_saved,
)
from colgen.cli.flags import add_flag, add_run_arguments
from colgen.cli.inputs import add_table_arguments, condensing, reading_options
from colgen.cli.recorded_flags import checkpoint_to, with_flags
from colgen.documents.display.wording import counted, duration_text, printable
from colgen.documents.purchase import Purchase, Standing, Step, price_gap, shopping_list, summarise_purchase
from colgen.documents.result import OPTIMALITY_GAP
from colgen.files.notes import WARNING
from pricing.support.deadline import Deadline

STEPS_IN_A_PLOT = 8
MOST_IDS = 30  # of one line of the shopping list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", default="", metavar="FILE", help="the network; leave it out to design one from nothing")
    add("--goal", required=True, metavar="TIME", help="how long the network must last, as in 3y")
    add("--offers", required=True, metavar="FILE", help="the price list, as JSON or as any table")
    add("--offer-columns", metavar="SPEC", help="name that table's columns, as name=Item,price=3")
    add("--survive", choices=("sensor", "sink"), help="reach the goal after the loss of any one of these too")
    add("--save-instance", type=output_path, metavar="FILE", help="save the upgraded network")
    add("--plot", type=output_path, metavar="FILE", help="draw price against lifetime, as .png, .svg or .pdf")
    add("--steps", type=int, metavar="N", help=f"price so many more goals (default: {STEPS_IN_A_PLOT} for a plot)")
    add_flag(parser, "cycle")
    add_run_arguments(parser)
    add_flag(parser, "gap", "between the price and its bound", default=OPTIMALITY_GAP)
    add_output_arguments(parser)
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from colgen.advice.upgrade.upgrading import upgrade
    from colgen.files.offers.price_list import read_offers
    from colgen.files.reading import read_site

    clock = Deadline(args.time_limit)
    if args.plot:
        from colgen.report.pictures import picture_format

        picture_format(args.plot)
    args.file = args.file or args.input_targets or ""
    with condensing() as notify:
        site = read_site(args.file or None, notify=notify, **reading_options(args))
    with condensing() as notify:
        spelling = {"encoding": args.input_encoding, "decimal": args.input_decimal, "ignore": args.input_ignore or ()}
        offers = read_offers(args.offers, site, columns=args.offer_columns, notify=notify, **spelling)
    settings = {name: getattr(args, name) for name in ("goal", "survive", "cycle", "gap", "threads", "seed")}
    settings["steps"] = STEPS_IN_A_PLOT * bool(args.plot) if args.steps is None else args.steps
    with until_saved():
        with live_line() as show:
            search = partial(upgrade, site, offers=offers, checkpoint=checkpoint_to(args), **settings)
            search = partial(search, progress=lambda standing: show(_progress_line(standing)))
            purchase = with_flags(args, interpreted_first(lambda: search(time_limit=time_left(args, clock)), clock))
        saves = partial(_save_instance, args, purchase), partial(_save_plot, args, purchase)
        deliver(args, purchase.to_json, "\n".join(_summary(purchase)), *saves)
    return EXIT_CODES.get(purchase.status, 0)


def _save_instance(args: argparse.Namespace, purchase: Purchase) -> None:
    from colgen.files.instance_json import write

    if args.save_instance and purchase.price is None:
        note(f"No purchase was found, so {args.save_instance} was not written.")
    elif args.save_instance:
        write(purchase.instance, args.save_instance)


def _save_plot(args: argparse.Namespace, purchase: Purchase) -> None:
    if args.plot:
        from colgen.report.pictures import save_picture
        from colgen.report.purchases import purchase_figure

        save_picture(purchase_figure(purchase), args.plot)


def _progress_line(standing: Standing) -> str:
    price, bound = standing.price, standing.lower_bound
    figures = f"price {'none yet' if price is None else f'{price:.8g}'}  bound {bound:.8g}"
    return f"{standing.seconds:6.1f} s  trial {standing.trials}  {figures}  gap {100 * price_gap(price, bound):.3g}%"


def _summary(purchase: Purchase) -> Iterator[str]:
    summary = summarise_purchase(purchase)
    yield summary.headline + ("." if purchase.status == "infeasible" else f", {summary.proof}")
    for name, count, price, ids in shopping_list(purchase):
        places = ", ".join(map(printable, ids[:MOST_IDS]))
        places += f" and {count - MOST_IDS:,} more (see --json)" if count > MOST_IDS else ""
        yield f"  {count:,} x {printable(name)}, {purchase.money(price)}: {places}"
    summary.facts["Time"] += f", {counted(purchase.trials, 'trial')}"
    yield from (f"  {label.lower():12} {text}" for label, text in summary.facts.items())
    for step in purchase.curve if len(purchase.curve) > 1 else ():
        yield f"  to last {duration_text(step.goal, purchase.time_unit, 4)}: {_price_of(step, purchase)}"
    yield from (f"{WARNING}{remark}" for remark in summary.remarks)


def _price_of(step: Step, purchase: Purchase) -> str:
    if price_gap(step.price, step.lower_bound) <= OPTIMALITY_GAP:
        return "out of reach" if step.price is None else purchase.money(step.price)
    found = "nothing found" if step.price is None else purchase.money(step.price)
    return f"{found} (at least {purchase.money(step.lower_bound)})"
