"""Routes for one slot, in which sensors keep their old parents where they can."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Mapping

import msgspec
import numpy as np

from colgen.advice.replanning.changes import Parents
from colgen.advice.routes import PricedLinks, priced_links
from colgen.documents.result import Slot
from colgen.network.compiled import Network
from colgen.network.radio import links_to_sensors
from pricing.support.sparse import INDEX, Lists, select, starts

HOP = 1e-6  # breaks ties, where a slot's batteries are worth about 1
LAST_RESORT = 1e6  # a reluctance that only a missing path overcomes


class Router:
    def __init__(self, network: Network) -> None:
        self.network, instance = network, network.instance
        self.ids = [*instance.arrays.sensor_ids, *instance.arrays.sink_ids]
        self.numbers = {name: i for i, name in enumerate(self.ids)}
        self.links, self.work = _usable_links(network), 0
        first = starts(np.bincount(self.links.sender, minlength=len(self.ids)))
        self._by_sender = Lists(first, np.arange(first[-1], dtype=INDEX))

    def routed(
        self, slot: Slot, old: Parents, prices: np.ndarray | None = None, reluctance: Mapping[str, float] = {}
    ) -> tuple[Slot, Parents]:
        """The slot with flows or parents, and without the sensors that have no path to a sink.

        A sensor leaves its `old` parents if they are gone, or if that saves more than its `reluctance`. A saving
        is counted at these prices, and as if the sensor sent all the slot's bits.
        """
        if not self.network.instance.sinks:
            return slot, {}
        sinks = self.network.instance.arrays.sink_ids if slot.sinks is None else slot.sinks
        parents = self._parents(self._weights(slot, sinks, prices), sinks, old, reluctance)
        roles = {name: role for name, role in slot.roles.items() if name in parents}
        flows = self._flows(roles, parents) if self.network.costs else None
        sending = {sender for sender, _, _ in flows or ()}
        silent = {name: max(own, key=own.__getitem__) for name, own in parents.items() if name not in sending}
        settings = {name: own for name, own in slot.settings.items() if name in roles}
        heads = slot.heads and [name for name in slot.heads if name in roles]
        keys = {"roles": roles, "settings": settings, "heads": heads, "flows": flows, "parents": silent or None}
        return msgspec.structs.replace(slot, **keys), parents

    def rates(self, roles: Mapping[str, int]) -> dict[str, float]:
        instance = self.network.instance
        return {name: instance.roles_of(instance.sensors[self.numbers[name]])[i].rate for name, i in roles.items()}

    def _weights(self, slot: Slot, sinks: list[str], prices: np.ndarray | None) -> dict[str, dict[str, float]]:
        """By receiver and then by sender, for the links that the slot can use."""
        links, costs = self.links, self.network.costs
        awake, collects = np.zeros((2, len(self.ids)), bool)
        awake[[self.numbers[name] for name in (*slot.roles, *sinks)]] = True
        sent_on = select(self._by_sender, np.flatnonzero(awake)).items
        usable = sent_on[awake[links.receiver[sent_on]]]
        if costs and costs.clustered:
            collects[[self.numbers[name] for name in slot.heads or ()]] = True
            to_head = collects[links.receiver[usable]] & ~collects[links.sender[usable]]
            usable = usable[to_head | (links.receiver[usable] >= self.network.problem.sensors)]
        sender, receiver, sending, receiving = (each[usable] for each in links)
        weight = np.full(len(usable), HOP)
        if costs and prices is not None:
            prices = np.pad(prices, (0, len(self.ids) - len(prices))) * sum(self.rates(slot.roles).values())
            weight += prices[sender] * sending + prices[receiver] * (receiving + costs.aggregate)
        heard: dict[str, dict[str, float]] = defaultdict(dict)
        for a, b, each in zip(sender.tolist(), receiver.tolist(), weight.tolist(), strict=True):
            heard[self.ids[b]][self.ids[a]] = each
        self.work += len(usable) + len(sent_on) // 50
        return heard

    def _parents(
        self, heard: dict[str, dict[str, float]], sinks: list[str], old: Parents, reluctance: Mapping[str, float]
    ) -> Parents:
        """Dijkstra's method, in which old parents become an offer once all of them are settled.

        Each sensor comes after its parents, so no route goes round in a circle.
        """
        passes_on = not (self.network.costs and self.network.costs.clustered)
        unsettled = {name: len(own) for name, own in old.items() if all(name in heard[parent] for parent in own)}
        turn, settled, to_go = itertools.count(), Parents(), dict[str, float]()
        offers: list[tuple[float, int, str, float, dict[str, float]]] = [(0, next(turn), s, 0, {}) for s in sinks]
        while offers:
            _, _, node, cost, parents = heapq.heappop(offers)
            if node in settled:
                continue
            settled[node], to_go[node] = parents, cost * passes_on
            for name, weight in heard[node].items():
                if name in settled:
                    continue
                if name in unsettled and node in old[name]:
                    unsettled[name] -= 1
                    if not unsettled[name]:
                        cost = sum(share * (heard[p][name] + to_go[p]) for p, share in old[name].items())
                        heapq.heappush(offers, (cost, next(turn), name, cost, old[name]))
                cost, extra = weight + to_go[node], reluctance.get(name, LAST_RESORT) if name in unsettled else 0
                heapq.heappush(offers, (cost + extra, next(turn), name, cost, {node: 1.0}))
        return {name: parents for name, parents in settled.items() if parents}

    def _flows(self, roles: Mapping[str, int], parents: Parents) -> list[tuple[str, str, float]]:
        assert self.network.costs
        bits, flows = self.rates(roles), []
        for name in reversed(parents):
            for parent, share in parents[name].items() if bits[name] else ():
                flows.append((name, parent, share * bits[name]))
                if parent in bits and not self.network.costs.clustered:
                    bits[parent] += share * bits[name]
        return flows


def _usable_links(network: Network) -> PricedLinks:
    """In the order of their senders. A sensor keeps to its cheapest sinks, unless those may be out of use."""
    instance, sensors = network.instance, network.problem.sensors
    if not instance.sinks:
        return PricedLinks(*np.zeros((4, 0), int))
    onward = links_to_sensors(instance) if instance.traffic or instance.active_sinks else network.problem.sends_to
    links = priced_links(instance, onward)
    if not instance.active_sinks:
        is_cheapest = links.sending <= links.cheapest_to_sink(sensors)[links.sender]
        links = links.where((links.receiver < sensors) | is_cheapest)
    return links.where(np.argsort(links.sender, kind="stable"))
