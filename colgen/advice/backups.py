"""A second parent for each awake sensor, for when its next hop does not answer.

The awake sensors of a slot are put in an order in which all that a sensor sends to come before it. Its backup comes
before it too, so no loop arises, however many sensors turn to their backups at once.
"""

from typing import NamedTuple

import numpy as np

from colgen.advice.routes import used_links
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.arrays import tabulate_links
from colgen.network.radio import links_among, links_to_sinks
from pricing.support.sparse import select

NO_BACKUP = -1
SHARED_PARENT = 2.0  # a backup that sends to the same sensor counts as so many times as far, or as lossy


class _Arcs(NamedTuple):
    """Between the entries of a view. One past the last entry stands for any sink."""

    tail: np.ndarray
    head: np.ndarray

    def where(self, kept: np.ndarray) -> "_Arcs":
        return _Arcs(self.tail[kept], self.head[kept])


def backup_parents(view: ScheduleView, next_hop: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """By stretch: a node that can be the backup in all of its slots, or NO_BACKUP. The arrays are by entry."""
    sensor, nodes = view.awake.items.astype(np.int64), len(view.node_ids)
    backup = np.full(stretch.max(initial=-1) + 1, NO_BACKUP)
    if not view.network.instance.sinks or not len(sensor):
        return backup
    others, node = _other_links(view, next_hop)
    used = used_links(view, next_hop)
    place = _places(_Arcs(used.tail, used.head), others, len(sensor))
    safe = (place[others.head] < place[others.tail]) & (place[others.tail] < np.inf)
    others, node = others.where(safe), node[safe]
    _, first, slots = np.unique(stretch[others.tail] * nodes + node, return_index=True, return_counts=True)
    lasting = first[slots == np.bincount(stretch)[stretch[others.tail[first]]]]
    (tail, head), node = others.where(lasting), node[lasting]

    is_new = ~np.isin(sensor[tail] * nodes + node, used.sender * nodes + used.receiver)
    shares_parent = (np.append(next_hop, -1)[head] == next_hop[tail]) & (next_hop[tail] < view.network.problem.sensors)
    weakness = (np.where(shares_parent, SHARED_PARENT, 1) * each for each in _weaknesses(view, sensor[tail], node))
    order = np.lexsort((*weakness, is_new, stretch[tail]))
    served, best = np.unique(stretch[tail[order]], return_index=True)
    backup[served] = node[order[best]]
    return backup


def _other_links(view: ScheduleView, next_hop: np.ndarray) -> tuple[_Arcs, np.ndarray]:
    """The links that each entry could use in place of its next hop, and the nodes that they lead to."""
    instance, entries, parts = view.network.instance, len(next_hop), []
    to_sinks, is_head = links_to_sinks(instance), view.is_head[view.duty.items]
    for slot, first in enumerate(view.awake.start[:-1].tolist()):
        awake = view.awake.of(slot)
        sender, receiver = (first + end for end in links_among(instance, awake))
        kept = is_head[receiver] & ~is_head[sender] if view.has_heads else sender != receiver
        parts.append((sender[kept], receiver[kept], view.awake.items[receiver[kept]]))
        sinks, names = select(to_sinks, awake), view.slots[slot].sinks if instance.active_sinks else None
        kept = np.array([names is None or name in names for name in instance.arrays.sink_ids])[sinks.items]
        parts.append(
            (first + sinks.owners()[kept], np.full(kept.sum(), entries), len(instance.sensors) + sinks.items[kept])
        )
    tail, head, node = (np.concatenate(each).astype(np.int64) for each in zip(*parts, strict=True))
    return _Arcs(tail, head).where(node != next_hop[tail]), node[node != next_hop[tail]]


def _places(used: _Arcs, others: _Arcs, entries: int) -> np.ndarray:
    """Each entry's place in the order, and last a sink's. An entry whose bits may go round in a circle has none.

    An entry waits until one of its possible backups has a place, for as long as other entries can go first.
    """
    place, turn = np.append(np.full(entries, np.inf), 0.0), 0
    while True:
        waiting = place == np.inf
        used, others = used.where(waiting[used.head]), others.where(waiting[others.tail])
        ready, served = waiting.copy(), np.zeros(entries + 1, bool)
        ready[used.tail], served[others.tail[~waiting[others.head]]] = False, True
        if not ready.any():
            return place
        unaided = ready & (np.bincount(others.tail, minlength=entries + 1) == 0)
        if (first := unaided | (ready & served)).any():
            ready = first
        else:  # of two neighbours, the later can have the earlier
            ready[others.tail[ready[others.head] & (others.head < others.tail)]] = False
        place[ready] = turn = turn + 1


def _weaknesses(view: ScheduleView, sender: np.ndarray, receiver: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two keys to sort links by: their lengths and, counting for more, how often a packet must be sent."""
    instance = view.network.instance
    xyz = np.concatenate([instance.arrays.sensor_xyz, instance.arrays.sink_xyz])
    length = np.nan_to_num(np.linalg.norm(xyz[sender] - xyz[receiver], axis=1))
    links = (
        instance.link_arrays if instance.traffic and instance.traffic.retries else tabulate_links(instance, "one-way")
    )
    return length, links.attempts_between(sender, receiver, np.inf if instance.links else 1.0)
