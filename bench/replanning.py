"""What a replan gains for each number of changes, after noise in the charges and after a failure."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import colgen
from bench.meshes import mesh
from colgen.library.fields import cluster_field, with_traffic

LIMITS = (0, 1, 2, 5, 10, 20, None)
NOISE = 0.02


def networks(seed: int) -> Iterator[colgen.Instance]:
    field = colgen.generate(100, 30, 2, seed=seed)
    yield mesh(80, seed).replace(name="mesh with retries, 80")
    yield field.replace(name="sleeping, 100")
    yield with_traffic(colgen.generate(60, 15, 2, seed=seed)).replace(name="sleeping with traffic, 60")
    yield cluster_field(30, seed).replace(name="heads, 30")


def events(instance: colgen.Instance, old: colgen.Result, at: float, seed: int) -> dict[str, dict[str, Any]]:
    """The sensor that fails is the one that has most left to spend in the old plan."""
    ids, left = instance.arrays.sensor_ids, colgen.remaining_instance(instance, old, at).arrays.battery
    to_spend = left - colgen.remaining_instance(instance, old, old.lifetime).arrays.battery
    logged = left * (1 + NOISE * np.random.default_rng(seed).standard_normal(len(left)))
    charges = dict(zip(ids, logged.tolist(), strict=True))
    return {"noise": {"charges": charges}, "failure": {"failed": [ids[to_spend.argmax()]]}}


def measure(instance: colgen.Instance, seed: int) -> None:
    settings: dict[str, Any] = {"threads": 1, "gap": 1e-6 if instance.traffic is None or instance.always_on else 0.01}
    old = colgen.solve(instance, **settings)
    for name, event in events(instance, old, at := old.lifetime / 3, seed).items():
        rest, cells, slowest = colgen.remaining_instance(instance, old, at, **event), [], 0.0
        for limit in LIMITS:
            started = time.process_time()
            try:
                new = colgen.replan(instance, old, at, max_changes=limit, **event, **settings)
            except colgen.InputError:
                cells.append("none")
                continue
            slowest = max(slowest, time.process_time() - started)
            assert colgen.verify(rest, new)
            cells.append(f"{100 * (1 - new.gap):.1f}% ({len(new.changes or ())})")
        print(f"{instance.name:26}{name:8}", *(f"{cell:>12}" for cell in cells), f"{slowest:6.1f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="instances, in place of the drawn networks")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    colgen.warm_up()
    print("The lifetime as a share of the bound (and the changes made), and the CPU time of the slowest replan.")
    print(f"{'At most so many changes:':34}", *(f"{'any' if limit is None else limit:>12}" for limit in LIMITS))
    for instance in map(colgen.read, args.files) if args.files else networks(args.seed):
        measure(instance, args.seed)


if __name__ == "__main__":
    main()
