"""Small networks of every kind that a picture must show, with their results."""

import functools
from itertools import pairwise
from pathlib import Path

import msgspec

import colgen
from colgen import Continuous, Instance, Obstacle, Offer, Role, Sensor, Sink, Target
from colgen.network.records import Traffic, Units

INSTANCES = Path(__file__).resolve().parents[2] / "instances"
AWKWARD = ["</script><script>document.title='x'</script>", "<img src=x>", r"$\nosuch{$", "<!--", "a&amp;b\x01 ${data}"]
LONG = [f"greenhouse_north_bench_{i:02}_temperature" for i in range(6)]
ONE_RANGE = [Role(range=5, power=1)]
SI = Units(battery="J", power="W")


def shaded(sensors):
    return [msgspec.structs.replace(sensor, harvest=0.25) for sensor in sensors]


def chain(**changes):
    """`far` senses and sends through `near`, or through `spare`, which lasts half as long: 4 + 2 in all."""
    relay = (Role(range=0, power=0.5),)
    sensors = [
        Sensor("far", 8, 0, battery=12),
        Sensor("near", 4, 0, battery=2, roles=relay),
        Sensor("spare", 4, 1, battery=1, roles=relay),
    ]
    parts = {"sensors": sensors, "targets": [Target("t", 10, 0)], "sinks": [Sink("base", 0, 0)], "radio_range": 5}
    return Instance(roles=ONE_RANGE, **parts | changes)


def awkward():
    sensors = [Sensor(name, i, i % 2) for i, name in enumerate(AWKWARD)]
    return Instance(name=" ".join(AWKWARD), roles=ONE_RANGE, sensors=sensors, targets=[Target("<b>$t_$", 2, 2)])


def zones():
    lists = [("a", "b"), ("b", "c"), ("a", "c")]
    sensors = [Sensor(f"s{i}", roles=(Role(covers=covers, power=1),)) for i, covers in enumerate(lists)]
    return Instance(sensors=sensors, targets=[Target(name) for name in "abc"])


def geographic():
    places = [(47 + 0.001 * (i // 4), 8 + 0.0015 * (i % 4)) for i in range(12)]
    return Instance(
        roles=[Role(range=200, power=1, continuous=Continuous(0.1))],
        radio_range=180,
        sensors=[Sensor(f"s{i}", lat=lat, lon=lon) for i, (lat, lon) in enumerate(places)],
        targets=[Target(f"t{i}", lat=lat + 0.0004, lon=lon + 0.0003) for i, (lat, lon) in enumerate(places[::2])],
        sinks=[Sink("mast", lat=47.0005, lon=8.002)],
        obstacles=[Obstacle(wall=((8.0022, 47.0008), (8.0022, 47.002)), blocks="sensing")],
    )


def yard():
    """Batteries in mAh that last one period of 72 hours, so that the third period finds `t` unwatched."""
    sensors = [Sensor("a", 3, 0), Sensor("b", 3, 2)]
    return chain(sensors=sensors, targets=[Target("t", 6, 1)]).replace(roles=[Role(range=5, power=10)], battery=1200)


def line_of_relays(retries=None):
    """Each of a, b, c and d makes 100 bits a second and passes on those behind it. Half arrive, and 80% going back."""
    links = [link for near, far in pairwise(["base", *"abcd"]) for link in ((far, near, 0.5), (near, far, 0.8))]
    return Instance(
        sensors=[Sensor(name, 10 * i, 0) for i, name in enumerate("abcd", 1)],
        sinks=[Sink("base", 0, 0)],
        roles=[Role(range=0, power=0.001, rate=100)],
        links=[link for link in links if retries == "acknowledged" or link[2] == 0.5],
        traffic=Traffic(send=1e-6, receive=1e-6, retries=retries),
        always_on=True,
        battery=1000,
        units=SI,
    )


def benches():
    """Long ids, in feet. Only the last sensor reaches the target `far_corner`."""
    return Instance(
        sensors=[Sensor(name, 4 * i, 3 * (i % 2), battery=1 + (i < 5)) for i, name in enumerate(LONG)],
        targets=[Target("door", 2, 1), Target("far_corner", 23, 5)],
        roles=ONE_RANGE,
        units=Units(length="ft"),
    )


def solar(harvest=0.5):
    """`far` draws 1, and fills its cell of 4 in the first 2 of every 8 units of time, which bring all the harvest."""
    sensors = [Sensor("far", 8, 0, battery=3, capacity=4, harvest=harvest)]
    return chain(sensors=sensors, radio_range=9, seasons=[(2, 4), (6, 0)])


NETWORKS = {
    "solar": solar,
    "seasons": lambda: colgen.read(INSTANCES / "seasons/seasons-1.json"),
    "seasons-for-ever": lambda: chain(
        sensors=[Sensor(name, 8, i, battery=4, capacity=4, harvest=1) for i, name in enumerate("ab")],
        radio_range=9,
        seasons=[(6, 0), (2, 4)],
    ),
    "retries": lambda: line_of_relays("one-way"),
    "benches": benches,
    "chain": chain,
    "awkward": awkward,
    "zones": zones,
    "geographic": geographic,
    "field": lambda: colgen.generate(50, 15, max_range=35, radio_range=40, seed=1),
    "warehouse": lambda: colgen.read(INSTANCES / "warehouse.json"),
    "infeasible": lambda: chain(radio_range=1),
    "unbounded": lambda: chain(sensors=[Sensor("far", 8, 0, mains=True)], radio_range=9),
    "traffic": lambda: colgen.read(INSTANCES / "energy/tiny-traffic-sleep-harvest.json").replace(units=SI),
    "heads": lambda: colgen.read(INSTANCES / "energy/heads-s6.json"),
    "sleepy": lambda: chain(units=Units(battery="Ah", power="mA"), sleep_power=0.1),
    "sunny": lambda: chain(harvest=1.0, sensors=[chain().sensors[0], *shaded(chain().sensors[1:])]),
    "half-placed": lambda: zones().replace(
        sensors=[msgspec.structs.replace(sensor, x=i, y=i % 2) for i, sensor in enumerate(zones().sensors)]
    ),
}
CASES = [*NETWORKS, "stopped", "empty", "plan"]


@functools.cache
def solved(name):
    if name == "large":
        instance = colgen.generate(1600, 300, max_range=10, radio_range=12, seed=1)
        return instance, colgen.solve(instance, threads=1)
    if name == "plan":
        return yard(), colgen.plan_periods(yard(), periods=3, period_length=72, threads=1)
    if name in ("stopped", "empty"):
        instance, best = solved("chain")
        schedule = best.schedule[:1] if name == "stopped" else []
        lifetime = sum(slot.duration for slot in schedule)
        changes = {"schedule": schedule, "lifetime": lifetime, "gap": 1 - lifetime / best.upper_bound, "rounds": []}
        return instance, msgspec.structs.replace(best, status="time_limit", **changes)
    instance = NETWORKS[name]()
    return instance, colgen.solve(instance, threads=1)


@functools.cache
def purchase():
    """For `chain` to last 14, `far` needs the cell and its relays 4 more: the mast, for 9 + 23 in all."""
    mast = Sensor("<i>mast", 4, -2.9, battery=4, roles=(Role(range=0, power=0.5),))
    offers = [Offer(name="<b>cell", price=9, battery=2, sensors=("far",)), Offer(name="mast", price=23, sensor=mast)]
    return colgen.upgrade(chain(), goal=14, offers=offers, steps=3, threads=1)
