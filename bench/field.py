"""Measure what makes a plan hold in the field against its targets, on two threads, and print the table.

Every schedule is checked. The meshes are made up, and `--seed` draws others.
"""

import argparse
import csv
import statistics
import sys
from collections.abc import Iterator

from msgspec.structs import replace

import colgen
from bench import cases, seasons, table
from bench.cases import checked, fast
from bench.meshes import mesh
from bench.replaying import replays
from bench.table import THREADS, Row

RETRIES = cases.ROOT / "instances" / "retries"
KINDS = "one-way", "acknowledged"


def retries(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    errors = []
    for row in csv.DictReader((RETRIES / "optima.csv").read_text().splitlines()):
        result = fast(instance := colgen.read(RETRIES / row["file"]), threads=THREADS)
        is_proved = result.status == "optimal" and colgen.verify(instance, result, bound=True).bound_proved
        errors.append(abs(result.lifetime / float(row["lifetime"]) - 1) if is_proved else float("inf"))
    measured = f"{sum(error <= 1e-6 for error in errors)} of {len(errors)}, off by up to {max(errors):.1e}"
    yield "the networks of instances/retries", "proved, to 1e-6", measured, max(errors) <= 1e-6


def _typical_seconds(instance: colgen.Instance) -> float:
    """The median of three. Each solves a copy, since an instance keeps its tables."""
    results = [colgen.solve(instance.replace(), threads=THREADS) for _ in range(3)]
    if checked(instance, results[0]).status != "optimal":
        raise AssertionError(f"{instance.name}: {results[0]}")
    return statistics.median(result.seconds for result in results)


def routing(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    ratios, slowest = [], 0.0
    for seed in range(args.seed, args.seed + 3):
        lossless = mesh(2500, seed, None)
        without = _typical_seconds(lossless)
        for kind in KINDS:
            seconds = _typical_seconds(lossless.replace(traffic=replace(lossless.traffic, retries=kind)))
            print(f"{lossless.name}: {seconds:.3f} s {kind}, {without:.3f} s without", file=sys.stderr)
            ratios.append(seconds / without)
            slowest = max(slowest, seconds)
    measured = f"{min(ratios):.2f} to {max(ratios):.2f} times, in up to {slowest / unit:.2g} U"
    work = "always-on routing with both kinds of retries, three meshes of 2,500 sensors"
    yield work, "at most twice the time without", measured, max(ratios) <= 2


def _kept_share(instance: colgen.Instance, most_parents: int) -> float:
    """Of the proved bound. The parents are counted from the flows, apart from tidying's own count."""
    result = fast(instance, threads=THREADS)
    tidied = checked(instance, colgen.tidy(instance, result, max_parents=most_parents))
    senders = [sender for sender, _ in {flow[:2] for slot in tidied.schedule for flow in slot.flows}]
    if max(map(senders.count, senders)) > most_parents:
        raise AssertionError(f"{instance.name}: a sensor has too many parents")
    print(f"{instance.name}: {tidied.notes[-1]}", file=sys.stderr)
    return tidied.lifetime / result.upper_bound


def parents(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    meshes = [mesh(80, args.seed + i, (*KINDS, None)[i % 3]) for i in range(9)]
    meshes += [colgen.read(RETRIES / "retries-3.json"), colgen.read(cases.ROOT / "tests/advice/networks/mesh.json")]
    for most, networks, target in ((2, meshes, 0.95), (1, meshes[:3], None)):
        shares = [_kept_share(instance, most) for instance in networks]
        measured = f"at least {min(shares):.1%}, {statistics.fmean(shares):.1%} in the mean"
        wanted, holds = (f"at least {target:.0%} of the optimum", min(shares) >= target) if target else ("", None)
        yield f"`--max-parents {most}` on {len(networks)} meshes, most of 80 sensors", wanted, measured, holds


PARTS = {"retries": retries, "routing": routing, "parents": parents, "replay": replays}
PARTS |= {"seasons": seasons.seasons, "sites": seasons.sites}

if __name__ == "__main__":
    parser = table.new_parser(__doc__, PARTS)
    parser.add_argument("--seed", type=int, default=table.FIRST_DRAW, help="of the first drawn network")
    seasons.add_arguments(parser)
    table.run(PARTS, parser.parse_args())
