"""Measure `upgrade` on two threads with no licence, and print the table. The prices of the random fields are made up.

Every purchase is checked. The baseline buys, again and again, the item that the batteries' prices value most.
"""

import argparse
import csv
import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

import colgen
from bench import cases, table
from bench.table import THREADS, Row

SHOPS = cases.ROOT / "instances" / "purchases"
SENSORS, RELAYS, GROWTH = 150, 30, 1.5
TRACE = 1e-3  # of its battery; with so much, a relay that is not bought has a price too


class Field(NamedTuple):
    """A cell and a relay's battery are in batteries, and a panel is in batteries over the lifetime before."""

    side: float
    ranges: int
    margin: float  # between the targets and the border
    sleep: float
    cell: tuple[float, float]  # size and price
    panel: tuple[float, float]
    relay: tuple[float, float]
    relays_sense: bool = True


FIELDS = [
    Field(100, 2, 0, 0.01, (1.5, 9), (2, 14), (2, 23)),
    Field(100, 2, 20, 0.01, (1.5, 9), (2, 14), (2, 23)),
    Field(100, 1, 0, 0.02, (1, 10), (1, 12), (1, 8)),
    Field(100, 3, 10, 0.005, (0.5, 5), (2, 25), (2, 15)),
    Field(130, 2, 10, 0.01, (1, 7), (3, 30), (1, 6), relays_sense=False),
    Field(130, 1, 20, 0.03, (2, 19), (1, 8), (3, 21)),
    Field(160, 2, 20, 0.01, (1, 10), (0.5, 4), (2, 12)),
    Field(70, 2, 0, 0.002, (3, 11), (8, 35), (4, 17)),
]


def drawn(field: Field, seed: int) -> tuple[colgen.Instance, list[colgen.Offer], float]:
    """The first feasible network from this seed on, its offers and its goal."""
    for number in range(seed, seed + 100_000, 1000):
        instance = colgen.generate(
            SENSORS, None, field.ranges, side=field.side, target_margin=field.margin, seed=number
        )
        instance = instance.replace(sleep_power=field.sleep)
        if lifetime := colgen.solve(instance, gap=1e-3, time_limit=5, threads=THREADS).lifetime:
            break
    roles = None if field.relays_sense else (colgen.Role(range=0, power=instance.roles[0].power),)
    places = np.random.default_rng(number).uniform(0, field.side, (RELAYS, 2)).tolist()
    relays = [colgen.Sensor(f"r{i}", x, y, battery=field.relay[0], roles=roles) for i, (x, y) in enumerate(places, 1)]
    own = tuple(instance.arrays.sensor_ids)
    offers = [
        colgen.Offer(name="cell", price=field.cell[1], battery=field.cell[0], sensors=own),
        colgen.Offer(name="panel", price=field.panel[1], harvest=field.panel[0] / lifetime, sensors=own),
        *(colgen.Offer(name="relay", price=field.relay[1], sensor=relay) for relay in relays),
    ]
    return instance, offers, GROWTH * lifetime


def greedy_price(instance: colgen.Instance, offers: list[colgen.Offer], goal: float) -> float:
    """Buy the item whose charge until the goal is worth most for its price, until the goal is reached."""
    sensors = {sensor.id: replace(sensor, battery=instance.battery, harvest=0.0) for sensor in instance.sensors}
    left = [(offer, name) for offer in offers for name in offer.sensors or [offer.sensor.id]]
    total, result = 0.0, None

    def solved(more: list[colgen.Sensor]) -> colgen.Result:
        network = instance.replace(sensors=[*sensors.values(), *more])
        return colgen.solve(network, gap=1e-3, time_limit=2, threads=THREADS, warm_start=result)

    def value(item: tuple[colgen.Offer, str]) -> float:
        offer, name = item
        charge = offer.sensor.battery - instance.sleep_power * goal if offer.sensor else offer.battery
        return result.prices.get(name, 0.0) * (charge or offer.harvest * goal) / offer.price

    while left:
        # Its harvest just pays for its sleep, so that a trace is not left out.
        traces = [replace(o.sensor, battery=TRACE, harvest=instance.sleep_power) for o, _ in left if o.sensor]
        result = solved(traces)
        if result.upper_bound >= goal and solved([]).lifetime >= goal * (1 - 1e-6):
            return total
        left.remove(best := max(left, key=value))
        (offer, name), total = best, total + best[0].price
        sensors[name] = offer.sensor or replace(
            sensors[name],
            battery=sensors[name].battery + (offer.battery or 0),
            harvest=sensors[name].harvest + (offer.harvest or 0),
        )
    return total if solved([]).lifetime >= goal else math.inf


def checked(instance: colgen.Instance, purchase: colgen.Purchase, bound: bool = False) -> colgen.Purchase:
    if faults := colgen.verify_purchase(instance, purchase, bound=bound).faults:
        raise AssertionError(f"{instance.name}: {faults[0]}")
    return purchase


def least_prices(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    with open(SHOPS / "prices.csv") as file:
        rows = list(csv.DictReader(file))
    right = 0
    for row in rows:
        instance, question = colgen.read(SHOPS / row["file"]), {"goal": row["goal"], "survive": row["survive"] or None}
        purchase = colgen.upgrade(instance, offers=SHOPS / row["offers"], threads=THREADS, **question)
        right += (checked(instance, purchase, True).status, purchase.price) == ("optimal", float(row["least price"]))
    yield "prices.csv", "the least prices, proved", f"{right} of {len(rows)}", right == len(rows)


def fields(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    for number in args.fields:
        instance, offers, goal = drawn(field := FIELDS[number], args.seed + number)
        purchase = colgen.upgrade(
            instance, goal=goal, offers=offers, time_limit=5 * unit, gap=args.gap, threads=THREADS
        )
        print(f"{instance.name}: {checked(instance, purchase)}", file=sys.stderr, flush=True)
        greedy = greedy_price(instance, offers, goal)
        work = f"{SENSORS} sensors in a square of {field.side:g}, {GROWTH:g} times the lifetime, 5 U"
        measured = (
            f"{purchase.price}, bound {purchase.lower_bound:g}, gap {purchase.gap:.1%}, in {purchase.seconds:.1f} s"
        )
        holds = purchase.gap <= 0.05 and (math.inf if purchase.price is None else purchase.price) <= greedy
        yield work, f"within 5%, and no dearer than greedy's {greedy:g}", measured, holds


PARTS = {"prices": least_prices, "fields": fields}

if __name__ == "__main__":
    parser = table.new_parser(__doc__, PARTS)
    parser.add_argument("--seed", type=int, default=10, help="of the first field")
    parser.add_argument("--fields", type=int, nargs="+", default=range(len(FIELDS)), help="their numbers, from 0")
    parser.add_argument("--gap", type=float, default=1e-6, help="stop each search within this gap")
    table.run(PARTS, parser.parse_args())
