"""Tiny networks with tiny price lists, and the least price from trying every purchase."""

import functools
import itertools
import math
import random

from msgspec.structs import replace

from colgen import Offer, Site
from tests.support.energy_enumeration import Enumeration
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.enumeration import battery_of, setting_of
from tests.support.rule_enumeration import RuleEnumeration
from tests.support.rule_networks import solvable_instance
from tests.support.season_enumeration import SeasonEnumeration, seasonal_instance

KINDS = energy_instance, solvable_instance, energy_instance, seasonal_instance, lossy_instance


def shop(seed):
    """A site, its offers and what must be survived. Some nodes of a drawn network are taken out and offered."""
    draw, whole = random.Random(seed), KINDS[seed % len(KINDS)](seed // len(KINDS))
    ruled = {name for rule in whole.rules for name in rule.sensors or ()}
    free = [sensor for sensor in whole.sensors if sensor.id not in ruled]
    new = draw.sample(free, min(len(free), draw.choice([0, 1, 2, 2, 4])))
    new += [sink for sink in whole.sinks if draw.random() < 0.35]
    gone, links = {node.id for node in new}, whole.rated_links or ()
    if whole.links is not None:
        gone &= {name for link in links for name in link[:2]}

    def price():
        return draw.choice([0, 1, 2, 3, 5, 5, 8, round(draw.uniform(1, 9), 2)])

    offers = [
        Offer(price=price(), links=[k for k in links if node.id in k[:2]], **{type(node).__name__.lower(): node})
        for node in new
        if node.id in gone
    ]
    charge = max((b for s in whole.sensors if 0 < (b := battery_of(whole, s)) < math.inf), default=1.0)
    power, names = max(role.power for s in whole.sensors for role in whole.roles_of(s)), [s.id for s in whole.sensors]
    for key, size in (("battery", charge), ("harvest", power or 1.0)):
        if count := min(draw.choice([1, 2, 2]), len(names), max(5 - len(offers), 0)):
            amount = size * draw.choice([0.2, 0.5, 1, 2])
            offers.append(Offer(price=price(), sensors=draw.sample(names, count), **{key: amount}))
    kept = {group: [node for node in getattr(whole, group) if node.id not in gone] for group in ("sensors", "sinks")}
    site = Site(**whole.file_keys() | kept | {"links": whole.links and [k for k in links if gone.isdisjoint(k[:2])]})
    survive = draw.choice([None, None, None, "sensor", "sensor", "sink" if whole.sinks else None])
    return whole, site, offers, survive


class Purchases:
    """A purchase is a set of (offer, id). `whole` has every offered node."""

    def __init__(self, whole, offers, survive):
        self.whole, self.offers, self.survive = whole, offers, survive
        on_mains = {sensor.id for sensor in whole.sensors if sensor.mains}
        self.new = {offer.node.id for offer in offers if offer.node}
        items = [
            (i, name)
            for i, o in enumerate(offers)
            for name in o.sensors or [o.node.id]
            if o.node or name not in on_mains
        ]
        subsets = (each for size in range(len(items) + 1) for each in itertools.combinations(items, size))
        self.all = sorted(subsets, key=self.price)
        self._enumerated = functools.cache(self._enumerated)

    def price(self, items):
        return sum(self.offers[i].price for i, _ in items)

    def _enumerated(self, items, lost):
        """None where no network is left."""
        whole, gone = self.whole, (self.new - {name for i, name in items if self.offers[i].node}) | {lost}
        sensors = {sensor.id: sensor for sensor in whole.sensors if sensor.id not in gone}
        for offer, name in ((self.offers[i], name) for i, name in items if name in sensors):
            sizes = {"battery": offer.battery, "capacity": offer.battery, "harvest": offer.harvest}
            before = {key: setting_of(whole, sensors[name], key) for key, size in sizes.items() if size}
            sensors[name] = replace(sensors[name], **{k: v + sizes[k] for k, v in before.items() if v is not None})
        sinks = [sink for sink in whole.sinks if sink.id not in gone]
        if not sensors or (whole.sinks and not sinks):
            return None
        links = whole.links and [link for link in whole.links if gone.isdisjoint(link[:2])]
        if whole.always_on:
            rules = [_among(rule, sensors) for rule in whole.rules]
        else:  # an empty sensor is as good as none, and keeps the network valid
            empty = {"battery": 0.0, "harvest": 0.0, "mains": False}
            sensors, rules = {s.id: sensors.get(s.id) or replace(s, **empty) for s in whole.sensors}, whole.rules
        instance = whole.replace(sensors=list(sensors.values()), sinks=sinks, links=links, rules=rules)
        if instance.seasons:
            return SeasonEnumeration(instance)
        return (RuleEnumeration if whole.rule_keys() else Enumeration)(instance)

    def losses(self, items):
        there = {name for i, name in items if self.offers[i].node}
        nodes = {"sensor": self.whole.sensors, "sink": self.whole.sinks, None: ()}[self.survive]
        return [None, *(node.id for node in nodes if node.id in there or node.id not in self.new)]

    def lifetime(self, items):
        """After the worst loss, without seasons."""
        networks = (self._enumerated(items, lost) for lost in self.losses(items))
        return min(listed.lifetime() if listed else 0.0 for listed in networks)

    def reaches(self, items, goal):
        for lost in self.losses(items):
            if (listed := self._enumerated(items, lost)) is None:
                return False
            if (listed.served(goal) < 1 - 1e-9) if self.whole.seasons else (listed.lifetime() < goal * (1 - 1e-9)):
                return False
        return True

    def least_price(self, goal):
        return next((self.price(items) for items in self.all if self.reaches(items, goal)), None)


def _among(rule, sensors):
    if rule.sensors is None:
        return rule
    weights = rule.sensors if isinstance(rule.sensors, dict) else dict.fromkeys(rule.sensors, 1)
    return replace(rule, sensors={name: weights.get(name, 0) for name in sensors})
