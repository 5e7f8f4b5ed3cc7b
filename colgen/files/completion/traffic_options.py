"""The options that say how many bits the sensors produce, and what a bit costs."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from colgen.errors import InputError
from colgen.files.notes import WARNING
from colgen.files.options import Draft, ReadOptions
from colgen.network import units
from colgen.network.records import Clusters, Role, Traffic, Units
from colgen.network.units import Unit
from colgen.network.validation.energy import check_retries


def set_traffic(draft: Draft, options: ReadOptions) -> None:
    """The draft has its roles, sinks and units by now. Costs are in the batteries' unit."""
    own: Units = draft.keys.get("units") or Units()
    if options.rates is not None:
        _set_rates(draft, _in_result_time(options.rates, options.stated.get("rates"), "--rates", own, options))
    _set_own_rates(draft, own, options)
    changes, heads = _given(options, "send", "receive", "retries"), _given(options, "aggregate", "head_power")
    if options.amplifier is not None:
        length = units.LENGTHS[own.length or "m"].size if "amplifier" in options.stated else 1
        rows = zip(options.amplifier, options.exponents, strict=True)
        changes["amplifier"] = tuple((cost * length**exponent, exponent) for cost, exponent in rows)
    if not changes and not heads:
        return
    check_retries(options.retries, "--retries")
    if changes.keys() == {"retries"} and not heads and draft.keys.get("traffic") is None:
        raise InputError("--retries needs traffic to charge; say what a bit costs, as in --send 50nJ --rates 100bit/s")
    traffic = draft.keys.get("traffic") or Traffic()
    if heads:
        changes["clusters"] = replace(traffic.clusters or Clusters(), **heads)
    draft.keys["traffic"] = replace(traffic, **changes)
    if options.is_site:  # a purchase may bring the sink and the sources
        return
    if not draft.sinks:
        raise InputError("traffic needs a sink to flow to; give --sink or --sink-id")
    lists = (sensor.roles or draft.keys.get("roles") or () for sensor in draft.sensors)
    if not options.head_power and not any(role.rate for roles in lists for role in roles):
        raise InputError("no sensor produces bits, so there is no traffic; give them as in --rates 100bit/s")


def _given(options: ReadOptions, *keys: str) -> dict[str, Any]:
    return {key: getattr(options, key) for key in keys if getattr(options, key) is not None}


def _in_result_time(rates: Any, unit: Unit | None, whose: str, own: Units, options: ReadOptions) -> list[float]:
    """In bits for each unit of a result's time."""
    if own.battery is None:
        return rates
    wanted = units.amount_unit(f"bit/{units.UNITS[own.battery].time_unit}", "bit rate")
    if unit is None:
        options.notify(f"{WARNING}{whose} has no unit, and was taken to be in {wanted.symbol}.")
    return [units.convert(rate, unit or wanted, wanted) for rate in rates]


def _set_own_rates(draft: Draft, own: Units, options: ReadOptions) -> None:
    """A column gives the rate of each of a sensor's roles, or of the busiest where --rates gives their proportions."""
    given = {name: keys["rate"] for name, keys in draft.role_keys.items() if "rate" in keys}
    if not given:
        return
    unit = draft.units.get("rates") or options.stated.get("rates")
    converted = _in_result_time(list(given.values()), unit, "The column of rates", own, options)
    rates = dict(zip(given, converted, strict=True))
    for i, sensor in enumerate(draft.sensors):
        if sensor.id in rates:
            roles = sensor.roles or draft.keys["roles"]
            most = max(role.rate for role in roles)
            scaled = (replace(role, rate=rates[sensor.id] * (role.rate / most if most else 1)) for role in roles)
            draft.sensors[i] = replace(sensor, roles=tuple(scaled))


def _set_rates(draft: Draft, rates: list[float]) -> None:
    def with_rates(roles: Sequence[Role], whose: str) -> tuple[Role, ...]:
        if len(rates) not in (1, len(roles)):
            raise InputError(f"give one rate, or one for each role: {whose} {len(roles)}, not {len(rates)}", "--rates")
        return tuple(replace(role, rate=rates[i % len(rates)]) for i, role in enumerate(roles))

    if draft.keys.get("roles"):
        draft.keys["roles"] = with_rates(draft.keys["roles"], "there are")
    draft.sensors = [replace(s, roles=with_rates(s.roles, f"{s.id!r} has")) if s.roles else s for s in draft.sensors]
