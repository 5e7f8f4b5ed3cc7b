"""The rows of bench.field on seasons and capacities."""

import argparse
import csv
import math
from collections.abc import Iterator

from msgspec.structs import replace

import colgen
from bench import cases, table
from bench.cases import fast
from bench.table import THREADS, Row, logged
from colgen.library.sites import SITE_KINDS, site

KINDS = {kind.__name__: kind for kind in SITE_KINDS}
SEASONS = cases.ROOT / "instances" / "seasons"
MONTHS, YEARS, SWING = 12, 3, 0.8  # in a year; in the lifetime without seasons; of the harvest around its mean


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sites", nargs="+", choices=list(KINDS), default=list(KINDS), help="for the part sites")


def seasons(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    errors = []
    for row in csv.DictReader((SEASONS / "optima.csv").read_text().splitlines()):
        result = fast(instance := colgen.read(SEASONS / row["file"]), threads=THREADS)
        is_proved = result.status == "optimal" and colgen.verify(instance, result, bound=True).bound_proved
        errors.append(abs(result.lifetime / float(row["lifetime"]) - 1) if is_proved else math.inf)
    measured = f"{sum(error <= 1e-6 for error in errors)} of {len(errors)}, off by up to {max(errors):.1e}"
    yield "the networks of instances/seasons", "proved, to 1e-6", measured, max(errors) <= 1e-6


def with_months(instance: colgen.Instance, year: float) -> colgen.Instance:
    """Its cells start full, in midsummer."""
    months = [(year / MONTHS, 1 + SWING * math.cos(2 * math.pi * month / MONTHS)) for month in range(MONTHS)]
    cells = zip(instance.sensors, instance.arrays.battery.tolist(), strict=True)
    return instance.replace(seasons=months, sensors=[s if s.mains else replace(s, capacity=full) for s, full in cells])


def sites(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    steady, seasonal = [], []
    for kind in args.sites:
        instance = site("sleep", KINDS[kind], 144, args.seed).replace(name=f"{kind} {args.seed}")
        steady.append(logged(fast(instance, 3 * unit, THREADS)))
        seasonal.append(logged(fast(with_months(instance, steady[-1].lifetime / YEARS), 3 * unit, THREADS)))
    more = max(each.gap - without.gap for each, without in zip(seasonal, steady, strict=True))
    measured = (
        f"at most {100 * max(more, 0):.2f} points more: {table.gaps(seasonal)[3]}; without, {table.gaps(steady)[3]}"
    )
    work = f"{len(steady)} sites of 144 sensors with sleep, full cells and about {MONTHS * YEARS} seasons, 3 U each"
    yield work, "at most 3 points more gap than without seasons", measured, more <= 0.03
