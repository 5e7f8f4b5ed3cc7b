"""The network that a purchase makes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from colgen.errors import InputError
from colgen.network.geometry.globe import centre_of
from colgen.network.instance import Instance
from colgen.network.offers.records import Item, Offer, Site
from colgen.network.records import InstanceKeys, Point, Sensor
from colgen.network.values import shown


def item_of(offers: Sequence[Offer], number: int, sensor: str = "") -> Item:
    offer = offers[number]
    name = offer.node.id if offer.node else sensor
    return Item(offer=number, name=offer.name or offer.kind, kind=offer.kind, id=name, price=float(offer.price))


def new_nodes(offers: Sequence[Offer]) -> list[Item]:
    return [item_of(offers, number) for number, offer in enumerate(offers) if offer.node]


def upgraded(site: InstanceKeys, offers: Sequence[Offer], items: Iterable[Item]) -> Instance:
    """New nodes follow the network's own, in the order of the offers, whose amounts are bare numbers by now."""
    bought = [(offers[item.offer], item.id) for item in sorted(items, key=lambda item: item.offer)]
    sensors = [*site.sensors, *(offer.sensor for offer, _ in bought if offer.sensor)]
    sinks = [*site.sinks, *(offer.sink for offer, _ in bought if offer.sink)]
    number = {sensor.id: i for i, sensor in enumerate(sensors)}
    for offer, name in bought:
        if offer.node is None:
            if name not in number:
                raise InputError(f"{shown(offer.name)} is bought for {shown(name)}, but no sensor has that id")
            sensors[number[name]] = _fitted(sensors[number[name]], offer, site)
    changes: dict[str, Any] = {"sensors": sensors, "sinks": sinks, "origin": origin_of(site, offers)}
    if site.rated_links is not None:
        unbought = {offer.node.id for offer in offers if offer.node} - {name for _, name in bought}
        links = (*site.rated_links, *(link for offer in offers for link in offer.links))
        changes["links"] = [link for link in links if unbought.isdisjoint(link[:2])]
    return Instance(**site.file_keys() | changes)


def _fitted(sensor: Sensor, offer: Offer, site: InstanceKeys) -> Sensor:
    """A cell raises the charge, and also the capacity and the size of a full battery where those are given."""
    changes = {}
    for key in ("battery", "capacity", "full_battery", "harvest"):
        added = offer.harvest if key == "harvest" else offer.battery
        before = getattr(site, key, None) if getattr(sensor, key) is None else getattr(sensor, key)
        if added and before is not None:
            changes[key] = before + added
    return replace(sensor, **changes)


def origin_of(site: InstanceKeys, offers: Sequence[Offer]) -> Point | None:
    """On the globe, an area's points are laid out around the nodes' centre. A purchase must not move them."""
    if site.origin is not None or (site.area is None and not site.barriers):
        return site.origin
    for nodes in ((*site.sensors, *site.targets, *site.sinks), [offer.node for offer in offers if offer.node]):
        if located := [(node.lon, node.lat) for node in nodes if node.lat is not None]:
            return tuple(centre_of(np.array(located))[0].tolist())
    return None


def settled(site: Site) -> InstanceKeys:
    """An instance, unless it lacks nodes that a purchase may bring. It is then validated together with the offers."""
    ids = {node.id for node in (*site.sensors, *site.sinks)}
    lacks_sink = not site.sinks and (site.traffic is not None or site.active_sinks is not None)
    if not site.sensors or lacks_sink or not all(ids.issuperset(link[:2]) for link in site.links or ()):
        return site
    return Instance(**site.file_keys())
