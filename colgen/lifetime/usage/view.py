"""A result's slots in the network's numbers: who is awake with which duty, who sends to whom, and what that drains."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from colgen.checking.clock import IsLate, OutOfTimeError
from colgen.documents.duties import numbered_duties
from colgen.documents.result import Slot
from colgen.engine.schedule import Schedule
from colgen.lifetime.usage.conversion import option_of
from colgen.lifetime.usage.flow_slots import columns_of
from colgen.lifetime.usage.routing import Routing
from colgen.network.compiled import Network
from colgen.network.traffic import attempts_on, link_costs
from pricing.support.sparse import INDEX, Lists, as_lists, starts
from pricing.traffic.costs import TrafficCosts
from pricing.traffic.flows import Flows

LONGEST = 1e300  # stands for an endless duration, so that no drain for ever adds up to nothing


class SlotHops(NamedTuple):
    """Who sends to whom in one slot. Sinks are numbered after the sensors."""

    sender: np.ndarray
    receiver: np.ndarray
    bits: np.ndarray | None  # for each unit of time, where the network has traffic


class ScheduleView:
    """It reads any slots, valid or not, and leaves out the sensors, roles and links that the network lacks.

    An entry is one awake sensor of one slot. Entries and flows keep the order that the slots give them.
    """

    def __init__(self, network: Network, slots: Sequence[Slot], is_late: IsLate = lambda: False) -> None:
        """Raises `OutOfTimeError` once it `is_late`."""
        self.network, self.slots, self._is_late = network, slots, is_late
        arrays, number, self.costs = network.instance.arrays, network.sensor_numbers, network.costs
        self.node_ids = [*arrays.sensor_ids, *arrays.sink_ids]
        self.durations = np.array([slot.duration for slot in slots], float)
        self._routings: dict[frozenset[str] | None, Routing] = {}  # by the sinks in use
        self.has_heads = bool(self.costs and self.costs.clustered)

        duties, by_slot = numbered_duties(self._timely_slots())
        matches = [option_of(network, duty) for duty in duties]
        option = np.array([nearest for nearest, _ in matches], np.int64)
        self._duties_are_options = all(is_exact for _, is_exact in matches)
        duty = as_lists(by_slot if (option >= 0).all() else [own[option[own] >= 0] for own in by_slot])
        self.options = Lists(duty.start, option.take(duty.items).astype(INDEX))  # by slot
        self.awake = Lists(duty.start, network.problem.sensor.take(self.options.items))
        named = [slot.heads or () if self.has_heads else () for slot in slots]
        self.heads = as_lists([np.array([number[name] for name in own if name in number], INDEX) for own in named])

        # A head's duty is another than that of the same sensor and role as a member.
        heading = self.entries_of(self.heads)
        of_heads, place = np.unique(duty.items[heading[heading >= 0]], return_inverse=True)
        duty.items[heading[heading >= 0]] = len(duties) + place
        self.duty, self.duties = duty, duties + [duties[i] for i in of_heads.tolist()]  # `duty` numbers them, by slot
        self.is_head = np.arange(len(self.duties)) >= len(duties)  # by duty

    def entries_of(self, sensors: Lists) -> np.ndarray:
        """The entry of each of these sensors, which are listed by slot, or -1 for one that sleeps."""
        found, entry = np.empty(len(sensors.items), np.int64), np.full(self.network.problem.sensors, -1)
        for slot in np.flatnonzero(sensors.sizes()).tolist():
            entry[self.awake.of(slot)] = np.arange(*self.awake.start[slot : slot + 2])
            found[sensors.start[slot] : sensors.start[slot + 1]] = entry[sensors.of(slot)]
            entry[self.awake.of(slot)] = -1
        return found

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.node_ids)}

    @property
    def flows(self) -> Flows:
        """Those that carry bits. Their links are numbered as in `costs`."""
        return self._read_flows[0]

    @property
    def senders(self) -> np.ndarray:
        """Beside the flows."""
        return self.costs.links.sender[self.flows.links.items] if self.costs else self.receivers

    @property
    def receivers(self) -> np.ndarray:
        """Beside the flows. Unlike their links, these tell the sinks apart."""
        return self._read_flows[1]

    @cached_property
    def schedule(self) -> Schedule:
        """As the solver knows it: a column for each slot, whose drains are above sleep."""
        columns = columns_of(self.network.problem, self.costs, self.flows)
        if self.costs and self.network.instance.active_sinks:
            start, link = self.flows.links
            entry = self.entries_of(Lists(start, self.senders))
            further = self.flows.bits * (self.sending - self.costs.links.cost[link])
            columns.drain[:] += np.bincount(entry[entry >= 0], further[entry >= 0], len(columns.drain))
        return Schedule(columns, self.durations)

    @cached_property
    def sending(self) -> np.ndarray:
        """Beside the flows: what a bit costs its sender. Its sink may be a dearer one than its link's."""
        instance = self.network.instance
        assert instance.traffic
        return link_costs(instance, instance.traffic, self.senders, self.receivers)[0]

    @property
    def attempts(self) -> np.ndarray:
        """Beside the flows: how often each bit is sent and received, which without retries is once."""
        return attempts_on(self.network.instance, self.senders, self.receivers)

    def spent(self, durations: np.ndarray | None = None) -> np.ndarray:
        """The charge that each sensor spends above sleep, in the slots' own durations unless others are given."""
        durations = np.minimum(self.durations if durations is None else durations, LONGEST)
        return Schedule(self.schedule.columns, durations).spending(self.network.problem.sensors)

    def drain_in(self, slot: int) -> np.ndarray:
        """Above sleep, beside the slot's `awake`."""
        return self.schedule.columns.drain[self.awake.start[slot] : self.awake.start[slot + 1]]

    def time_in(self, sensors: Lists) -> np.ndarray:
        """By sensor: how long the slots last that list it, such as among the `awake` or the `heads`."""
        return np.bincount(sensors.items, self.durations.repeat(sensors.sizes()), self.network.problem.sensors)

    def hops(self, slot: int) -> SlotHops:
        """Its flows or, without traffic, the next hop of each awake sensor that has one."""
        if self.costs is None:
            receiver = self.next_hops(slot)
            return SlotHops(self.awake.of(slot)[receiver >= 0].astype(np.int64), receiver[receiver >= 0], None)
        own = slice(*self.flows.links.start[slot : slot + 2])
        sender = self.costs.links.sender[self.flows.links.items[own]]
        return SlotHops(sender.astype(np.int64), self.receivers[own], self.flows.bits[own])

    def next_hops(self, slot: int) -> np.ndarray:
        """For each awake sensor, the node that gets most of its bits, or else the one that it would send to, or -1."""
        awake, receiver = self.awake.of(slot), np.full(self.network.problem.sensors, -1)
        if self.costs is not None:
            sender, to, bits = self.hops(slot)
            order = np.argsort(np.negative(bits), kind="stable")  # type: ignore[arg-type]
            senders, largest = np.unique(sender[order], return_index=True)
            receiver[senders] = to[order[largest]]
        for name, parent in (self.slots[slot].parents or {}).items():
            if (sensor := self.network.sensor_numbers.get(name)) is not None and receiver[sensor] < 0:
                receiver[sensor] = self.node_numbers.get(parent, -1)
        if (silent := receiver[awake] < 0).any():
            routing = self._routing(self.slots[slot].sinks if self.network.instance.active_sinks else None)
            receiver[awake[silent]] = routing.next_hops(awake, self.heads.of(slot), slot)[awake[silent]]
        return receiver[awake]

    def is_literal(self) -> bool:
        """Whether the view says just what the slots say, with nothing left out and no nearest option put in."""
        keys = {(slot.flows is not None, slot.heads is not None) for slot in self.slots}
        return bool(
            self._duties_are_options
            and keys <= {(self.costs is not None, self.has_heads)}
            and all(slot.settings.keys() <= slot.roles.keys() and not slot.parents for slot in self.slots)
            and self.is_head[self.duty.items].sum() == sum(len(slot.heads or ()) for slot in self.slots)
            and self._read_flows[2]
        )

    def _routing(self, sinks: list[str] | None) -> Routing:
        if (key := None if sinks is None else frozenset(sinks)) not in self._routings:
            self._routings[key] = Routing(self.network, key)
        return self._routings[key]

    @cached_property
    def _read_flows(self) -> tuple[Flows, np.ndarray, bool]:
        """The flows, their receivers, and whether they are just those that the slots list."""
        number = self.node_numbers
        listed = [slot.flows or () if self.costs else () for slot in self.slots]
        start = starts(np.array([len(flows) for flows in listed]))
        (sender, receiver), bits = np.empty((2, start[-1]), np.int64), np.empty(start[-1])
        for i, (flows, _) in enumerate(zip(listed, self._timely_slots(), strict=True)):
            own = slice(start[i], start[i + 1])
            for end, nodes in enumerate((sender, receiver)):
                nodes[own] = np.fromiter(map(number.get, map(itemgetter(end), flows), repeat(-1)), np.int64, len(flows))
            bits[own] = _amounts(list(map(itemgetter(2), flows)))
        link, literal = links_between(self.costs, sender, receiver) if self.costs else (sender, True)
        kept = (link >= 0) & (bits > 0) & (bits < math.inf)
        links = Lists(starts(kept)[start], link[kept].astype(INDEX))
        return Flows(self.options, links, bits[kept], self.heads), receiver[kept], literal and bool(kept.all())

    def _timely_slots(self) -> Iterator[Slot]:
        for slot in self.slots:
            if self._is_late():
                raise OutOfTimeError
            yield slot


def _amounts(values: list) -> list:
    """NumPy would take a text for a number."""
    if set(map(type, values)) <= {float}:
        return values
    return [value if isinstance(value, float | int | np.number) else math.nan for value in values]


def links_between(costs: TrafficCosts, sender: np.ndarray, receiver: np.ndarray) -> tuple[np.ndarray, bool]:
    """Their numbers, or -1. A sensor's link to a sink is to its cheapest, so also whether no other sink is named."""
    sensors, links = len(costs.sink), costs.links
    keys = np.append(links.sender.astype(np.int64) * (sensors + 1) + links.receiver, np.iinfo(np.int64).max)
    by_key, wanted = np.argsort(keys), sender * (sensors + 1) + np.minimum(receiver, sensors)
    link = by_key[keys[by_key].searchsorted(wanted)]
    found = (keys[link] == wanted) & (receiver >= 0)
    to_sink = found & (receiver >= sensors)
    return np.where(found, link, -1), np.array_equal(receiver[to_sink] - sensors, costs.sink[sender[to_sink]])
