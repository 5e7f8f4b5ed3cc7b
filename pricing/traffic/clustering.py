"""The steps of a move that choose heads."""

import numpy as np

from pricing.cover.moves.state import ASLEEP, WORK
from pricing.support.jit import signed, step
from pricing.support.sparse import members
from pricing.traffic.delivery import OPENED, Router, path_cost, send_on, wake, weight
from pricing.traffic.graph import NO_LINK


@step
def opening_cost(router: Router, sensor: int) -> float:
    """What it adds to make this sensor a head, which has to be awake and to send straight to a sink."""
    graph, delivery, state = router.graph, router.delivery, router.state
    here, link = delivery.node[sensor], graph.to_sink[sensor]
    if here["children"] or sensor == delivery.counts[OPENED]:
        return 0.0
    if link == NO_LINK:
        return np.inf
    own, waking, present = here["own"], 0.0, delivery.guide[sensor]
    if state.choice[sensor] == ASLEEP:
        own, waking = graph.rate[delivery.relay[sensor]], state.cost[delivery.relay[sensor]]
    elif here["link"] != NO_LINK:
        present = path_cost(graph, delivery.node, sensor)
    direct = here["price"] * graph.cost[link]
    return waking + here["price"] * (graph.head_power + graph.aggregate * own) + own * max(direct - present, 0.0)


@step
def open_head(router: Router, sensor: int) -> None:
    if router.state.choice[sensor] == ASLEEP:
        wake(router, sensor)
    if router.delivery.node[sensor]["link"] != router.graph.to_sink[sensor]:
        send_on(router.graph, router.delivery, sensor, router.graph.to_sink[sensor])


@step
def join_cluster(router: Router, source: int, closed: int, budget: float) -> float:
    """Send the source's bits to a sink, or to any head but the `closed` one. Returns the cost, or infinity."""
    graph, state, node = router.graph, router.state, router.delivery.node
    bits, best, sink = node[source]["own"], signed(NO_LINK), len(node) - 1
    sending = node[source]["price"] * bits
    for link in range(graph.first[source], graph.first[source + 1]):
        head, cost = signed(graph.receiver[link]), sending * graph.cost[link]
        if cost >= budget:
            break
        state.counts[WORK] += 6
        if head != sink:
            cost += node[head]["price"] * bits * graph.receiving[link]
            waking = state.cost[router.delivery.relay[head]] if state.choice[head] == ASLEEP else 0.0
            cost += opening_cost(router, head) if cost + waking < budget and head != closed else np.inf
        if cost < budget:
            best, budget = link, cost
    if best == NO_LINK:
        return np.inf
    if graph.receiver[best] != sink:
        open_head(router, signed(graph.receiver[best]))
    send_on(graph, router.delivery, source, best)
    return budget


@step
def attract_members(router: Router, sensor: int) -> None:
    """Make an awake sensor the head of those that gain by it, if together they gain what that costs."""
    graph, node = router.graph, router.delivery.node
    balance = -opening_cost(router, sensor)
    for joining in range(2):
        if balance == -np.inf or (joining and balance <= 0):
            return
        router.state.counts[WORK] += 4 * len(members(graph.into, sensor))
        for link in members(graph.into, sensor):
            member = signed(graph.sender[link])
            if node[member]["link"] != NO_LINK and not node[member]["children"]:
                gain = node[member]["own"] * (path_cost(graph, node, member) - weight(graph, node, signed(link)))
                if gain > 0 and joining:
                    open_head(router, sensor)
                    send_on(graph, router.delivery, member, signed(link))
                balance += max(gain, 0.0)
