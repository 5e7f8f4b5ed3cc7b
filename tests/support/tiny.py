"""Tiny random networks that mix every option and can still be enumerated."""

import functools
import math
import random

from colgen import Area, Continuous, InputError, Instance, Obstacle, Role, Sensor, Sink, Target
from tests.support.enumeration import choices_of, configurations

MOST_COMBINATIONS = 4000
remembered = functools.lru_cache(1000)  # many tests draw the same networks, and none can change one


@remembered
def tiny_instance(seed, *, wide=False):
    """About nine in ten are feasible, and most of those with sinks need relays.

    `wide` draws every battery and power from 1e-3 to 1e6.
    """
    draw = Draw(random.Random(seed), (-3, 6) if wide else None)
    must_be_feasible, must_relay = draw.chance(0.88), draw.chance(0.7)
    while True:
        try:
            instance = draw.instance(f"tiny-{seed}")
        except InputError as error:
            if error.place == "area.spacing":  # the area missed the grid, or an obstacle hid it
                continue
            raise
        if combinations(instance) > MOST_COMBINATIONS:
            continue
        if not must_be_feasible:
            return instance
        found = _awake_sets(instance)
        if found and (not must_relay or _relays_matter(instance, found) or draw.chance(0.03)):
            return instance


def combinations(instance):
    return math.prod(1 + len(choices_of(instance, s)) for s in instance.sensors)


def _awake_sets(instance):
    return {frozenset(each) for each in configurations(instance, efficient_only=True)}


def _relays_matter(instance, found):
    """Whether sensors that all have their use in some configuration can cover without being connected."""
    useful = frozenset().union(*found)
    return any(awake <= useful for awake in _awake_sets(instance.replace(sinks=(), links=None)) - found)


class Draw:
    """`wide` is None, or the least and the greatest power of ten of batteries and powers."""

    def __init__(self, source, wide, sensors=(4, 7), abstract=0.12):
        self.random, self.wide, self.sensors, self.abstract_share = source, wide, sensors, abstract

    def chance(self, share):
        return self.random.random() < share

    def number(self, low, high):
        return round(self.random.uniform(low, high), 3)

    def amount(self, usual):
        return float(f"{10 ** self.random.uniform(*self.wide):.4g}") if self.wide else self.random.choice(usual)

    def point(self):
        return self.number(0, 10), self.number(0, 10)

    def position(self):
        if self.abstract:
            return {}
        x, y = self.point()
        return {"x": x, "y": y, "z": self.number(0, 3) if self.spatial else None}

    def instance(self, name):
        self.abstract, self.spatial = self.chance(self.abstract_share), self.chance(0.2)
        self.kinds = ["heat", "gas"] if not self.abstract and self.chance(0.2) else []
        area = self.area() if not self.abstract and self.chance(0.15) else None
        count = self.random.randint(0, 1) if area else self.random.randint(1, 5)
        self.targets = [self.target(f"t{i}") for i in range(count)]
        sensors = [self.sensor(f"s{i}") for i in range(self.random.randint(*self.sensors))]
        sinks = [Sink(f"b{i}", **self.position()) for i in range(self.random.choice([0, 1, 1, 1, 2]))]
        linked = self.abstract or self.chance(0.15)
        pairs = [(a.id, b.id) for a in sensors for b in (*sensors, *sinks) if a is not b]
        return Instance(
            name=name,
            battery=self.amount([1.0, 1.0, 2.5]),
            radio_range=None if linked else self.number(3.5, 6),
            links=tuple(pair for pair in pairs if self.chance(0.35)) if linked else None,
            degree=2 if self.chance(0.12) else 1,
            coverage=self.random.choice([0.3, 0.5, 0.6, 0.75]) if self.chance(0.25) else 1.0,
            roles=self.roles(),
            sensors=tuple(sensors),
            targets=tuple(self.targets),
            sinks=tuple(sinks),
            area=area,
            obstacles=tuple(self.obstacle() for _ in range(2) if not self.abstract and self.chance(0.18)),
        )

    def target(self, name):
        kind = self.random.choice([None, *self.kinds])
        return Target(name, **self.position(), kind=kind, degree=self.random.choice([1, 2] + [None] * 8))

    def sensor(self, name):
        mains = self.chance(0.07)
        battery = 0.0 if self.chance(0.07) else self.amount([None, None, 0.5, 2.0, 3.0])
        return Sensor(
            name,
            **self.position(),
            mains=mains,
            battery=None if mains else battery,
            radio_range=self.number(0, 9) if self.chance(0.25) else None,
            roles=self.roles() if self.chance(0.9 if self.abstract else 0.25) else None,
        )

    def roles(self):
        return tuple(self.role() for _ in range(self.random.choice([1, 2, 2, 3])))

    def role(self):
        power = self.amount([0.25, 0.5, 1.0, 1.0, 1.7])
        if self.chance(0.15):
            return Role(range=0.0, power=power if self.wide else power / 4)
        if self.abstract or self.chance(0.08):
            return Role(covers=tuple(t.id for t in self.targets if self.chance(0.5)), power=power)
        keys = {"range": self.number(2.5, 7)}
        if self.kinds:
            keys["senses"] = {kind: self.number(3, 8) for kind in self.kinds if self.chance(0.8)}
        if self.chance(0.25):
            keys |= {"fov": self.number(90, 270), "bearing": self.number(-180, 360)}
            keys["bearings"] = self.random.choice([None, 2, 3])
        if self.chance(0.2):
            keys["continuous"] = Continuous(power * self.number(0.05, 1), self.random.choice([1.0, 2.0, 3.0]))
        return Role(power=power, **keys)

    def area(self):
        kinds = tuple(self.kinds[: self.random.randint(0, 2)]) or None
        if self.chance(0.5):
            return Area(polygon=(self.point(), self.point(), self.point()), spacing=self.number(1.5, 2.5), kinds=kinds)
        x, y = self.number(1, 5), self.number(1, 5)
        return Area(rectangle=(x, y, x + self.number(2, 5), y + self.number(2, 5)), spacing=2.1, kinds=kinds)

    def obstacle(self):
        x, y = self.point()
        corners = tuple((round(x + self.number(-3, 3), 3), round(y + self.number(-3, 3), 3)) for _ in range(3))
        blocks = self.random.choice(["both", "sensing", "radio"])
        return Obstacle(polygon=corners, blocks=blocks) if self.chance(0.5) else Obstacle(wall=corners, blocks=blocks)
