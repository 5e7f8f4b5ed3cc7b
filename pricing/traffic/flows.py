"""Configurations with their flows: how a payload holds them, what they drain, and whether their bits arrive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing.columns import Columns
from pricing.problem import Problem
from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists, as_lists, members, starts
from pricing.traffic.costs import TrafficCosts

NO_HEADS = np.zeros(0, INDEX)
FLOW_TOLERANCE = 1e-9  # as a share of what a sensor sends
AWAKE, SENT, RECEIVED, RADIO, IS_HEAD, HAS_LINK = range(6)


class Routed(NamedTuple):
    """One configuration with its flows."""

    options: np.ndarray
    links: np.ndarray  # in use, each once
    bits: np.ndarray  # beside `links`, for each unit of time
    heads: np.ndarray = NO_HEADS  # sensors


class Flows(NamedTuple):
    """The same for many columns at once."""

    options: Lists
    links: Lists
    bits: np.ndarray  # beside `links.items`
    heads: Lists

    @staticmethod
    def of(routed: Sequence[Routed]) -> "Flows":
        options, links, heads = (as_lists([each[part] for each in routed]) for part in (0, 1, 3))
        return Flows(options, links, np.concatenate([np.zeros(0), *(each.bits for each in routed)]), heads)

    def column(self, i: int) -> Routed:
        bits = self.bits[self.links.start[i] : self.links.start[i + 1]]
        return Routed(self.options.of(i), self.links.of(i), bits, self.heads.of(i))


def packed(flows: Flows) -> Lists:
    """A payload has the counts of options and heads, the options, the heads, the links, and two words for each flow."""
    words = Lists(2 * flows.links.start, np.ascontiguousarray(flows.bits, float).view(INDEX))
    parts = flows.options, flows.heads, flows.links, words
    start = starts(2 + np.sum([part.sizes() for part in parts], axis=0))
    payload, first = np.empty(start[-1], INDEX), start[:-1] + 2
    payload[first - 2], payload[first - 1] = flows.options.sizes(), flows.heads.sizes()
    for part in parts:
        payload[_places(first, part.sizes())] = part.items
        first = first + part.sizes()
    return Lists(start, payload)


def unpacked(payload: Lists) -> Flows:
    """An empty payload is a column in which nobody is awake."""
    filled, first, parts = payload.sizes() > 0, payload.start[:-1] + 2, []
    options, heads = np.zeros((2, len(first)), np.int64)
    options[filled], heads[filled] = payload.items[first[filled] - 2], payload.items[first[filled] - 1]
    links = (payload.sizes() - 2 * filled - options - heads) // 3
    for sizes in (options, heads, links, 2 * links):
        parts.append(Lists(starts(sizes), payload.items[_places(first, sizes)]))
        first = first + sizes
    return Flows(parts[0], parts[2], parts[3].items.view(float), parts[1])


def _places(first: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    start = starts(sizes)
    return np.arange(start[-1]) + (first - start[:-1]).repeat(sizes)


def inflow(costs: TrafficCosts, routed: Routed) -> np.ndarray:
    """The bits that each sensor receives."""
    bits = np.bincount(costs.links.receiver[routed.links], routed.bits, len(costs.sink) + 1)[:-1]
    return bits.astype(float, copy=False)  # without links it holds integers


def flow_columns(problem: Problem, costs: TrafficCosts, flows: Flows) -> Columns:
    awake = Lists(flows.options.start, problem.sensor.take(flows.options.items))
    return Columns(awake, account(problem, costs, flows)[0], packed(flows))


def account(problem: Problem, costs: TrafficCosts, flows: Flows) -> tuple[np.ndarray, np.ndarray]:
    """The drains above sleep, beside the options; and by column, whether all bits reach a sink over awake sensors."""
    drain, delivered = np.empty(len(flows.options.items)), np.empty(len(flows.options.start) - 1, bool)
    _account(problem.sensor, problem.power, costs, flows, np.zeros((problem.sensors + 1, 6)), drain, delivered)
    return drain, delivered


@kernel
def _account(
    sensor_of: np.ndarray,
    power: np.ndarray,
    costs: TrafficCosts,
    flows: Flows,
    nodes: np.ndarray,
    drain: np.ndarray,
    delivered: np.ndarray,
) -> None:
    links, sink = costs.links, len(nodes) - 1
    nodes[sink, AWAKE] = nodes[sink, IS_HEAD] = 1.0
    for column in range(len(delivered)):
        sound = True
        for option in members(flows.options, column):
            nodes[sensor_of[option], AWAKE] = 1.0
        for head in members(flows.heads, column):
            sound &= costs.clustered and nodes[head, AWAKE] > 0 and costs.sink[head] >= 0
            nodes[head, IS_HEAD] = nodes[head, AWAKE]
        for entry in range(flows.links.start[column], flows.links.start[column + 1]):
            link, bits = flows.links.items[entry], flows.bits[entry]
            sender, receiver = links.sender[link], links.receiver[link]
            if not (bits >= 0 and nodes[sender, AWAKE] and nodes[receiver, AWAKE]):
                sound = False
                continue
            if costs.clustered:
                sound &= nodes[receiver, IS_HEAD] > 0 and (receiver == sink or nodes[sender, IS_HEAD] == 0)
            nodes[sender, SENT], nodes[sender, HAS_LINK] = nodes[sender, SENT] + bits, 1.0
            nodes[sender, RADIO] += bits * links.cost[link]
            nodes[receiver, RECEIVED] += bits
            nodes[receiver, RADIO] += bits * links.receiving[link]
        for entry in range(flows.options.start[column], flows.options.start[column + 1]):
            option = flows.options.items[entry]
            sensor, own = sensor_of[option], costs.rate[option]
            received = nodes[sensor, RECEIVED]
            due = own if costs.clustered else own + received
            sound &= abs(nodes[sensor, SENT] - due) <= FLOW_TOLERANCE * due
            if costs.clustered and not nodes[sensor, HAS_LINK]:
                sound &= _reaches_head(costs, nodes, sensor)
            heading = nodes[sensor, IS_HEAD] * (costs.head_power + costs.aggregate * (own + received))
            drain[entry] = power[option] + nodes[sensor, RADIO] + heading
        for option in members(flows.options, column):
            for field in range(nodes.shape[1]):
                nodes[sensor_of[option], field] = 0.0
        delivered[column] = sound


@step
def _reaches_head(costs: TrafficCosts, nodes: np.ndarray, sensor: int) -> bool:
    """A sensor without bits has no flow, but still needs a head or a sink within reach."""
    found = False
    for link in range(costs.links.first[sensor], costs.links.first[sensor + 1]):
        found |= nodes[costs.links.receiver[link], IS_HEAD] > 0
    return found
