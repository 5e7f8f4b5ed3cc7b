"""Measure the licence-free default against its speed targets, and print the table.

U is the time that the textbook method takes on Gurobi, with one thread, for paper-s300-t45-r3.
"""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import colgen
from bench import cases
from bench.cases import REAL, baseline, fast, names, redrawn, reference

Row = tuple[str, str, str, bool]  # work, target, measured, and whether the target holds
Maker = Callable[[], colgen.Instance]

BEST_PUBLISHED = 24089.86  # for maxi_test_1, by Quentin-BELHADJ/projet-plcapteurs


def is_proved(result: colgen.Result) -> bool:
    return result.status in ("optimal", "infeasible")


def against_textbook(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    ratios, proved = [], True
    for name in names("paper"):
        ours, theirs = cases.typical_fast(reference(name)), baseline(reference(name), args.baseline_cap)
        print(f"{name}: {ours.seconds:.4f} s against {theirs.seconds:.2f} s", file=sys.stderr)
        ratios.append(theirs.seconds / ours.seconds)
        proved &= is_proved(ours)
    mean, least = cases.geometric_mean(ratios), min(ratios)
    work = f"paper-*, one thread, against textbook on Gurobi stopped at {args.baseline_cap:g} s"
    holds = proved and mean >= 200 and least >= 20
    yield work, "200 times in the geometric mean, 20 on each", f"{mean:.0f} times, at least {least:.0f}", holds


def full_design(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    results = [fast(instance, 3600) for _, draws in cases.paper_design() for instance in draws]
    proved, seconds = sum(map(is_proved, results)), [result.seconds for result in results]
    measured = f"{proved} proved in {sum(seconds):.0f} s, the slowest in {max(seconds):.1f} s"
    yield "the paper's design, 180 runs", "all proved", measured, proved == 180


def _alone(make: Maker, cap: float) -> tuple[colgen.Result, float]:
    fast(reference("inner-s100-t60-r3"))
    result = fast(make(), cap)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def within(work: str, makers: list[Maker], units: float, unit: float, gigabytes: float | None = None) -> Row:
    """A run that misses its target gets as long again. Memory is the peak of a fresh process."""
    cap = 2 * units * unit
    if gigabytes is None:
        runs = [(fast(make(), cap), 0.0) for make in makers]
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            runs = list(pool.map(_alone, makers, [cap] * len(makers)))
    results, memory = [result for result, _ in runs], max(peak for _, peak in runs)
    for result in results:
        print(f"{result.name}: {result.status}, gap {result.gap:.1e}, {result.seconds:.2f} s", file=sys.stderr)
    times = sorted(result.seconds / unit for result in results if is_proved(result))
    in_time = sum(time <= units for time in times)
    measured = [f"{in_time} of {len(runs)} in time"] if in_time < len(runs) > 1 else []
    measured += [f"{'up to ' * (len(times) > 1)}{times[-1]:.2g} U"] if times else []
    measured += [f"one {100 * r.gap:.2g}% open after {2 * units:g} U" for r in results if not is_proved(r)]
    target = f"{units:g} U" + (f", {gigabytes:g} GB" if gigabytes else "")
    measured += [f"{memory:.2f} GB"] if gigabytes else []
    return work, target, "; ".join(measured), in_time == len(runs) and memory <= (gigabytes or 0)


def family(name: str, units: float, gigabytes: float | None, unit: float, args: argparse.Namespace) -> Iterator[Row]:
    yield within(f"{name}-*", [partial(reference, each) for each in names(name)], units, unit, gigabytes)
    models = [each for each in names(name) if each != "large-s1000-t300-r3"]  # its draws have a row of their own
    draws = [partial(redrawn, each, args.seed + i) for each in models for i in range(args.draws)]
    if draws:
        yield within(f"{name}-*, {len(draws)} fresh draws", draws, units, unit, gigabytes)


def thousand(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    draws = [partial(redrawn, "large-s1000-t300-r3", args.seed + i) for i in range(5)]
    yield within("five draws of 1,000 sensors, 300 targets, 3 ranges", draws, 1, unit)


def huge(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    make = partial(colgen.generate, 100_000, 30_000, 3, side=500 * 10**0.5, seed=args.seed)
    yield within("100,000 sensors at the density of large-s10000", [make], 4, unit, 4)


def real(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    if not REAL.is_dir():
        print(f"The public files are not in {REAL}, so their rows are left out.", file=sys.stderr)
        return
    settings = {"ranges": [4, 8, 12], "radio_range": 10, "sinks": [(20.5, 15.5)]}
    intel = partial(colgen.read, REAL / "intel-lab/mote_locs.txt", **settings)
    yield within("Intel lab, ranges 4, 8, 12, radio 10", [intel], 0.5, unit)
    yield within("gros_test_1", [partial(colgen.read, REAL / "zones/gros_test_1.txt")], 1, unit)
    result = fast(colgen.read(REAL / "zones/maxi_test_1.txt"), args.maxi_units * unit)
    passed = min((r.seconds / unit for r in result.rounds if r.lifetime > BEST_PUBLISHED), default=float("inf"))
    measured = f"passed after {passed:.2g} U; {result.lifetime:.2f} after {result.seconds / unit:.2g} U, verified"
    yield "maxi_test_1", f"above {BEST_PUBLISHED} in 20 U", f"{measured}; bound {result.upper_bound:.2f}", passed <= 20


PARTS = {
    "paper": against_textbook,
    "design": full_design,
    "sparse": partial(family, "sparse", 0.05, None),
    "inner": partial(family, "inner", 0.5, None),
    "large": partial(family, "large", 0.25, 1),
    "thousand": thousand,
    "huge": huge,
    "real": real,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--baseline-cap", type=float, default=60, metavar="S")
    parser.add_argument("--maxi-units", type=float, default=20, metavar="U", help="how long maxi_test_1 runs")
    parser.add_argument("--draws", type=int, default=2, help="fresh draws for each reference network")
    parser.add_argument("--seed", type=int, default=101, help="of the first fresh draw")
    args = parser.parse_args()
    cases.warm_up()
    unit = baseline(reference("paper-s300-t45-r3"), None).seconds
    print(f"U = {unit:.1f} s on {cases.machine()}\n")
    cases.print_header(["Work", "Target", "Measured", "Holds"])
    for part in args.parts:
        for *cells, holds in PARTS[part](unit, args):
            cases.print_row([*cells, "yes" if holds else "**no**"])


if __name__ == "__main__":
    main()
