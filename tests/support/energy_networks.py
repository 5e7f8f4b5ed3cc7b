"""Tiny random networks of every kind, with units, sleep, harvest, traffic and clusters mixed in."""

import contextlib
import itertools
import random

from msgspec.structs import replace

from colgen import InputError
from colgen.network.records import Clusters, Traffic, Units
from tests.support.energy_enumeration import per_power
from tests.support.enumeration import configurations, links_of
from tests.support.tiny import Draw, combinations, remembered

MOST_COMBINATIONS = 500
UNITS = [
    Units(battery="mAh", power="mA"),
    Units(battery="J", power="uW"),
    Units(battery="Ah", power="mW", voltage=3.3),
    Units(battery="kJ", power="uA", voltage=1.5),
    Units(battery="mWh", power="W"),
]


@remembered
def energy_instance(seed):
    """Most have a configuration. Round numbers are common, so that budgets break even and sensors empty together."""
    draw = Draw(random.Random(seed), (-1.5, 1.5) if seed % 5 == 0 else None, sensors=(2, 6))
    keys = {"always_on": draw.chance(0.25), "units": draw.random.choice(UNITS) if draw.chance(0.4) else None}
    kind, may_be_hopeless = draw.random.choice(["plain", "routing", "routing", "clusters"]), draw.chance(0.07)
    while True:
        with contextlib.suppress(InputError):  # such as traffic without a sink or without bits
            instance = with_budgets(draw, draw.instance(f"energy-{seed}").replace(**keys))
            if kind != "plain":
                instance = with_traffic(draw, instance, kind == "clusters")
            if instance.always_on and draw.chance(0.4):
                instance = instance.replace(targets=(), area=None)
            if combinations(instance) <= MOST_COMBINATIONS and (may_be_hopeless or configurations(instance)):
                return instance


def with_budgets(draw, instance):
    sleeps, harvests, pick = draw.chance(0.55), draw.chance(0.5), draw.random.choice

    def least_power(sensor):
        return min(r.continuous.idle_power if r.continuous else r.power for r in sensor.roles or instance.roles)

    def changed(sensor):
        power, keys = least_power(sensor), {}
        if sleeps and draw.chance(0.4):
            keys["sleep_power"] = power * pick([0, 0.1, 0.5, 1, draw.number(0, 1)])
        if harvests and draw.chance(0.5):
            keys["harvest"] = power * pick([0, 0.25, 0.5, 1, 2, draw.number(0, 3)])
            if not sensor.mains and draw.chance(0.15):
                keys["battery"] = 0.0
        return replace(sensor, **keys)

    least = min(map(least_power, instance.sensors))
    return instance.replace(
        sensors=tuple(map(changed, instance.sensors)),
        sleep_power=sleeps * least * pick([0.01, 0.25, 0.5, 1]),
        harvest=harvests * least * pick([0, 0.1, 0.5, 1]),
    )


def with_traffic(draw, instance, clustered):
    pick, bits = draw.random.choice, draw.random.choice([1.0, 4000.0])
    power = instance.roles[0].power * pick([0.03, 0.3, 1, 5])
    bit = power * per_power(instance.units) / bits

    def rated(roles):
        return roles and tuple(replace(role, rate=bits * pick([0, 1, 1, 0.3, 2])) for role in roles)

    amplifier = () if draw.abstract else pick([(), ((bit / 10, 2),), ((bit / 10, 2), (bit / 100, 4))])
    clusters = Clusters(aggregate=bit * pick([0, 0.1]), head_power=power * pick([0, 0.1, 1])) if clustered else None
    return instance.replace(
        roles=rated(instance.roles),
        sensors=tuple(replace(sensor, roles=rated(sensor.roles)) for sensor in instance.sensors),
        traffic=Traffic(
            send=bit * pick([0, 0.2, 1]), amplifier=amplifier, receive=bit * pick([0, 0.2, 1]), clusters=clusters
        ),
    )


def lossy_instance(seed):
    """With traffic and retries. Most have a configuration."""
    for number in itertools.count(1000 * seed):
        if (instance := energy_instance(number)).traffic:
            lossy = with_retries(random.Random(number), instance)
            if seed % 10 == 0 or configurations(lossy):
                return lossy


def with_retries(draw, instance):
    """Its links are listed, and most have a way back. Rates differ by direction, and a few are 0 or not given."""
    pairs = sorted(links_of(instance))
    pairs = dict.fromkeys([*pairs, *((b, a) for a, b in pairs if draw.random() < 0.8)])
    links = [(*ends, draw.choice([0, None, 1, 0.5, 0.02, *(draw.uniform(0.1, 1) for _ in range(9))])) for ends in pairs]
    retries = draw.choice(["one-way", "acknowledged"])
    return instance.replace(links=links, traffic=replace(instance.traffic, retries=retries))
