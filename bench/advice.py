"""Proposed sensors against random ones, and what tidying saves."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import colgen
from colgen.advice.additions import propose_sensors
from colgen.advice.tidy.slot_order import wake_ups
from colgen.lifetime.warmup import warm_up

SHARED = Path(__file__).resolve().parents[2] / "shared"
DRAWS = [
    {"sensors": 100, "targets": 30, "ranges": 2},
    {"sensors": 200, "targets": 60, "ranges": 3},
    {"sensors": 100, "targets": 30, "ranges": 2, "target_margin": 15},
    {"sensors": 150, "targets": 45, "ranges": 2, "radio_range": 15},
    {"sensors": 100, "targets": 60, "ranges": 3, "placement": "jittered", "sinks": "corners"},
]


def networks(shared: Path, seed: int) -> Iterator[colgen.Instance]:
    lab = shared / "real" / "intel-lab" / "mote_locs.txt"
    if lab.exists():
        for ranges in ([6, 12], [5, 10]):
            instance = colgen.read(lab, ranges=ranges, radio_range=ranges[1], sinks=[[20.5, 15.5]])
            yield instance.replace(name=f"Intel lab, ranges {ranges[0]} and {ranges[1]}")
    for number, settings in enumerate(DRAWS, 1):
        draws = (colgen.generate(**settings, seed=100 * seed + i, name=f"generated {number}") for i in range(100))
        yield next(each for each in draws if colgen.solve(each, threads=1, gap=0.5).status != "infeasible")


def random_results(instance: colgen.Instance, base: colgen.Result, args: argparse.Namespace) -> list[colgen.Result]:
    xy, draw = instance.arrays.sensor_xyz[:, :2], np.random.default_rng([args.seed, 1])
    positions = draw.uniform(xy.min(axis=0), xy.max(axis=0), (args.random, 2)).tolist()
    variants = (instance.replace(sensors=(*instance.sensors, colgen.Sensor("random", x, y))) for x, y in positions)
    return [colgen.solve(each, warm_start=base, threads=1, time_limit=args.time_limit / 8) for each in variants]


def placing(args: argparse.Namespace) -> bool:
    print(f"| Network | Lifetime | With the proposal | Best of {args.random} random | Candidates | Solves | Seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    passed = True
    for instance in list(networks(args.shared, args.seed))[: args.most]:
        base, start = colgen.solve(instance, threads=1), time.perf_counter()
        proposal = propose_sensors(instance, base, threads=1, seed=args.seed, time_limit=args.time_limit)
        seconds = time.perf_counter() - start
        lifetime = max([base.lifetime, *(each.lifetime for each in proposal.additions)])
        rivals = random_results(instance, base, args)
        rival, bound = max(each.lifetime for each in rivals), max(each.upper_bound for each in rivals)
        unproved = f" (at most {bound:.4f})" if bound > rival * (1 + 2e-6) else ""
        passed &= lifetime >= rival * (1 - 2e-6)
        cells = f"{base.lifetime:.4f} | {lifetime:.4f} | {rival:.4f}{unproved}"
        print(f"| {instance.name} | {cells} | {proposal.candidates} | {proposal.solves} | {seconds:.1f} |", flush=True)
    return passed


def tidying(args: argparse.Namespace) -> bool:
    families: dict[str, list[list[float]]] = {}
    for path in sorted((args.shared / "reference").glob("*.json"))[: args.most]:
        instance = colgen.read(path)
        before, start = colgen.solve(instance, threads=1, time_limit=10), time.perf_counter()
        after = colgen.tidy(instance, before)
        seconds = time.perf_counter() - start
        total = sum(slot.duration for slot in after.schedule)
        same = abs(total - before.lifetime) <= 1e-9 * before.lifetime and colgen.verify(instance, after).ok
        slots, wakes = ([count(each.schedule) for each in (before, after)] for count in (len, wake_ups))
        families.setdefault(path.stem.split("-")[0], []).append([1, same, *slots, *wakes, seconds])
    if not families:
        raise SystemExit(f"there are no instances in {args.shared / 'reference'}")
    families["all"] = [row for rows in families.values() for row in rows]
    print("| Family | Files | Same lifetime | Slots | Tidied | Wake-ups | Tidied | Drop | Longest tidying (s) |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for family, rows in families.items():
        sums = np.sum(rows, axis=0)
        cells = " | ".join(f"{value:,.0f}" for value in sums[:6])
        print(f"| {family} | {cells} | {1 - sums[5] / sums[4]:.0%} | {max(row[6] for row in rows):.2f} |")
    return all(row[1] for row in families["all"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["placing", "tidying"])
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder that holds reference/ and real/")
    parser.add_argument("--most", type=int, help="use only this many networks in each table")
    parser.add_argument("--random", type=int, default=20, help="random positions for each network")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each proposal")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warm_up()
    failed = []
    for part in (placing, tidying):
        if args.only in (None, part.__name__):
            failed += [] if part(args) else [part.__name__]
            print()
    if failed:
        raise SystemExit(f"fell short: {', '.join(failed)}")


if __name__ == "__main__":
    main()
