"""The facility location problem that a set of prices makes of a network with clusters.

A stream is a sensor at one of its rates. Its fallback is the most that it ever pays to be delivered: the cheapest of
its link to a sink and of making a head for it alone. Only hops that cost less than that are listed.
"""

from typing import NamedTuple

import numpy as np

from pricing.presolve import must_be_awake, without_unreachable_demands, without_useless_sensors
from pricing.problem import Problem
from pricing.support.jit import kernel, signed
from pricing.support.sparse import INDEX, Lists, empty_lists, starts
from pricing.traffic.costs import TrafficCosts
from pricing.traffic.flows import Routed


class Streams(NamedTuple):
    of_option: np.ndarray
    sensor: np.ndarray
    rate: np.ndarray


class Reach(NamedTuple):
    """Each sensor's links to those that can be heads, cheapest first."""

    heads: Lists
    link: np.ndarray  # beside `heads.items`
    cost: np.ndarray
    collecting: np.ndarray  # to the head, for each bit
    sink_link: np.ndarray  # by sensor, or -1
    sink_cost: np.ndarray


class Hops(NamedTuple):
    """By stream. One that can be a head has a free hop to itself."""

    heads: Lists
    link: np.ndarray  # beside `heads.items`
    cost: np.ndarray
    fallback: np.ndarray
    fallback_link: np.ndarray
    fallback_head: np.ndarray  # or -1 for a sink


class Facilities(NamedTuple):
    """All that a column can cost under some prices."""

    awake_cost: np.ndarray  # by option; infinite if it is not usable
    head_cost: np.ndarray  # by stream, on top of being awake; infinite without a link to a sink
    wake_option: np.ndarray  # by sensor: the cheapest in which to wake it only to be a head
    hops: Hops


def within_two_hops(problem: Problem, costs: TrafficCosts) -> Problem:
    """The covers of the sensors that reach a sink or a possible head. Each is a column, given enough heads."""
    usable = np.bincount(problem.sensor[problem.usable], minlength=problem.sensors) > 0
    collects, links = np.append(usable & (costs.sink >= 0), True), costs.links
    attached = usable & (np.bincount(links.sender[collects[links.receiver]], minlength=problem.sensors) > 0)
    no_links = empty_lists(problem.sensors)
    covers = problem._replace(sends_to=no_links, hears=no_links, at_sink=np.ones(problem.sensors, bool))
    return without_unreachable_demands(without_useless_sensors(covers, attached))


