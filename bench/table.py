"""A table of targets and measurements, printed as its rows come."""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import colgen
from bench import cases

Row = tuple[str, str, str, bool | None]  # work, target, measured, and whether the target holds, if that can be told
Part = Callable[[float, argparse.Namespace], Iterator[Row]]  # given U in seconds

THREADS = 2
FIRST_DRAW = 101  # the seed of the first fresh draw of a reference network


class SkippedError(Exception):
    """A part cannot run here."""


def require(path: Path) -> Path:
    if not path.exists():
        raise SkippedError(f"{path} is missing; COLGEN_SHARED names the folder of zoo.py and real/")
    return path


def logged(result: colgen.Result) -> colgen.Result:
    bounds = f"{result.lifetime:.7g} to {result.upper_bound:.7g}, gap {result.gap:.2%}"
    print(f"{result.name}: {result.status}, {bounds}, {result.seconds:.2f} s", file=sys.stderr, flush=True)
    return result


def new_parser(description: str, parts: Mapping[str, Part]) -> argparse.ArgumentParser:
    unit = "U is the time that the textbook method takes on Gurobi, with one thread, for paper-s300-t45-r3."
    parser = argparse.ArgumentParser(description=description, epilog=unit)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--unit", type=float, metavar="S", help="take this for U instead of measuring it")
    parser.add_argument("--baseline-cap", type=float, default=60, metavar="S")
    parser.add_argument("--maxi-units", type=float, default=20, metavar="U", help="how long maxi_test_1 runs")
    return parser


def run(parts: Mapping[str, Part], args: argparse.Namespace) -> None:
    cases.warm_up()
    unit = args.unit or cases.baseline(cases.reference("paper-s300-t45-r3"), None).seconds
    print(f"U = {unit:.1f} s{' (given)' if args.unit else ''} on {cases.machine()}\n")
    cases.print_header(["Work", "Target", "Measured", "Holds"])
    for part in args.parts:
        try:
            for *cells, holds in parts[part](unit, args):
                cases.print_row([*cells, {True: "yes", False: "**no**", None: ""}[holds]])
        except SkippedError as reason:
            cases.print_row([part, "", f"skipped: {reason}", ""])
