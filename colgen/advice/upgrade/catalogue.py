"""A price list as yes-or-no variables. A choice is an array of them."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from colgen.documents.purchase import Survive, total_price
from colgen.errors import InputError
from colgen.network import limits
from colgen.network.instance import Instance
from colgen.network.offers.applying import item_of, new_nodes, upgraded
from colgen.network.offers.records import Item, Offer, Site
from pricing.support.sparse import Lists, from_pairs

Choice = np.ndarray


class Catalogue:
    """First comes a variable for each node, which says that it plays a part, and then one for each cell or panel.

    The nodes are the sensors and then the sinks of the `whole` network, which has all that are offered. An offered node
    plays only if it is bought. One of the network's own costs nothing, but may need a cell to last at all.
    """

    def __init__(self, site: Site, offers: Sequence[Offer], survive: Survive | None) -> None:
        self.site, self.offers, self.survive = site, offers, survive
        self.whole = whole = upgraded(site, offers, new := new_nodes(offers))
        self.ids = [*whole.arrays.sensor_ids, *whole.arrays.sink_ids]
        self.number = {name: number for number, name in enumerate(self.ids)}
        self.nodes, sinks = len(self.ids), len(whole.sinks)
        if survive == "sink" and not sinks:
            raise InputError("there is no sink to lose, in the network or on the list", "survive")
        on_battery = dict.fromkeys(sensor.id for sensor in whole.sensors if not sensor.mains)
        fitting = {i: offer.sensors or on_battery for i, offer in enumerate(offers) if offer.node is None}
        limits.check_limit(sum(map(len, fitting.values())), limits.MAX_ITEMS, "cells and panels over all sensors")
        parts = [item_of(offers, i, name) for i, names in fitting.items() for name in names if name in on_battery]
        self.items = {self.number[item.id]: item for item in new} | dict(enumerate(parts, self.nodes))  # by variable
        try:
            self.richest = upgraded(site, offers, self.items.values())
        except InputError as error:
            raise InputError(f"with all that is offered, the network is not valid: {error}") from None

        self.owner = np.array([*range(self.nodes), *(self.number[item.id] for item in parts)])
        self.price = np.zeros(len(self.owner))
        self.price[list(self.items)] = [item.price for item in self.items.values()]
        self.is_sink = np.arange(self.nodes) >= len(whole.sensors)
        self.positions = np.concatenate([whole.arrays.sensor_xyz, whole.arrays.sink_xyz])
        self.is_offered = np.isin(np.arange(self.nodes), list(self.items))
        self.may_be_lost = np.zeros(self.nodes, bool) if survive is None else self.is_sink == (survive == "sink")

        # What each variable gives its node, in the batteries' unit and for each unit of time.
        cells, panels = (
            np.array([getattr(offers[p.offer], key) or 0 for p in parts]) for key in ("battery", "harvest")
        )
        self.battery = np.concatenate([whole.arrays.battery, np.full(sinks, math.inf), cells])
        self.harvest = np.concatenate([whole.rates.harvest, np.zeros(sinks), panels * whole.rates.per_power])
        self.sleep = np.concatenate([whole.rates.sleep, np.zeros(sinks + len(parts))])

    @property
    def may_harm(self) -> bool:
        """Whether buying more can shorten the lifetime. A new sensor that is free to sleep cannot."""
        return self.whole.always_on and bool((self.is_offered & ~self.is_sink).any())

    @cached_property
    def prices_sinks(self) -> bool:
        """Whether sinks come and go as stand-ins, whose time in use has a price. With traffic that is far slower."""
        return self.whole.traffic is None and bool((self.is_sink & (self.is_offered | self.may_be_lost)).any())

    @cached_property
    def variables_of(self) -> Lists:
        """By node: its own variable, and then its cells and panels."""
        return from_pairs(self.owner, np.arange(len(self.owner)), self.nodes)

    def by_node(self, amounts: np.ndarray, choice: Choice) -> np.ndarray:
        return np.bincount(self.owner[choice], amounts[choice], self.nodes)

    def by_name(self, values: Mapping[str, float]) -> np.ndarray:
        by_node = np.zeros(self.nodes)
        by_node[[self.number[name] for name in values]] = list(values.values())
        return by_node

    def nothing(self) -> Choice:
        return np.append(~self.is_offered, np.zeros(len(self.owner) - self.nodes, bool))

    def with_all_parts(self, nodes: np.ndarray) -> Choice:
        return nodes[self.owner]

    def bought(self, choice: Choice) -> list[Item]:
        items = [self.items[variable] for variable in np.flatnonzero(choice).tolist() if variable in self.items]
        return sorted(items, key=lambda item: item.offer)

    def price_of(self, choice: Choice) -> float:
        return total_price(self.bought(choice))

    def price_step(self) -> float:
        """Every total is a whole multiple of this."""
        prices = [Fraction(repr(price)) for price in set(self.price.tolist())]
        common = math.lcm(*(price.denominator for price in prices))
        return math.gcd(*(int(price * common) for price in prices)) / common

    def names(self, nodes: np.ndarray) -> list[str]:
        return [self.ids[node] for node in np.flatnonzero(nodes).tolist()]

    def instance(self, choice: Choice, lost: int | None = None) -> Instance | None:
        """The network with these items. None if it lacks a sensor, a source of traffic or any of its sinks."""
        sinks = self.is_sink & choice[: self.nodes] & (np.arange(self.nodes) != lost)
        if self.whole.sinks and not sinks.any():
            return None
        try:
            instance = upgraded(self.site, self.offers, self.bought(choice))
        except InputError:
            return None
        if lost is None:
            return instance
        from colgen.advice.consistency import with_failures

        return with_failures(instance, [self.ids[lost]])
