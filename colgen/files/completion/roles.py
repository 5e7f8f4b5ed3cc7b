"""The sensors' roles, from the ranges and powers of the options, and from the columns that aim them."""

from dataclasses import replace

import msgspec
import numpy as np

from colgen.errors import InputError
from colgen.files.amounts import LENGTHS
from colgen.files.nodes.energy import DEFAULT_POWER
from colgen.files.notes import WARNING, Default
from colgen.files.options import Draft, ReadOptions
from colgen.network import units
from colgen.network.from_arrays import disc_roles


def only_relays(draft: Draft, options: ReadOptions) -> bool:
    """Whether sensors are always on and have nothing to watch, so that they need no sensing range."""
    always_on = draft.keys.get("always_on") if options.always_on is None else options.always_on
    watched = draft.targets or draft.keys.get("barriers") or draft.keys.get("area")
    watched = watched or options.targets is not None or options.spacing is not None
    return bool(always_on and not watched)


def with_implied_roles(draft: Draft, options: ReadOptions) -> ReadOptions:
    """Fill in a range of 0 for mere relays, and powers of 0 where the radio is all that is known to cost."""
    if not draft.lacks("roles") and options.ranges is None:
        return options
    if options.ranges is None and only_relays(draft, options):
        options = replace(options, ranges=[0] * max(np.size(options.powers), 1))  # type: ignore[arg-type]
    costs = any(getattr(options, key) for key in ("send", "receive", "amplifier", "aggregate", "head_power"))
    if options.ranges is None or not (costs or draft.keys.get("traffic")) or not draft.lacks("roles"):
        return options
    battery = options.stated.get("battery") or draft.units.get("battery") or options.bare_units.get("battery")
    has_units = bool(options.stated.keys() - set(LENGTHS)) or "battery" in options.bare_units
    lacks_unit = has_units and "power" not in options.bare_units and "powers" not in options.stated
    if options.powers is None and (lacks_unit or not np.any(options.ranges)):
        options = replace(options, powers=[0.0] * np.size(options.ranges))
        if np.any(options.ranges):
            options.notify(f"{WARNING}No --powers: sensing and listening cost nothing, and only traffic spends.")
        else:
            options.notify(Default.of("--powers", "only traffic spends the batteries", "only traffic spends"))
    if battery and lacks_unit and options.powers is not None and not np.any(options.powers):
        unit = options.stated.get("sleep_power") or units.unit_rate(battery) or units.UNITS["W"]
        options = replace(options, stated=options.stated | {"powers": unit})
    return options


def set_roles(draft: Draft, options: ReadOptions) -> None:
    if options.ranges is not None:
        _set_ranges(draft, options)
    elif draft.lacks("roles") or (
        options.always_on
        and draft.remedies.keys() & {"power", "range"} == {"power"}
        and not only_relays(draft, options)
    ):
        raise InputError("the file has no sensing ranges; give them, as in --ranges 6,12")
    elif options.replaces_powers:
        _set_powers(draft, options)
    for i, sensor in enumerate(draft.sensors if draft.role_keys else ()):
        if aim := {key: value for key, value in draft.role_keys.get(sensor.id, {}).items() if key != "rate"}:
            roles = sensor.roles or draft.keys["roles"]
            aimed = tuple(msgspec.structs.replace(role, **aim) if role.range else role for role in roles)
            draft.sensors[i] = msgspec.structs.replace(sensor, roles=aimed)


def _set_ranges(draft: Draft, options: ReadOptions) -> None:
    assert options.ranges is not None
    if not draft.sensors or any(sensor.roles is None for sensor in draft.sensors):
        draft.keys["roles"] = roles = disc_roles(options.ranges, options.powers)
        if options.powers is None:
            powers = ", ".join(f"{role.power:.4g}" for role in roles)
            options.notify(Default.of("--powers", f"power is {DEFAULT_POWER}, so {powers}", f"power {powers}"))
    # A table with a column of powers has made each sensor's roles from these ranges already.
    elif "power" not in draft.remedies:
        own = [role.range for role in draft.sensors[0].roles or ()]
        if "roles" in draft.keys or own != [role.range for role in disc_roles(options.ranges, options.powers)]:
            raise InputError("--ranges would change nothing: every sensor has roles of its own")
    if draft.geographic:
        options.notify("Positions are latitude and longitude, so ranges are metres.")


def _set_powers(draft: Draft, options: ReadOptions) -> None:
    """Those of an instance's shared roles, which keep all else."""
    roles, powers = draft.keys["roles"], np.ravel(np.asarray(options.powers, object)).tolist()
    if len(powers) not in (1, len(roles)):
        raise InputError(f"give one power, or one for each role: there are {len(roles)}, not {len(powers)}", "--powers")
    if any(role.continuous for role in roles):
        raise InputError("a continuous role has an idle_power too; change both in the file", "--powers")
    if own := sum(sensor.roles is not None for sensor in draft.sensors):
        options.notify(f"{WARNING}--powers does not replace the roles of the {own:,} sensors that have their own.")
    draft.keys["roles"] = tuple(msgspec.structs.replace(r, power=powers[i % len(powers)]) for i, r in enumerate(roles))
