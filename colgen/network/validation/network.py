"""What makes an instance valid. Nothing is taken on trust, since Python callers bypass the JSON decoder's checks."""

import re
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.network import limits, values
from colgen.network.records import InstanceKeys, Link, Node, Sensor, Sink, Target
from colgen.network.validation.energy import check_energy, normalised_units
from colgen.network.validation.parts import (
    check_area,
    check_corners,
    check_obstacles,
    check_roles,
    need_positions,
    node_place,
)
from colgen.network.validation.rules import check_rule_keys
from colgen.network.values import check_flag, check_list, check_text, shown, suggestion

_POSITION = {
    "x": values.COORDINATE,
    "y": values.COORDINATE,
    "z": values.COORDINATE,
    "lat": values.LATITUDE,
    "lon": values.LONGITUDE,
}
NODE_NUMBERS = {
    "sensors": {**_POSITION, "radio_range": values.RANGE}
    | dict.fromkeys(["battery", "capacity", "full_battery"], values.BATTERY)
    | dict.fromkeys(["sleep_power", "harvest"], values.RATE),
    "targets": {**_POSITION, "degree": values.COUNT, "min_share": values.FRACTION},
    "sinks": _POSITION,
}

Groups = dict[str, Sequence[Node]]


def validate(instance: InstanceKeys) -> None:
    """Raise an `InputError` that names the first fault and its place. Units and links are respelt in one way."""
    _check_settings(instance)
    groups: Groups = {"sensors": instance.sensors, "sinks": instance.sinks, "targets": instance.targets}
    station_ids = _unique_ids({"sensors": instance.sensors, "sinks": instance.sinks})
    target_ids = _unique_ids({"targets": instance.targets})
    for group, nodes in groups.items():
        _check_numbers(group, nodes)
    geographic = _check_positions(groups)
    _check_sensing(instance, target_ids)
    _check_radio(instance, station_ids)
    check_obstacles(instance.obstacles, geographic)
    if instance.origin is not None:
        check_corners([instance.origin], 1, True, "origin")
    if instance.area is not None:
        check_area(instance.area, geographic, "area")
        _check_area_names(instance)
    msgspec.structs.force_setattr(instance, "units", normalised_units(instance.units, geographic))
    check_energy(instance)
    check_rule_keys(instance, geographic)
    if instance.conflict_range is not None:
        need_positions("sensors", instance.sensors, "'conflict_range' needs them; or list the conflicts as 'rules'")


def _check_settings(instance: InstanceKeys) -> None:
    if not isinstance(instance.name, str):
        raise InputError(f"must be a text, not {shown(instance.name)}", "name")
    values.BATTERY.check(instance.battery, "battery")
    values.COUNT.check(instance.degree, "degree")
    values.SHARE.check(instance.coverage, "coverage")
    check_flag(instance.always_on, "always_on")
    if instance.radio_range is not None:
        values.RANGE.check(instance.radio_range, "radio_range")
    for group, kind, limit in (
        ("sensors", Sensor, limits.MAX_SENSORS),
        ("sinks", Sink, limits.MAX_SENSORS),
        ("targets", Target, limits.MAX_TARGETS),
    ):
        check_list(getattr(instance, group), kind, group)
        limits.check_limit(len(getattr(instance, group)), limit, group, group)
    if not instance.sensors:
        raise InputError("there are no sensors", "sensors")
    if not instance.targets and instance.area is None and not instance.always_on and not instance.barriers:
        raise InputError("there are no targets; give 'targets' or an 'area'", "targets")


def _unique_ids(groups: Groups) -> set[str]:
    seen: set[str] = set()
    for group, nodes in groups.items():
        for i, node in enumerate(nodes):
            name = node.id
            if type(name) is not str or not name.strip():
                check_text(name, f"{group}[{i}].id")
            if name in seen:
                first = next(f"{g}[{j}]" for g in groups for j, other in enumerate(groups[g]) if other.id == name)
                raise InputError(f"the id {shown(name)} is repeated: {first} has it too", f"{group}[{i}].id")
            seen.add(name)
    return seen


def _check_numbers(group: str, nodes: Sequence[Node]) -> None:
    for key, allowed in NODE_NUMBERS[group].items():
        low, high, usual = allowed.low, allowed.high, int if allowed.whole else float
        for i, value in enumerate(map(attrgetter(key), nodes)):
            if value is None or (type(value) is usual and low <= value <= high):
                continue
            if fault := allowed.fault(value):
                raise InputError(fault, node_place(group, i, nodes[i], key))


def _check_positions(groups: Groups) -> bool:
    """Check that positions are whole and of one kind, and say whether that is latitude and longitude."""
    geographic = None
    for group, nodes in groups.items():
        for i, node in enumerate(nodes):
            flat, on_globe = node.x is not None, node.lat is not None
            if flat != (node.y is not None) or on_globe != (node.lon is not None):
                pair = ("x", "y") if flat != (node.y is not None) else ("lat", "lon")
                missing = next(key for key in pair if getattr(node, key) is None)
                raise InputError(f"the coordinate {missing!r} is missing", node_place(group, i, node))
            if flat or on_globe:
                geographic = on_globe if geographic is None else geographic
                if flat == on_globe or on_globe != geographic:
                    raise InputError("x and y cannot be mixed with lat and lon", node_place(group, i, node))
            elif node.z is not None:
                raise InputError("'z' needs x and y, or lat and lon", node_place(group, i, node))
    return bool(geographic)


