"""Complete what a file holds with the caller's options, stating each default."""

from typing import Any

from colgen.errors import InputError
from colgen.files.completion.batteries import set_batteries
from colgen.files.completion.capacities import set_capacities
from colgen.files.completion.common_units import unify_units
from colgen.files.completion.fences import fence_targets
from colgen.files.completion.further_nodes import as_type, read_further
from colgen.files.completion.neighbours import set_watched
from colgen.files.completion.radio import has_links, set_radio
from colgen.files.completion.roles import only_relays, set_roles, with_implied_roles
from colgen.files.completion.scale_warnings import scale_warnings
from colgen.files.completion.sinks import add_sinks
from colgen.files.completion.traffic_options import set_traffic
from colgen.files.notes import WARNING, Default
from colgen.files.options import Draft, ReadOptions, flag
from colgen.network import units, values
from colgen.network.instance import Area, Instance, Target
from colgen.network.offers.applying import settled
from colgen.network.offers.records import Site
from colgen.network.records import InstanceKeys, Rule
from colgen.network.validation.rules import RULE_NUMBERS

_NEEDS = {"area": "spacing", "target_columns": "targets", "sink_columns": "sink_file"}
_NEEDS |= {"batteries": "watch_neighbours", "battery_columns": "batteries"}
_NEEDS |= {"start_date": "seasons", "season_columns": "seasons"}
_SHARED = {"battery": values.BATTERY, "radio_range": values.RANGE, "degree": values.COUNT, "coverage": values.SHARE}
_SHARED |= dict.fromkeys(["sleep_power", "harvest"], values.RATE) | RULE_NUMBERS
_ABOVE_ANY_SLEEP = 1e9


def check_needs(given: dict[str, Any]) -> None:
    for key, needed in _NEEDS.items():
        if given.get(key, False) is not False and needed not in given:
            raise InputError(f"{flag(key)} needs {flag(needed)}")


def check_options(options: ReadOptions) -> None:
    if options.always_on is not None:
        values.check_flag(options.always_on, "always_on")
    for key, allowed in (_SHARED | {"max_awake": values.COUNT}).items():
        if getattr(options, key) is not None:
            allowed.check(getattr(options, key), flag(key))
    if options.links is not None and options.radio_range is not None:
        raise InputError("give --links or --radio-range, not both")


def placeholders(draft: Draft, options: ReadOptions) -> dict[str, Any]:
    """Harmless values, by option, for the settings that neither the file nor the caller gave."""
    found: dict[str, Any] = {}
    if options.ranges is None and draft.lacks("roles") and not only_relays(draft, options):
        roles = len(options.rates or [0])
        found |= {"ranges": [0] * roles, "powers": [_ABOVE_ANY_SLEEP] * roles}
        known = options.bare_units | options.stated | draft.units
        if "battery" in known and not known.keys() & {"power", "powers"}:
            found["stated"] = options.stated | {"powers": units.unit_rate(known["battery"]) or units.UNITS["W"]}
    has_radio = options.radio_range is not None or has_links(draft, options)
    if (draft.sinks or draft.sink_ids or options.gives_sinks) and not has_radio and draft.lacks("radio_range"):
        found["radio_range"] = 0
    return found


def complete(draft: Draft, options: ReadOptions) -> InstanceKeys:
    """An instance, unless a site is wanted."""
    if not draft.sensors and not options.is_site:
        raise InputError("there are no sensors")
    set_batteries(draft, options)
    options = unify_units(draft, with_implied_roles(draft, options))
    set_roles(draft, options)
    _set_shared_numbers(draft, options)
    set_capacities(draft, options)
    if options.seasons is not None:
        from colgen.files.seasons.reading import set_seasons

        set_seasons(draft, options)
    _set_max_awake(draft, options)
    added_sinks = add_sinks(draft, options, has_links(draft, options))
    _set_targets(draft, options)
    set_radio(draft, options, added_sinks)
    set_traffic(draft, options)
    set_watched(draft, options)
    _note_heights(draft, options)
    nodes: dict[str, Any] = {"sensors": draft.sensors, "sinks": draft.sinks, "targets": draft.targets}
    instance = settled(Site(**nodes, **draft.keys)) if options.is_site else Instance(**nodes, **draft.keys)
    for warning in scale_warnings(instance) if isinstance(instance, Instance) else ():
        options.notify(warning)
    return instance


def _set_shared_numbers(draft: Draft, options: ReadOptions) -> None:
    for key in _SHARED:
        if getattr(options, key) is None:
            continue
        draft.keys[key] = getattr(options, key)
        own = sum(getattr(node, key, None) is not None for node in (*draft.sensors, *draft.targets))
        if own and not (key == "battery" and draft.remedies.keys() & {"battery", "percent"} == {"percent"}):
            mark = WARNING if own >= len(draft.targets if key == "min_share" else draft.sensors) else ""
            options.notify(f"{mark}{flag(key)} does not replace the values of the {own:,} nodes that have their own.")
    if options.always_on is not None:
        draft.keys["always_on"] = bool(options.always_on)
    if "battery" not in draft.keys and any(s.battery is None and not s.mains for s in draft.sensors):
        options.notify(Default.of("--battery", "a sensor without one of its own holds 1", "battery 1"))


def _set_max_awake(draft: Draft, options: ReadOptions) -> None:
    """It replaces a rule of the file's that says nothing else."""
    if options.max_awake is not None:
        others = [rule for rule in draft.keys.get("rules", ()) if rule != Rule(at_most=rule.at_most)]
        draft.keys["rules"] = (*others, Rule(at_most=options.max_awake))


def _set_targets(draft: Draft, options: ReadOptions) -> None:
    if options.targets is not None:
        if draft.targets or draft.fences:
            lines = " and its lines" if draft.fences else ""
            options.notify(f"--targets replaces the file's {len(draft.targets):,} targets{lines}.")
        nodes, source = read_further(options.targets, "target", draft, options)
        draft.targets = [as_type(Target, node) for node in nodes]
        draft.fences = source.fences if isinstance(source, Draft) else []
    if options.spacing is not None and options.area is None and not draft.fences:
        raise InputError("--spacing needs --area, or a map with a line")
    draft.targets += fence_targets(draft.fences, options)
    if options.area is not None:
        draft.keys["area"] = Area(rectangle=tuple(options.area), spacing=options.spacing)  # type: ignore[arg-type]
    if options.watch_neighbours:
        draft.targets = [as_type(Target, sensor) for sensor in draft.sensors]
    elif not draft.targets and not any(draft.keys.get(key) for key in ("area", "always_on", "barriers")):
        options.notify(Default.of("--targets", "the sensors' own positions are the targets", "a target at each sensor"))
        draft.targets = [as_type(Target, sensor) for sensor in draft.sensors]


def _note_heights(draft: Draft, options: ReadOptions) -> None:
    groups: dict[str, Any] = {"sensors": draft.sensors, "sinks": draft.sinks, "targets": draft.targets}
    if any(node.z for nodes in groups.values() for node in nodes):
        for name, nodes in groups.items():
            if any(node.z is None and (node.x, node.lat) != (None, None) for node in nodes):
                options.notify(f"{WARNING}Some nodes have a height; the {name} without one are at height 0.")
        if draft.keys.get("area") is not None:
            options.notify(f"{WARNING}Some nodes have a height; the area is at height 0.")
