"""Who sends to whom in one configuration under change, what that drains, and how to undo a move.

Each awake sensor sends on one link, so the links form a tree. On routes a sensor passes on what it receives. With
clusters a head is a sensor that has members, and it sends only its own bits.
"""

from typing import NamedTuple

import numpy as np

from pricing.cover.moves.masks import Masks, new_masks
from pricing.cover.moves.repair import Nodes, new_nodes
from pricing.cover.moves.state import ASLEEP, WORK, State, new_state, switch
from pricing.loads import WIDEST_EXPONENT
from pricing.presolve import has_one_cover
from pricing.problem import Problem
from pricing.support.jit import signed, step
from pricing.traffic.graph import NO_LINK, Graph

TOUCHED, PENDING, SEARCH, OPENED = range(4)

# One record for each node, so that what a step up the tree reads lies together.
NODE = np.dtype(
    [
        ("link", np.int64),  # or NO_LINK
        ("parent", np.int64),  # the link's receiver
        ("hop", float),  # the link's cost to its sender
        ("arrival", float),  # and to its receiver
        ("price", float),  # of one more unit of drain
        ("own", float),  # the bits that it produces
        ("received", float),
        ("receiving", float),  # what those drain
        ("children", np.int64),
        ("drain", float),  # as of the last move that was kept
    ]
)


class Delivery(NamedTuple):
    node: np.ndarray  # the sensors, and last the sink
    saved: np.ndarray  # by sensor: its record before this move
    is_touched: np.ndarray
    touched: np.ndarray  # sensors
    pending: np.ndarray  # awake sensors that wait for a link
    steepness: np.ndarray  # by sensor: a unit of drain raises the logarithm of its price by so much
    guide: np.ndarray  # by sensor: about what one of its bits costs on the way to a sink
    relay: np.ndarray  # by sensor: its cheapest option
    visited_in: np.ndarray  # by sensor, like the next three: the search that last reached it
    spent: np.ndarray
    key: np.ndarray
    previous: np.ndarray  # a link
    heap: np.ndarray
    counts: np.ndarray  # the TOUCHED and PENDING sensors, the current SEARCH, and the head that this move has OPENED


class Router(NamedTuple):
    """All that a move with traffic works on. One thread uses it at a time."""

    problem: Problem
    state: State
    masks: Masks
    nodes: Nodes
    graph: Graph
    delivery: Delivery
    stream: float  # a typical sensor's bits
    has_choices: bool  # false where there is only one cover


def new_router(problem: Problem, graph: Graph, nested: np.ndarray, rng: np.ndarray) -> Router:
    size = problem.sensors + 1
    node, saved = np.zeros((2, size), NODE)
    touched, pending, relay, visited_in, previous, heap = np.zeros((6, size), np.int64)
    steepness, guide, spent, key = np.zeros((4, size))
    by_search = visited_in, spent, key, previous, heap
    counts = np.array([0, 0, 0, -1])
    delivery = Delivery(
        node, saved, np.zeros(size, bool), touched, pending, steepness, guide, relay, *by_search, counts
    )
    rates = graph.rate[problem.usable & (graph.rate > 0)]
    stream = float(np.median(rates)) if len(rates) else 1.0
    for_cover = problem, new_state(problem, rng), new_masks(problem, nested), new_nodes()
    return Router(*for_cover, graph, delivery, stream, not has_one_cover(problem))


@step
def weight(graph: Graph, node: np.ndarray, link: int) -> float:
    """What a bit costs at both ends of the link."""
    sender, receiver = node[graph.sender[link]], node[graph.receiver[link]]
    return sender["price"] * graph.cost[link] + receiver["price"] * graph.receiving[link]


@step
def path_cost(graph: Graph, node: np.ndarray, sensor: int) -> float:
    """What a bit costs from here, for as far as it is passed on. Infinite where the way is cut."""
    total = 0.0
    while sensor != len(node) - 1:
        here = node[sensor]
        if here["link"] == NO_LINK:
            return np.inf
        sensor = here["parent"]
        total += here["price"] * here["hop"] + node[sensor]["price"] * here["arrival"]
        if graph.clustered:
            break
    return total


@step
def sent(graph: Graph, node: np.ndarray, sensor: int) -> float:
    return node[sensor]["own"] + (0.0 if graph.clustered else max(node[sensor]["received"], 0.0))


