"""Where each awake sensor sends its data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colgen.argument_types import checked
from colgen.documents.result import Slot
from colgen.errors import InputError
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.radio import links_to_sinks
from colgen.network.traffic import link_costs
from colgen.network.values import shown
from pricing.support.sparse import Lists


class UsedLinks(NamedTuple):
    """Each flow of a view, and then the next hop of each entry that has no flow."""

    tail: np.ndarray  # an entry
    head: np.ndarray  # an entry, or one past the last for any sink
    sender: np.ndarray
    receiver: np.ndarray  # sinks are numbered after the sensors


class PricedLinks(NamedTuple):
    """What a bit costs at each end of a link, which is nothing without traffic. Sinks follow the sensors in number."""

    sender: np.ndarray
    receiver: np.ndarray
    sending: np.ndarray
    receiving: np.ndarray

    def where(self, kept: np.ndarray) -> "PricedLinks":
        return PricedLinks(*(each[kept] for each in self))

    def cheapest_to_sink(self, sensors: int) -> np.ndarray:
        """By sensor, what it pays to send a bit straight to a sink."""
        least, direct = np.full(sensors, np.inf), self.receiver >= sensors
        np.minimum.at(least, self.sender[direct], self.sending[direct])
        return least


def priced_links(instance: Instance, onward: Lists) -> PricedLinks:
    """All links to sinks, and then the `onward` ones between sensors."""
    to_sinks = links_to_sinks(instance)
    sender = np.append(to_sinks.owners(), onward.owners()).astype(np.int64)
    receiver = np.append(len(instance.sensors) + to_sinks.items, onward.items).astype(np.int64)
    sending = receiving = np.zeros(len(sender))
    if instance.traffic:
        sending, receiving = link_costs(instance, instance.traffic, sender, receiver)
    return PricedLinks(sender, receiver, sending, receiving).where(sender != receiver)


def used_links(view: ScheduleView, next_hop: np.ndarray) -> UsedLinks:
    """`next_hop` is by entry. The network has sinks."""

    def entries(start: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        is_sink = nodes >= view.network.problem.sensors
        return np.where(is_sink, len(next_hop), view.entries_of(Lists(start, nodes * ~is_sink)))

    tail, head = (entries(view.flows.links.start, ends) for ends in (view.senders, view.receivers))
    silent = np.flatnonzero(np.bincount(tail, minlength=len(next_hop)) == 0)
    tail, head = np.append(tail, silent), np.append(head, entries(view.awake.start, next_hop)[silent])
    return UsedLinks(tail, head, view.awake.items[tail].astype(np.int64), np.append(view.receivers, next_hop[silent]))


@checked
def next_hops(instance: Instance, slots: Sequence[Slot]) -> list[dict[str, str]]:
    """For each slot, the id of each awake sensor's next hop. Without sinks the dicts are empty.

    Routes take the fewest hops, and among those the nearest neighbour. With traffic they follow the flows: the next
    hop is the receiver of most bits, and a sensor that sends none has the hop that it would take.
    """
    if not instance.sinks:
        return [{} for _ in slots]
    view, found = ScheduleView(compile_network(instance), slots), []
    for i, slot in enumerate(slots):
        if unknown := slot.roles.keys() - view.network.sensor_numbers.keys():
            raise InputError(f"no sensor has the id {shown(min(unknown))}", f"slot {i + 1}")
        if len(view.awake.of(i)) < len(slot.roles):
            raise InputError("a sensor has a role or a setting that the network does not give it", f"slot {i + 1}")
        found.append(dict(zip(slot.roles, map(view.node_ids.__getitem__, view.next_hops(i).tolist()), strict=True)))
    return found
