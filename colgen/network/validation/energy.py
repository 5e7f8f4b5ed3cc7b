"""What makes units, sleep, harvest, seasons and traffic valid, and which of them are valid but change nothing."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from colgen.errors import InputError
from colgen.network import limits, units, values
from colgen.network.records import Clusters, InstanceKeys, Link, Retries, Role, Traffic, Units
from colgen.network.validation.parts import need_positions, node_place
from colgen.network.values import check_list, check_text, shown

CALENDARS = ("seasons", "harvest_series")  # the keys that hold pairs of a length and a factor
TRAFFIC_NUMBERS = dict.fromkeys(["send", "receive", "aggregate"], values.BIT_COST) | {"head_power": values.RATE}


def normalised_units(given: Any, geographic: bool) -> Units | None:
    """Checked, and with each unit under its symbol: "uA" for "µA" or "microamps"."""
    if given is None:
        return None
    _check_type(given, Units, "units")
    texts = {key: text for key in ("battery", "power", "length") if (text := getattr(given, key)) is not None}
    for key, text in texts.items():
        check_text(text, f"units.{key}")
    known = {key: units.known_unit(text, key, f"units.{key}") for key, text in texts.items()}
    battery, power, length = known.get("battery"), known.get("power"), known.get("length")
    if given.voltage is not None:
        values.VOLTAGE.check(given.voltage, "units.voltage")
    if (battery is None) != (power is None):
        has, lacks = ("battery", "power") if battery else ("power", "battery")
        raise InputError(f"{has!r} has a unit, so {lacks!r} needs one too", f"units.{lacks}")
    if battery and power:
        try:
            units.drain(battery, power, given.voltage)
        except InputError as error:
            raise InputError(f"{error.cause}; give 'voltage', in volts", "units") from None
    if geographic and length and length.symbol != "m":
        raise InputError(f"with latitude and longitude, lengths are in m, not {length.symbol}", "units.length")
    return Units(**{key: unit.symbol for key, unit in known.items()}, voltage=given.voltage)


def check_energy(instance: InstanceKeys) -> None:
    """The sensors and their roles are valid by now, each on its own."""
    values.RATE.check(instance.sleep_power, "sleep_power")
    values.RATE.check(instance.harvest, "harvest")
    _check_capacities(instance)
    for key in CALENDARS:
        _check_seasons(getattr(instance, key), key)
    if instance.traffic is not None:
        _check_traffic(instance, instance.traffic)
    for place, roles, sleep in _lists_of_roles(instance):
        for i, role in enumerate(roles):
            _check_least_power(role, sleep, f"{place}[{i}]", instance)
    clusters = instance.traffic and instance.traffic.clusters
    if instance.traffic is not None and not _produces_bits(instance) and not (clusters and clusters.head_power):
        raise InputError("no sensor has a role with a 'rate', so there are no bits to send", "traffic")


def _check_capacities(instance: InstanceKeys) -> None:
    if (default := instance.capacity) is not None:
        values.BATTERY.check(default, "capacity")
    for i, sensor in enumerate(instance.sensors):
        if (capacity := default if sensor.capacity is None else sensor.capacity) is None:
            continue
        if sensor.mains and sensor.capacity is not None:
            cause = "a sensor on mains has no 'capacity'; give one or the other"
            raise InputError(cause, node_place("sensors", i, sensor, "capacity"))
        if not sensor.mains and (battery := instance.battery if sensor.battery is None else sensor.battery) > capacity:
            unit = f" {instance.units.battery}" if instance.units and instance.units.battery else ""
            cause = f"a cell cannot start with more than its capacity: {battery:.12g}{unit} > {capacity:.12g}{unit}"
            raise InputError(cause, node_place("sensors", i, sensor, "battery"))


def _check_seasons(seasons: Any, key: str) -> None:
    check_list(seasons, object, key)
    limits.check_limit(len(seasons), limits.MAX_SEASONS, "seasons", key)
    for i, season in enumerate(seasons):
        if not isinstance(season, tuple | list) or len(season) != 2:
            raise InputError(f"must be [length, factor], not {shown(season)}", f"{key}[{i}]")
        if not (values.SEASON_LENGTH.fault(season[0]) or values.SEASON_FACTOR.fault(season[1])):
            continue  # a series has thousands
        for j, (name, allowed) in enumerate((("length", values.SEASON_LENGTH), ("factor", values.SEASON_FACTOR))):
            if fault := allowed.fault(season[j]):
                raise InputError(f"a season's {name} {fault}", f"{key}[{i}][{j}]")


def _produces_bits(instance: InstanceKeys) -> bool:
    return any(role.rate for _, roles, _ in _lists_of_roles(instance) for role in roles)


def _lists_of_roles(instance: InstanceKeys) -> Iterator[tuple[str, Sequence[Role], float]]:
    """Each list that a sensor uses, with its place and a sleep power, once for each such pair."""
    seen = set()
    for i, sensor in enumerate(instance.sensors):
        sleep = instance.sleep_power if sensor.sleep_power is None else sensor.sleep_power
        if (key := (id(sensor.roles), sleep)) not in seen:
            seen.add(key)
            place = "roles" if sensor.roles is None else f"sensors[{i}].roles"
            yield place, sensor.roles or instance.roles or (), sleep


def _check_least_power(role: Role, sleep: float, place: str, instance: InstanceKeys) -> None:
    key, power = ("continuous.idle_power", role.continuous.idle_power) if role.continuous else ("power", role.power)
    if not power and instance.traffic is None:
        raise InputError("must be positive, but is 0; only where 'traffic' costs may a power be 0", f"{place}.{key}")
    if power >= sleep:
        return
    owners = (s for s in instance.sensors if s.sleep_power == sleep and role in (s.roles or instance.roles or ()))
    whose = next((f"the sleep_power of {shown(sensor.id)}" for sensor in owners), "sleep_power")
    unit = f" {instance.units.power}" if instance.units and instance.units.power else ""
    cause = f"an awake sensor cannot draw less than asleep: {power:g}{unit} < {whose}, {sleep:g}{unit}"
    raise InputError(cause, f"{place}.{key}")


def _check_traffic(instance: InstanceKeys, traffic: Any) -> None:
    _check_type(traffic, Traffic, "traffic")
    for key in ("send", "receive"):
        TRAFFIC_NUMBERS[key].check(getattr(traffic, key), f"traffic.{key}")
    check_list(traffic.amplifier, object, "traffic.amplifier")
    for i, row in enumerate(traffic.amplifier):
        if not isinstance(row, tuple | list) or len(row) != 2:
            raise InputError(f"must be [coefficient, exponent], not {shown(row)}", f"traffic.amplifier[{i}]")
        values.BIT_COST.check(row[0], f"traffic.amplifier[{i}][0]")
        values.PATH_LOSS.check(row[1], f"traffic.amplifier[{i}][1]")
    if traffic.clusters is not None:
        _check_type(traffic.clusters, Clusters, "traffic.clusters")
        for key in ("aggregate", "head_power"):
            TRAFFIC_NUMBERS[key].check(getattr(traffic.clusters, key), f"traffic.clusters.{key}")
    check_retries(traffic.retries, "traffic.retries")
    if not instance.sinks:
        raise InputError("traffic needs a sink to flow to, and there is none", "traffic")
    for group in ("sensors", "sinks") if traffic.amplifier else ():
        need_positions(group, getattr(instance, group), "the traffic's 'amplifier' needs distances")


def check_retries(retries: Any, place: str) -> None:
    if retries is not None and not (isinstance(retries, str) and retries in get_args(Retries)):
        raise InputError(f"must be 'one-way' or 'acknowledged', not {shown(retries)}", place)


def _check_type(value: Any, kind: type, place: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"must be a colgen.{kind.__name__}, not {shown(value)}", place)


def without_effect(instance: InstanceKeys) -> Iterator[str]:
    """A sentence for each key that is valid but changes nothing."""
    if instance.traffic is None and _produces_bits(instance):
        yield "A role's rate changes nothing without 'traffic', which says what a bit costs."
    if instance.traffic is not None and instance.traffic.retries:
        yield from _without_retries(instance, instance.traffic.retries)
    if instance.always_on and (instance.sleep_power or any(sensor.sleep_power for sensor in instance.sensors)):
        yield "With always_on no sensor sleeps, so sleep_power changes nothing."
    for key in ("harvest", "sleep_power"):
        if names := [sensor.id for sensor in instance.sensors if sensor.mains and getattr(sensor, key)]:
            others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            yield f"A sensor on mains never runs out, so {key} changes nothing on {shown(names[0])}{others}."
        if getattr(instance, key) and all(s.mains or getattr(s, key) is not None for s in instance.sensors):
            yield f"The network's {key} changes nothing: every sensor has its own, or is on mains."
    if not any(instance.harvest if s.harvest is None else s.harvest for s in instance.sensors if not s.mains):
        if instance.seasons:
            yield "No battery has a harvest, so the seasons change nothing."
        if instance.capacity is not None or any(sensor.capacity is not None for sensor in instance.sensors):
            yield "No battery has a harvest, so no charge rises and the capacity changes nothing."
    if instance.units is not None and instance.units.voltage is not None and instance.units.battery is None:
        yield "The voltage changes nothing, since batteries and powers have no units."


def _without_retries(instance: InstanceKeys, retries: Retries) -> Iterator[str]:
    """The links that lack what these retries are worked out from."""
    links = instance.rated_links or ()
    unmeasured = [link for link in links if len(link) == 2]
    if len(unmeasured) == len(links):
        yield "Retries cost nothing, since no link has a delivery rate; --links reads a table of them."
    elif unmeasured:
        yield f"Links without a delivery rate count as losing nothing: {_some_links(unmeasured)}."
    if retries == "acknowledged":
        working, sinks = {link[:2]: None for link in links if link[2:] != (0,)}, {sink.id for sink in instance.sinks}
        if deaf := [(a, b) for a, b in working if (b, a) not in working and a not in sinks]:
            yield f"Links without a way back cannot be acknowledged, and carry nothing: {_some_links(deaf)}."


def _some_links(links: Sequence[Link]) -> str:
    others = f" and {len(links) - 1:,} more" if len(links) > 1 else ""
    return f"the one from {shown(links[0][0])} to {shown(links[0][1])}{others}"