def _check_sensing(instance: InstanceKeys, target_ids: set[str]) -> None:
    by_distance: dict[int, bool] = {}  # by the identity of a list of roles, which many sensors may share
    if instance.roles is not None:
        by_distance[id(instance.roles)] = check_roles(instance.roles, target_ids, "roles")
    needs_targets = False
    for i, sensor in enumerate(instance.sensors):
        roles = instance.roles if sensor.roles is None else sensor.roles
        if roles is None:
            raise InputError("'roles' is missing, here and at the top level", node_place("sensors", i, sensor))
        if id(roles) not in by_distance:
            by_distance[id(roles)] = check_roles(roles, target_ids, f"sensors[{i}].roles")
        if by_distance[id(roles)]:
            needs_targets = True
            if sensor.x is None and sensor.lat is None:
                cause = "x and y (or lat and lon) are missing, and a role with a range needs them"
                raise InputError(cause, node_place("sensors", i, sensor))
        if sensor.mains is not False:
            _check_mains(sensor, node_place("sensors", i, sensor, "mains"))
    if needs_targets:
        need_positions("targets", instance.targets, "a role with a range needs them")
    for i, target in enumerate(instance.targets):
        if target.kind is not None:
            check_text(target.kind, f"targets[{i}].kind")
        if target.critical is not False:
            check_flag(target.critical, node_place("targets", i, target, "critical"))


def _check_mains(sensor: Sensor, place: str) -> None:
    check_flag(sensor.mains, place)
    if sensor.mains and sensor.battery is not None:
        raise InputError("a sensor on mains has no 'battery'; give one or the other", place)


def _check_radio(instance: InstanceKeys, station_ids: set[str]) -> None:
    if instance.links is not None:
        msgspec.structs.force_setattr(instance, "links", _normalised_links(instance.links, station_ids))
    elif instance.sinks:
        need_positions("sensors", instance.sensors, "'radio_range' needs them; or give 'links'")
        need_positions("sinks", instance.sinks, "'radio_range' needs them; or give 'links'")
        for i, sensor in enumerate(instance.sensors if instance.radio_range is None else ()):
            if sensor.radio_range is None:
                cause = "there are sinks, so 'radio_range' is needed, here or at the top level; or give 'links'"
                raise InputError(cause, node_place("sensors", i, sensor))


def _normalised_links(links: Sequence[Any], station_ids: set[str]) -> tuple[Link, ...]:
    """Checked, and as plain pairs, or triples where there is a delivery rate."""
    check_list(links, object, "links")
    limits.check_limit(len(links), limits.MAX_LINKS, "radio links", "links")
    plain: list[Link] = []
    for i, link in enumerate(links):
        if not isinstance(link, tuple | list) or len(link) not in (2, 3):
            cause = f"must be [from id, to id] or [from id, to id, delivery rate], not {shown(link)}"
            raise InputError(cause, f"links[{i}]")
        for name in (ends := (link[0], link[1])):
            if not isinstance(name, str) or name not in station_ids:
                cause = f"no sensor or sink has the id {shown(name)}{suggestion(str(name), station_ids)}"
                raise InputError(cause, f"links[{i}]")
        if len(link) == 2 or link[2] is None:
            plain.append(ends)
        elif fault := values.FRACTION.fault(link[2]):
            raise InputError(f"the delivery rate from {shown(link[0])} to {shown(link[1])} {fault}", f"links[{i}]")
        else:
            plain.append((link[0], link[1], float(link[2])))
    if 3 in map(len, plain):
        _check_repeats(plain)
    return tuple(plain)


def _check_repeats(links: Sequence[Link]) -> None:
    first: dict[tuple[str, str], int] = {}
    for i, link in enumerate(links):
        if link != links[earlier := first.setdefault(link[:2], i)]:
            cause = f"the link from {shown(link[0])} to {shown(link[1])} has another delivery rate in links[{earlier}]"
            raise InputError(f"{cause}; list it once", f"links[{i}]")


def pairs_and_rates(
    links: tuple[Link, ...] | None, delivery: Sequence[Any]
) -> tuple[tuple[Link, ...] | None, tuple[tuple[str, str, float], ...]]:
    """Validated links as pairs, and a triple for each that has a rate: its own, or else the one in `delivery`."""
    check_list(delivery, object, "delivery")
    rates = {}
    for i, link in enumerate(delivery):
        if not isinstance(link, tuple | list) or len(link) != 3 or not all(isinstance(end, str) for end in link[:2]):
            raise InputError(f"must be [from id, to id, delivery rate], not {shown(link)}", f"delivery[{i}]")
        if fault := values.FRACTION.fault(link[2]):
            raise InputError(f"the delivery rate {fault}", f"delivery[{i}]")
        rates[link[0], link[1]] = float(link[2])
    rates |= {link[:2]: link[2] for link in links or () if len(link) == 3}
    if not links or not rates:
        return links, ()
    pairs = tuple(link[:2] for link in links)
    return pairs, tuple((*ends, rates[ends]) for ends in dict.fromkeys(pairs) if ends in rates)


def _check_area_names(instance: InstanceKeys) -> None:
    for i, target in enumerate(instance.targets):
        if re.fullmatch(r"area-(.+-)?\d+", target.id):
            raise InputError("ids of this form are kept for the area's points", node_place("targets", i, target))
