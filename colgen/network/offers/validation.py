"""What makes a price list valid for a network."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from colgen.errors import InputError
from colgen.network import values
from colgen.network.offers.applying import new_nodes, upgraded
from colgen.network.offers.records import Offer
from colgen.network.records import InstanceKeys, Sensor, Sink
from colgen.network.values import check_list, shown, suggestion

PRICE = values.Allowed(1e-9, 1e15, zero=True)
AMOUNTS = {"battery": values.BATTERY, "harvest": values.RATE}
_NO_ROLES = "it has no range and power, and the network has none for all its sensors; give them here, or with --ranges"


def checked_offers(site: InstanceKeys, offers: Sequence[Offer], places: Sequence[str] = ()) -> tuple[Offer, ...]:
    """With tuples for their lists. Their amounts are bare numbers by now. `places` says where each offer stands."""
    if not offers:
        raise InputError("there are no offers")
    places = places or [f"offers[{i}]" for i in range(len(offers))]
    owners = {node.id: "the network" for node in (*site.sensors, *site.sinks)}
    for offer, place in zip(offers, places, strict=True):
        _check_alone(offer, place)
        if offer.node and owners.setdefault(offer.node.id, place) != place:
            raise InputError(f"the id {shown(offer.node.id)} is repeated: {owners[offer.node.id]} has it too", place)
    sensors = {sensor.id: sensor for sensor in (*site.sensors, *(offer.sensor for offer in offers if offer.sensor))}
    if not sensors:
        raise InputError("the network has no sensors, and none is offered")
    links = (*(site.links or ()), *(link for offer in offers for link in offer.links))
    linked = {name for link in links for name in link[:2]}
    ruled = {name for rule in site.rules for name in rule.sensors or ()}
    for offer, place in zip(offers, places, strict=True):
        _check_fit(offer, sensors, place)
        _check_links(offer, site, owners, linked, place)
        if offer.node and offer.node.id in ruled:
            raise InputError(f"a rule names {shown(offer.node.id)}, but may only name sensors that are there", place)
    _check_new_nodes(site, offers, places)
    _check_sources(site, sensors)
    return tuple(
        replace(each, sensors=each.sensors and tuple(each.sensors), links=tuple(each.links)) for each in offers
    )


def _check_alone(offer: Offer, place: str) -> None:
    if fault := PRICE.fault(offer.price):
        raise InputError(f"the price {fault}", place)
    if not isinstance(offer.name, str):
        raise InputError(f"the name must be a text, not {shown(offer.name)}", place)
    for key, allowed in AMOUNTS.items():
        if getattr(offer, key) is not None and (fault := allowed.fault(getattr(offer, key))):
            raise InputError(f"{key} {fault}", place)
    for key, kind in (("sensor", Sensor), ("sink", Sink)):
        if (node := getattr(offer, key)) is not None and not isinstance(node, kind):
            raise InputError(f"{key} must be a colgen.{kind.__name__}, not {shown(node)}", place)
    adds = [bool(offer.battery or offer.harvest), offer.sensor is not None, offer.sink is not None]
    if not any(adds):
        raise InputError("this offer adds nothing: it needs a battery, a harvest, a sensor or a sink", place)
    if sum(adds) > 1 or (offer.node and offer.sensors is not None):
        raise InputError("an offer adds a battery or a harvest to sensors, or else one sensor, or else one sink", place)
    check_list(offer.links, tuple | list, f"{place}.links")  # type: ignore[arg-type]


def _check_fit(offer: Offer, sensors: dict[str, Sensor], place: str) -> None:
    if offer.sensors is None:
        return
    check_list(offer.sensors, str, f"{place}.sensors")
    if not offer.sensors:
        raise InputError("it must name at least one sensor; leave 'sensors' out to mean any", place)
    for name in offer.sensors:
        if name not in sensors:
            raise InputError(f"no sensor has the id {shown(name)}{suggestion(name, sensors)}", place)
    if len(set(offer.sensors)) < len(offer.sensors):
        twice = next(name for name in offer.sensors if offer.sensors.count(name) > 1)
        raise InputError(f"{shown(twice)} is listed twice; to allow it two, repeat the offer", place)


def _check_links(offer: Offer, site: InstanceKeys, known: dict[str, str], linked: set[str], place: str) -> None:
    if offer.links and site.links is None:
        raise InputError("it has links, but the network lists none: there, the radio range decides", place)
    if offer.node and site.links is not None and offer.node.id not in linked:
        raise InputError(f"the network lists its radio links, so {shown(offer.node.id)} needs 'links' too", place)
    for link in offer.links:
        if offer.node is None or offer.node.id not in link[:2]:
            raise InputError(f"the link {shown(list(link[:2]))} does not lead to or from a node that it adds", place)
        if unknown := [name for name in link[:2] if name not in known]:
            raise InputError(f"no sensor or sink has the id {shown(unknown[0])}{suggestion(unknown[0], known)}", place)


def _check_new_nodes(site: InstanceKeys, offers: Sequence[Offer], places: Sequence[str]) -> None:
    """The network with all of them must be valid. A fault in one of them is blamed on its offer."""
    try:
        upgraded(site, offers, new_nodes(offers))
    except InputError as error:
        found = re.match(r"(sensor|sink)s\[(\d+)\]", error.place or "")
        if not found or (number := int(found[2]) - len(getattr(site, f"{found[1]}s"))) < 0:
            raise InputError(f"with all that is offered, the network is not valid: {error}") from None
        place = [place for offer, place in zip(offers, places, strict=True) if offer.kind == found[1]][number]
        cause = error.cause.replace("'roles' is missing, here and at the top level", _NO_ROLES)
        raise InputError(cause, f"{place}: {found[1]}{(error.place or '')[found.end() :]}") from None


def _check_sources(site: InstanceKeys, sensors: dict[str, Sensor]) -> None:
    """Traffic needs a source, so no purchase may do the job without one."""
    if site.traffic is None or (site.traffic.clusters and site.traffic.clusters.head_power):
        return
    roles = {name: sensor.roles or site.roles or () for name, sensor in sensors.items()}
    silent = [name for name, own in roles.items() if not any(role.rate for role in own)]
    if {sensor.id for sensor in site.sensors}.issubset(silent):
        for name in silent:
            if any(role.covers or role.longest_range for role in roles[name]):
                cause = f"no sensor that is there produces bits, so all that sense must; give {shown(name)} a 'rate'"
                raise InputError(cause, "traffic")