class Clustering:
    """What no price changes. The problem comes from `within_two_hops`."""

    def __init__(self, problem: Problem, costs: TrafficCosts) -> None:
        self.problem, self.costs, self.always_on = problem, costs, bool(must_be_awake(problem).all())
        pairs, of_option = np.unique(np.column_stack([problem.sensor, costs.rate]), axis=0, return_inverse=True)
        self.streams = Streams(of_option.ravel(), pairs[:, 0].astype(INDEX), pairs[:, 1].copy())
        self.can_head, links = problem.at_sink & (costs.sink >= 0), costs.links
        to_sink, sink_link = np.flatnonzero(links.receiver == problem.sensors), np.full(problem.sensors, -1)
        sink_link[links.sender[to_sink]] = to_sink
        sink_cost = np.append(links.cost, 0.0)[sink_link]
        kept = np.flatnonzero(problem.at_sink[links.sender] & np.append(self.can_head, False)[links.receiver])
        start = starts(np.bincount(links.sender[kept], minlength=problem.sensors))
        for own in np.split(kept, start[1:-1]):  # far quicker than one sort by two keys
            own[:] = own[links.cost[own].argsort()]
        per_bit = links.cost[kept], links.receiving[kept] + costs.aggregate
        self.reach = Reach(Lists(start, links.receiver[kept]), kept, *per_bit, sink_link, sink_cost)
        self.head_drain = costs.head_power + self.streams.rate * (costs.aggregate + sink_cost[self.streams.sensor])

    def at(self, prices: np.ndarray) -> Facilities:
        problem, (of_option, sensor, _) = self.problem, self.streams
        first, room, count = problem.first_option[:-1], int((self.reach.heads.sizes() + 1)[sensor].sum()), len(sensor)
        awake_cost = np.where(problem.usable, problem.power * prices[problem.sensor], np.inf)
        head_cost = np.where(self.can_head[sensor], prices[sensor] * self.head_drain, np.inf)
        as_head = awake_cost + head_cost[of_option]
        wake_option = np.lexsort((as_head, problem.sensor))[first]
        opening = np.maximum(as_head[wake_option], np.maximum.reduceat(head_cost[of_option], first))
        if problem.has_rules:  # waking a head may break one, so no fallback does
            opening[:] = np.inf

        lists = Lists(np.zeros(count + 1, np.int64), np.empty(room, INDEX))
        hops = Hops(lists, np.empty(room, np.int64), np.empty(room), np.empty(count), *np.full((2, count), -1))
        _list_hops(self.streams, self.reach, prices, head_cost, opening, hops)
        size = lists.start[-1]
        hops = hops._replace(heads=Lists(lists.start, lists.items[:size]), link=hops.link[:size], cost=hops.cost[:size])
        return Facilities(awake_cost, head_cost, wake_option, hops)

    def routed(self, facilities: Facilities, options: np.ndarray, heads: np.ndarray) -> Routed:
        """Each sensor sends to its cheapest head, or takes its fallback. A head that this needs is woken."""
        hops, sensors, sink_link = facilities.hops, self.problem.sensors, self.reach.sink_link
        is_head, streams = np.bincount(heads, minlength=sensors + 1) > 0, self.streams.of_option[options]
        opened = np.flatnonzero(is_head[hops.heads.items])
        opened = opened[np.argsort(-hops.cost[opened], kind="stable")]  # the cheapest is written last
        link, via = hops.fallback_link.copy(), hops.fallback_head.copy()
        link[hops.heads.owners()[opened]], via[hops.heads.owners()[opened]] = (
            hops.link[opened],
            hops.heads.items[opened],
        )
        awake = self.problem.sensor[options]
        is_head[via[streams[~is_head[awake]]]] = True
        links = np.where(is_head[awake], sink_link[awake], link[streams])
        has_members = np.bincount(self.costs.links.receiver[links], minlength=sensors + 1)[:-1] > 0
        heads, has_members[awake] = np.flatnonzero(has_members), False
        woken = np.flatnonzero(has_members)
        options = np.concatenate([options, facilities.wake_option[woken]])
        return Routed(options, np.concatenate([links, sink_link[woken]]), self.costs.rate[options], heads)


@kernel
def _list_hops(
    streams: Streams, reach: Reach, prices: np.ndarray, head_cost: np.ndarray, opening: np.ndarray, hops: Hops
) -> None:
    """`opening` is the most that it costs to make a sensor a head, whether it sleeps or whichever role it has."""
    size = 0
    for stream in range(len(streams.rate)):
        sensor, rate = streams.sensor[stream], streams.rate[stream]
        sending, fallback, link, via = rate * prices[sensor], np.inf, reach.sink_link[sensor], -1
        if head_cost[stream] < np.inf:  # being a head costs no less than this
            fallback = sending * reach.sink_cost[sensor]
            hops.heads.items[size], hops.link[size], hops.cost[size] = sensor, link, 0.0
            size += 1
        first = end = reach.heads.start[sensor]
        while end < reach.heads.start[sensor + 1] and sending * reach.cost[end] < fallback:
            head = reach.heads.items[end]
            alone = sending * reach.cost[end] + rate * reach.collecting[end] * prices[head] + opening[head]
            if alone < fallback:
                fallback, link, via = alone, reach.link[end], signed(head)
            end += 1
        for i in range(first, end):
            head = reach.heads.items[i]
            cost = sending * reach.cost[i] + rate * reach.collecting[i] * prices[head]
            if cost < fallback:
                hops.heads.items[size], hops.link[size], hops.cost[size] = head, reach.link[i], cost
                size += 1
        hops.heads.start[stream + 1] = size
        hops.fallback[stream], hops.fallback_link[stream], hops.fallback_head[stream] = fallback, link, via
