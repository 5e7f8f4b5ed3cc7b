"""colgen verify"""

import argparse
import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import colgen
from colgen.cli.flags import add_flag
from colgen.cli.inputs import condensing, read_instance, reading_options
from colgen.cli.recorded_flags import adopt_flags, record_in
from colgen.cli.results import add_result_arguments
from colgen.documents.display.wording import counted, duration_text

_MOST_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "result, purchase, period plan or set of moves")
    parser.add_argument("--bound", action="store_true", help="also prove the bound again")
    add_flag(parser, "time_limit", "a check or a proof that it cuts short fails")
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run(args: argparse.Namespace) -> int:
    from colgen.files.syntax.json_input import load_json

    document = load_json(args.result)
    adopt_flags(args, args.result, record_in(document, args.result))
    kind = str(document.get("format")).partition("/")[0] if isinstance(document, dict) else ""
    if kind.startswith("colgen-plan"):
        plan = colgen.read_plan(args.result)
        faults, proved, verdict = _check_other(args, partial(colgen.verify_plan, read_instance(args)), plan)
    elif kind.startswith("colgen-purchase"):
        faults, proved, verdict = _check_purchase(args, document)
    elif kind.startswith("colgen-moves"):
        scenario, moves = colgen.read_scenario(args.file), colgen.read_moves(args.result)
        faults, proved, verdict = _check_other(args, partial(colgen.verify_moves, scenario), moves)
    else:
        faults, proved, verdict = _check_schedule(args, document)
    if args.json:
        print(json.dumps({"ok": not faults, "bound_proved": proved, "faults": faults}))
    elif faults:
        print(f"{args.result} fails the check:", *faults[:_MOST_SHOWN], sep="\n  ")
        if len(faults) > _MOST_SHOWN:
            print(f"  and {len(faults) - _MOST_SHOWN:,} more; --json lists them all")
    else:
        print(verdict)
    return 1 if faults else 0


def _check_other(
    args: argparse.Namespace, check: Callable[..., list[str]], saved: "colgen.Plan | colgen.MobilityResult"
) -> tuple[list[str], bool, str]:
    """A plan or moves. An empty one would pass whatever the network, so infeasibility is always proved."""
    bound = args.bound or saved.status == "infeasible"
    faults = check(saved, bound=bound, time_limit=args.time_limit)
    if saved.status == "infeasible":
        verdict = "It is proved that no solution exists."
    else:
        found = "holds no placement" if saved.energy is None else "is feasible and its figures are right"
        verdict = f"The result {found}. Its bound {'is proved' if bound else 'was not checked; --bound does that'}."
    return faults, bound and not faults, verdict


def _check_purchase(args: argparse.Namespace, document: Any) -> tuple[list[str], bool, str]:
    from colgen.documents.purchase import purchase_from_document
    from colgen.files.syntax.text import naming

    with naming(args.result):
        purchase = purchase_from_document(document)
    with condensing() as notify:
        site = colgen.read_site(args.file, notify=notify, **reading_options(args))
    report = colgen.verify_purchase(site, purchase, bound=args.bound, time_limit=args.time_limit)
    loss = f", after the loss of any one {purchase.survive} too" if purchase.survive else ""
    goal, claim = (
        duration_text(purchase.goal, purchase.time_unit),
        f"The lower bound {purchase.money(purchase.lower_bound)}",
    )
    if purchase.status == "infeasible":
        lifetime = duration_text(purchase.lifetime, purchase.time_unit)
        lines = [f"It is proved that nothing on the list reaches {goal}{loss}."]
        lines += [f"The list can give {lifetime}. That it gives no more was not checked."] * bool(purchase.result)
    else:
        lines = ["The result holds no purchase."]
        if purchase.price is not None:
            lines = [f"The purchase costs {purchase.money(purchase.price)} and reaches {goal}{loss}."]
        lines.append(f"{claim} is proved." if args.bound else f"{claim} was not checked; --bound does that.")
    lines.append("Prices are those of the list in the result. Its other goals and lifetimes were not checked.")
    return report.faults, report.bound_proved, "\n".join(lines)


def _check_schedule(args: argparse.Namespace, document: Any) -> tuple[list[str], bool, str]:
    from colgen.checking.lifetime.result import verify
    from colgen.documents.result_json import result_from_document
    from colgen.files.syntax.text import naming

    with naming(args.result):
        result = result_from_document(document)
    report = verify(read_instance(args), result, bound=args.bound, time_limit=args.time_limit)
    if result.status == "infeasible":
        is_priced = result.prices or any(entry.prices for entry in result.season_prices)
        why = "its harvest sustains no configuration" if is_priced else "no configuration exists"
        why = "no schedule keeps the shares" if result.share_prices else why
        verdict = f"The network is infeasible: {why}."
    elif result.status == "unbounded":
        on_mains = any(slot.duration == math.inf for slot in result.schedule)
        how = "sensors on mains run it" if on_mains else "the network's harvest lets it repeat"
        verdict = f"The schedule is feasible, and {how} without end."
    else:
        unit = f" {result.time_unit}" if result.time_unit else ""
        claim = f"The upper bound {result.upper_bound:.8g}{unit}"
        verdict = f"The schedule is feasible and lasts {result.lifetime:.8g}{unit}.\n"
        if result.upper_bound == math.inf:
            verdict += "It claims no upper bound."
        else:
            verdict += f"{claim} is proved." if args.bound else f"{claim} was not checked; --bound does that."
    if result.rules:
        verdict += f"\nThis assumes the {counted(len(result.rules), 'rule')} that the result lists."
    return report.faults, report.bound_proved, verdict
