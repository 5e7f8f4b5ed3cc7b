"""Where each awake sensor sends its data."""

from collections.abc import Sequence

import numpy as np

from colgen.argument_types import checked
from colgen.documents.result import Slot
from colgen.errors import InputError
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.radio import links_to_sinks
from colgen.network.values import shown
from pricing.presolve import hops_to_sink
from pricing.support.sparse import select


@checked
def next_hops(instance: Instance, slots: Sequence[Slot]) -> list[dict[str, str]]:
    """For each slot, the id of each awake sensor's next hop. Without sinks the dicts are empty.

    Routes take the fewest hops, and among those the nearest neighbour.
    """
    if not instance.sinks:
        return [{} for _ in slots]
    network, arrays = compile_network(instance), instance.arrays
    names, xyz = arrays.sensor_ids, arrays.sensor_xyz
    to_sinks = links_to_sinks(instance)
    nearest_sink = _nearest(to_sinks.owners(), to_sinks.items, xyz, arrays.sink_xyz)
    routes = []
    for number, slot in enumerate(slots, 1):
        if unknown := slot.roles.keys() - network.sensor_numbers.keys():
            raise InputError(f"no sensor has the id {shown(min(unknown))}", f"slot {number}")
        awake = np.array([network.sensor_numbers[name] for name in slot.roles], np.int64)
        hops = hops_to_sink(network.problem, np.bincount(awake, minlength=len(names)) > 0)
        if len(stranded := awake[hops[awake] == 0]):
            raise InputError(f"sensor {shown(names[stranded[0]])} has no path to a sink", f"slot {number}")
        far = awake[hops[awake] > 1]
        links = select(network.problem.sends_to, far)
        senders = far[links.owners()]
        onward = hops[links.items] == hops[senders] - 1
        relay = _nearest(senders[onward], links.items[onward], xyz, xyz)
        routes.append(
            {names[s]: names[relay[s]] if s in relay else arrays.sink_ids[nearest_sink[s]] for s in awake.tolist()}
        )
    return routes


def _nearest(senders: np.ndarray, receivers: np.ndarray, sources: np.ndarray, ends: np.ndarray) -> dict[int, int]:
    distance = np.nan_to_num(np.linalg.norm(sources[senders] - ends[receivers], axis=1), nan=np.inf)
    order = np.lexsort((receivers, distance, senders))
    best = order[np.unique(senders[order], return_index=True)[1]]
    return dict(zip(senders[best].tolist(), receivers[best].tolist(), strict=True))
