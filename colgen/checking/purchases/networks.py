"""The checker's own reading of what items do to a network, and of what a loss does."""

import copy
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from msgspec.structs import force_setattr, replace

from colgen.checking.clock import IsLate
from colgen.checking.scene import Scene
from colgen.network.instance import Instance
from colgen.network.offers.applying import origin_of
from colgen.network.offers.records import Item, Offer
from colgen.network.records import InstanceKeys, Rule, Sensor


def with_items(site: InstanceKeys, offers: Sequence[Offer], items: Iterable[Item]) -> Instance:
    sensors, sinks = {sensor.id: sensor for sensor in site.sensors}, list(site.sinks)
    items = sorted(items, key=lambda item: (offers[item.offer].node is None, item.offer))
    for item in items:
        offer = offers[item.offer]
        if offer.sink:
            sinks.append(offer.sink)
        else:
            sensors[item.id] = offer.sensor or _with_part(site, sensors[item.id], offer)
    changes: dict[str, Any] = {"sensors": list(sensors.values()), "sinks": sinks, "origin": origin_of(site, offers)}
    if site.rated_links is not None:
        ids, listed = {*sensors, *(sink.id for sink in sinks)}, [site.rated_links, *(offer.links for offer in offers)]
        changes["links"] = [link for links in listed for link in links if link[0] in ids and link[1] in ids]
    return Instance(**site.file_keys() | changes)


def with_new_nodes(site: InstanceKeys, offers: Sequence[Offer]) -> Instance:
    new = [Item(offer=i, name="", kind=o.kind, id=o.node.id, price=o.price) for i, o in enumerate(offers) if o.node]
    return with_items(site, offers, new)


def _with_part(site: InstanceKeys, sensor: Sensor, offer: Offer) -> Sensor:
    if offer.harvest:
        sensor = replace(
            sensor, harvest=(site.harvest if sensor.harvest is None else sensor.harvest) + float(offer.harvest)
        )
    if offer.battery:
        cell, capacity = float(offer.battery), site.capacity if sensor.capacity is None else sensor.capacity
        battery = site.battery if sensor.battery is None else sensor.battery
        sensor = replace(sensor, battery=battery + cell, capacity=None if capacity is None else capacity + cell)
    return sensor


def without_sink(instance: Instance, name: str) -> Instance:
    links = instance.links and [link for link in instance.links if name not in link[:2]]
    return instance.replace(sinks=[sink for sink in instance.sinks if sink.id != name], links=links)


def with_excused(instance: Instance, excused: Collection[str], is_late: IsLate) -> tuple[Scene, list[Rule]]:
    """Where sensors are always on, a scene in which they may sleep, and rules that keep all but these awake."""
    scene = Scene(instance, is_late)
    if not instance.always_on or not excused:
        return scene, []
    scene.instance = copy.copy(instance)  # it is not validated again, since it may now have no job
    force_setattr(scene.instance, "always_on", False)
    rules = [Rule(sensors=(sensor.id,), at_least=1) for sensor in instance.sensors if sensor.id not in excused]
    if not instance.arrays.target_ids and not instance.barriers:
        rules.append(Rule(sensors=_with_a_job(instance), at_least=1))
    return scene, rules


def _with_a_job(instance: Instance) -> tuple[str, ...] | None:
    """With nothing to watch, a network still needs one of these: a source of its traffic, or else any sensor."""
    traffic = instance.traffic
    if traffic is None or (traffic.clusters and traffic.clusters.head_power):
        return None
    return tuple(sensor.id for sensor in instance.sensors if any(role.rate for role in instance.roles_of(sensor)))
