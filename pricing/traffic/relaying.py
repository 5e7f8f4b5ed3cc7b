"""The steps of a move that choose routes."""

import numpy as np

from pricing.cover.moves.state import ASLEEP, WORK
from pricing.ledger import fine_for
from pricing.support.heap import pop, push
from pricing.support.jit import signed, step
from pricing.support.sparse import members
from pricing.traffic.delivery import SEARCH, Router, path_cost, send_on, sent, wake, weight

MOST_SETTLED = 200  # sensors in one search for a path
CLEAR_GAIN = 1e-9  # as a share of a path's cost. A smaller gain may be rounding, and might close a cycle


@step
def join_route(router: Router, source: int, banned: int, budget: float) -> float:
    """Send the source's bits on the cheapest path to the tree, and wake its relays. Returns the cost, or infinity.

    It is an A* search, whose estimate of the way that is left is the guide. A first label is taken as final.
    """
    graph, state, delivery = router.graph, router.state, router.delivery
    node, heap, key, spent = delivery.node, delivery.heap, delivery.key, delivery.spent
    delivery.counts[SEARCH] += 1
    stamp, bits, last = delivery.counts[SEARCH], sent(graph, node, source), signed(-1)
    delivery.visited_in[source], spent[source], key[source], heap[0] = stamp, 0.0, 0.0, source
    size, left = 1, MOST_SETTLED
    while size and left and key[heap[0]] < budget:
        sender = heap[0]
        size, left = size - 1, left - 1
        pop(heap, size, key)
        sending = node[sender]["price"] * bits
        state.counts[WORK] += 40
        for link in range(graph.first[sender], graph.first[sender + 1]):
            receiver, cost = signed(graph.receiver[link]), spent[sender] + sending * graph.cost[link]
            if cost >= budget:
                break
            state.counts[WORK] += 6
            cost += node[receiver]["price"] * bits * graph.receiving[link]
            onward = path_cost(graph, node, receiver)
            if onward < np.inf:
                if cost + bits * onward < budget:
                    budget, last = cost + bits * onward, link
            elif delivery.visited_in[receiver] != stamp:
                option = delivery.relay[receiver] if state.choice[receiver] == ASLEEP else signed(ASLEEP)
                cost += state.cost[option]
                if len(router.problem.rules.need) and cost < budget:
                    cost += fine_for(router.problem.rules, state.ledger, signed(ASLEEP), option)
                if cost + bits * delivery.guide[receiver] < budget and (option == ASLEEP or option != banned):
                    delivery.visited_in[receiver], delivery.previous[receiver] = stamp, link
                    spent[receiver], key[receiver] = cost, cost + bits * delivery.guide[receiver]
                    push(heap, size, key, receiver)
                    size += 1
    if last < 0:
        return np.inf
    while True:
        sender = signed(graph.sender[last])
        if state.choice[sender] == ASLEEP:
            wake(router, sender)
        send_on(graph, delivery, sender, last)
        if sender == source:
            return budget
        last = delivery.previous[sender]


@step
def attract_routes(router: Router, sensor: int) -> None:
    """Let each neighbour send by way of this sensor, if that is cheaper."""
    graph, node = router.graph, router.delivery.node
    onward = path_cost(graph, node, sensor)
    for link in members(graph.into, sensor):
        child = signed(graph.sender[link])
        if router.state.choice[child] != ASLEEP:
            through = (weight(graph, node, signed(link)) + onward) * (1 + CLEAR_GAIN)
            if through < path_cost(graph, node, child) < np.inf:
                send_on(graph, router.delivery, child, signed(link))
    router.state.counts[WORK] += 5 * len(members(graph.into, sensor))