@step
def drain_of(router: Router, sensor: int) -> float:
    graph, node, option = router.graph, router.delivery.node, router.state.choice[sensor]
    if option == ASLEEP:
        return 0.0
    here = node[sensor]
    heading = graph.head_power + graph.aggregate * here["own"] if here["children"] else 0.0
    radio = sent(graph, node, sensor) * here["hop"] + max(here["receiving"], 0.0)
    return router.problem.power[option] + radio + heading


@step
def touch(delivery: Delivery, sensor: int) -> None:
    if not delivery.is_touched[sensor]:
        delivery.is_touched[sensor], delivery.saved[sensor] = True, delivery.node[sensor]
        delivery.touched[delivery.counts[TOUCHED]] = sensor
        delivery.counts[TOUCHED] += 1


@step
def _carry(graph: Graph, delivery: Delivery, sensor: int, sign: int) -> None:
    """Add a sensor's bits to all that receive them, or take them off."""
    node, bits = delivery.node, sign * sent(graph, delivery.node, sensor)
    while node[sensor]["link"] != NO_LINK and node[sensor]["parent"] != len(node) - 1:
        sensor, arrival = node[sensor]["parent"], node[sensor]["arrival"]
        touch(delivery, sensor)
        node[sensor]["received"] += bits
        node[sensor]["receiving"] += bits * arrival
        node[sensor]["children"] += sign
        sign = 0


@step
def send_on(graph: Graph, delivery: Delivery, sensor: int, link: int) -> None:
    """Give the sensor another link, or NO_LINK. Its children come along."""
    here = delivery.node[sensor]
    touch(delivery, sensor)
    _carry(graph, delivery, sensor, signed(-1))
    here["link"] = link
    if link != NO_LINK:
        here["parent"], here["hop"], here["arrival"] = graph.receiver[link], graph.cost[link], graph.receiving[link]
        _carry(graph, delivery, sensor, signed(1))


@step
def wait_for_link(graph: Graph, delivery: Delivery, sensor: int) -> None:
    send_on(graph, delivery, sensor, signed(NO_LINK))
    delivery.pending[delivery.counts[PENDING]] = sensor
    delivery.counts[PENDING] += 1


@step
def release_children(router: Router, sensor: int) -> None:
    graph, delivery = router.graph, router.delivery
    entry = graph.into.start[sensor]
    while delivery.node[sensor]["children"]:
        link = graph.into.items[entry]
        child, entry = signed(graph.sender[link]), entry + 1
        if delivery.node[child]["link"] == link:
            if router.state.choice[child] == ASLEEP:
                send_on(graph, delivery, child, signed(NO_LINK))
            else:
                wait_for_link(graph, delivery, child)
    router.state.counts[WORK] += 3 * (entry - graph.into.start[sensor])


@step
def wake(router: Router, sensor: int) -> None:
    """In its cheapest option, and as yet without a link."""
    delivery = router.delivery
    switch(router.problem, router.state, sensor, delivery.relay[sensor])
    touch(delivery, sensor)
    delivery.node[sensor]["own"] = router.graph.rate[delivery.relay[sensor]]


@step
def true_change(router: Router) -> float:
    """What the move so far adds to the cost. A price grows exponentially with the drain, or with no steepness stays."""
    delivery, total = router.delivery, 0.0
    for sensor in delivery.touched[: delivery.counts[TOUCHED]]:
        more, steepness = drain_of(router, sensor) - delivery.node[sensor]["drain"], delivery.steepness[sensor]
        if steepness * more != 0:
            more = np.expm1(min(steepness * more, WIDEST_EXPONENT)) / steepness
        total += delivery.node[sensor]["price"] * more
    return total


@step
def end_delivery(router: Router, undo: bool) -> None:
    delivery = router.delivery
    for sensor in delivery.touched[: delivery.counts[TOUCHED]]:
        delivery.is_touched[sensor] = False
        if undo:
            delivery.node[sensor] = delivery.saved[sensor]
        else:
            here, drain, steepness = delivery.node[sensor], drain_of(router, sensor), delivery.steepness[sensor]
            if steepness:
                exponent = min(steepness * drain, WIDEST_EXPONENT) - min(steepness * here["drain"], WIDEST_EXPONENT)
                here["price"] *= np.exp(exponent)
            here["drain"] = drain
    router.state.counts[WORK] += 40 * delivery.counts[TOUCHED]
    delivery.counts[TOUCHED], delivery.counts[PENDING], delivery.counts[OPENED] = 0, 0, -1
