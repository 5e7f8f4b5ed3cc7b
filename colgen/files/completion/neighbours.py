"""A graph as a network: each node is a sensor and a target, and senses itself and the nodes that its edges lead to."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from colgen.errors import InputError
from colgen.files.options import Draft, ReadOptions, flag
from colgen.network.records import InstanceKeys

_NEED_POSITIONS = ("ranges", "radio_range", "targets", "area", "sinks", "sink_file")


def with_one_role(given: dict[str, Any]) -> dict[str, Any]:
    """It has no range until `set_watched` says what it senses, so that powers and units are read as for any role."""
    for key in _NEED_POSITIONS:
        if key in given:
            name, advice = "--sink" if key == "sinks" else flag(key), "; name a node with --sink-id" * ("sink" in key)
            raise InputError(
                f"{name} does not go with --watch-neighbours, where the edges say who reaches whom{advice}"
            )
    if np.size(powers := given.get("powers", 1)) != 1 or (isinstance(powers, str) and "," in powers):
        raise InputError("with --watch-neighbours a sensor has one role, and so one power", "--powers")
    return {"ranges": [0]} | ({} if "preset" in given else {"powers": [1]}) | given


def check_graph(source: InstanceKeys | Draft, options: ReadOptions) -> None:
    if not options.watch_neighbours:
        return
    if isinstance(source, InstanceKeys) or source.targets:
        raise InputError("--watch-neighbours is for a graph, but this says itself what is to be watched")
    if options.links is None and source.links is None and source.keys.get("links") is None:
        raise InputError("--watch-neighbours needs edges, but this has only nodes; give --links, or else --ranges")


def set_watched(draft: Draft, options: ReadOptions) -> None:
    """A sink is no target. The edges stay as the radio links only if there is a sink to reach."""
    if not options.watch_neighbours:
        return
    order = {sensor.id: number for number, sensor in enumerate(draft.sensors)}
    watched = {name: {name} for name in order}
    for sender, receiver, *delivery in draft.keys["links"]:
        if sender in order and receiver in order and delivery != [0]:
            watched[sender].add(receiver)
    shared = draft.keys.pop("roles", None)
    for number, sensor in enumerate(draft.sensors):
        (role,) = sensor.roles or shared
        covers = tuple(sorted(watched[sensor.id], key=order.__getitem__))
        draft.sensors[number] = replace(sensor, roles=(replace(role, range=None, covers=covers),))
    if not draft.sinks:
        del draft.keys["links"]
    options.notify(f"Each of the {len(order):,} sensors is a target, and senses itself and its neighbours.")
