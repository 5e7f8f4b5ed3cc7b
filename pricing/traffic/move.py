"""Moves with traffic. Each changes only the links that it has to, so its cost does not grow with the field.

An option's cost includes its own bits on the way that they would take now, which guides the repair of the cover. The
drains that the move really changes then decide whether it is kept.
"""

from typing import NamedTuple

import numpy as np

from pricing.cover.moves.move import put_to_sleep
from pricing.cover.moves.repair import cover_unmet, support_rows
from pricing.cover.moves.state import ASLEEP, CHANGED, SLACK, WORK, end_move, switch
from pricing.ledger import BROKEN, fine_for
from pricing.support.jit import signed, step
from pricing.support.random_numbers import pick, uniform
from pricing.support.sparse import members
from pricing.traffic.clustering import attract_members, join_cluster, open_head, opening_cost
from pricing.traffic.delivery import (
    OPENED,
    PENDING,
    TOUCHED,
    Router,
    end_delivery,
    path_cost,
    release_children,
    send_on,
    sent,
    touch,
    true_change,
    wait_for_link,
    weight,
)
from pricing.traffic.graph import NO_LINK
from pricing.traffic.relaying import attract_routes, join_route


class TrafficMoveParams(NamedTuple):
    optimism: float = 0.3  # a move may overrun its estimate by this share of its first sensor's bits' cost
    successor: float = 0.7  # the chance that a head that steps down is followed by a new one


PARAMS = TrafficMoveParams()
NOBODY = -1


@step
def try_cover_move(router: Router, first: int, allowed: float, skip_price: float) -> float:
    """As `try_move` for covers. Returns the change in cost."""
    problem, state, graph, delivery = router.problem, router.state, router.graph, router.delivery
    banned, slack = signed(state.choice[first]), state.counts[SLACK]
    hope = allowed + PARAMS.optimism * sent(graph, delivery.node, first) * delivery.guide[first]
    hope -= put_to_sleep(problem, state, first)
    if len(problem.rules.need):
        hope -= support_rows(problem, state, banned)
    budget = hope - skip_price * (slack - state.counts[SLACK])
    hope -= cover_unmet(problem, state, router.masks, router.nodes, banned, budget, skip_price)
    skipping = skip_price * (slack - state.counts[SLACK])
    state.counts[WORK] += 200 + 150 * state.counts[CHANGED]
    if not hope > skipping or state.ledger.sums[BROKEN]:
        return _finish(router, -np.inf)
    lost_head, successor = False, signed(NOBODY)
    for sensor in state.changed[: state.counts[CHANGED]]:
        lost_head |= state.choice[sensor] == ASLEEP and delivery.node[sensor]["children"] > 0
        _follow_choice(router, signed(sensor))
        if state.before[sensor] == ASLEEP != state.choice[sensor] and graph.to_sink[sensor] != NO_LINK:
            successor = signed(sensor) if successor == NOBODY or uniform(state.rng) < 0.5 else successor
    if graph.clustered and lost_head and successor != NOBODY and uniform(state.rng) < PARAMS.successor:
        open_head(router, successor)
        delivery.counts[OPENED] = successor
    if not link_pending(router, banned, signed(NOBODY), hope - skipping):
        return _finish(router, -np.inf)
    return _finish(router, allowed - skipping)


@step
def try_link_move(router: Router, sensor: int, allowed: float) -> float:
    """Look for a better way for an awake sensor's bits. A head steps down, and any other sensor may become one."""
    graph, delivery, rng = router.graph, router.delivery, router.state.rng
    node, closed = delivery.node, signed(NOBODY)
    delivery.guide[sensor], hope = path_cost(graph, node, sensor), allowed
    router.state.counts[WORK] += 100
    if graph.clustered and node[sensor]["children"]:
        closed, hope = sensor, np.inf
        release_children(router, sensor)
        successor = pick(rng, delivery.pending[: delivery.counts[PENDING]])
        if graph.to_sink[successor] != NO_LINK and uniform(rng) < PARAMS.successor:
            open_head(router, successor)
            delivery.counts[OPENED] = successor
    elif graph.clustered:
        attract_members(router, sensor)
    if not (graph.clustered and node[sensor]["children"]):
        wait_for_link(graph, delivery, sensor)
    return _finish(router, allowed if link_pending(router, signed(NOBODY), closed, hope) else -np.inf)


@step
def _follow_choice(router: Router, sensor: int) -> None:
    """Bring the delivery into line with a sensor's new option."""
    graph, delivery, option = router.graph, router.delivery, router.state.choice[sensor]
    link = delivery.node[sensor]["link"]
    send_on(graph, delivery, sensor, signed(NO_LINK))
    delivery.node[sensor]["own"] = graph.rate[option] * (option != ASLEEP)
    if option == ASLEEP:
        release_children(router, sensor)
    elif link != NO_LINK and _is_awake(router, signed(graph.receiver[link])):
        send_on(graph, delivery, sensor, link)
    elif link != NO_LINK or router.state.before[sensor] == ASLEEP:  # or else its parent has released it already
        wait_for_link(graph, delivery, sensor)


@step
def _is_awake(router: Router, node: int) -> bool:
    return node == len(router.state.choice) or router.state.choice[node] != ASLEEP


@step
def link_pending(router: Router, banned: int, closed: int, hope: float) -> bool:
    """Link the pending sensors, nearest to a sink first. It fails once they cost `hope` more than their guides say."""
    graph, delivery, state = router.graph, router.delivery, router.state
    pending, count = delivery.pending, delivery.counts[PENDING]
    for done in range(count):
        nearest = done
        for i in range(done + 1, min(count, done + 16)):
            nearest = i if _remoteness(router, pending[i]) < _remoteness(router, pending[nearest]) else nearest
        sensor, pending[nearest] = pending[nearest], pending[done]
        if delivery.node[sensor]["link"] == NO_LINK:
            expected = sent(graph, delivery.node, sensor) * delivery.guide[sensor]
            budget = expected + hope
            cost = (
                join_cluster(router, sensor, closed, budget)
                if graph.clustered
                else join_route(router, sensor, banned, budget)
            )
            if cost == np.inf:
                return False
            hope += expected - cost
    for sensor in state.changed[: state.counts[CHANGED]]:
        if state.before[sensor] == ASLEEP != state.choice[sensor] and not graph.clustered:
            attract_routes(router, signed(sensor))
        elif state.before[sensor] == ASLEEP != state.choice[sensor]:
            attract_members(router, signed(sensor))
    if delivery.counts[OPENED] != NOBODY:
        attract_members(router, delivery.counts[OPENED])
    return True


@step
def _remoteness(router: Router, sensor: int) -> float:
    """With clusters, those that would make the cheapest heads go first."""
    graph = router.graph
    if not graph.clustered:
        return router.delivery.guide[sensor]
    link = graph.to_sink[sensor]
    return np.inf if link == NO_LINK else weight(graph, router.delivery.node, link)


@step
def _finish(router: Router, allowed: float) -> float:
    """Keep the move if it adds less than `allowed` and breaks no rule, and otherwise undo it."""
    delivery, change, place = router.delivery, np.inf, 0
    if allowed > -np.inf:
        while place < delivery.counts[TOUCHED]:  # the list grows, as a parent may lose its last child
            _sleep_if_needless(router, delivery.touched[place])
            place += 1
        change = true_change(router)
    kept = change < allowed and not router.state.ledger.sums[BROKEN]
    touched = delivery.touched[: delivery.counts[TOUCHED]]
    end_move(router.problem, router.state, not kept)
    end_delivery(router, not kept)
    for sensor in touched[: len(touched) * kept]:
        if router.state.choice[sensor] != ASLEEP:
            delivery.guide[sensor] = path_cost(router.graph, delivery.node, sensor)
        _set_costs(router, sensor)
    return change if kept else 0.0


@step
def try_sleeping(router: Router, sensor: int) -> None:
    touch(router.delivery, sensor)
    _finish(router, np.inf)


@step
def _sleep_if_needless(router: Router, sensor: int) -> None:
    problem, state, delivery = router.problem, router.state, router.delivery
    if state.choice[sensor] == ASLEEP or delivery.node[sensor]["children"]:
        return
    for demand in members(problem.senses, state.choice[sensor]):
        if state.lacking[demand] == 0:
            return
    if len(problem.rules.need) and fine_for(problem.rules, state.ledger, signed(state.choice[sensor]), signed(ASLEEP)):
        return
    switch(problem, state, sensor, signed(ASLEEP))
    send_on(router.graph, delivery, sensor, signed(NO_LINK))
    delivery.node[sensor]["own"] = 0.0


@step
def _set_costs(router: Router, sensor: int) -> None:
    problem, delivery, cost = router.problem, router.delivery, router.state.cost
    relay = problem.first_option[sensor]
    for option in range(relay, problem.first_option[sensor + 1]):
        own = (
            delivery.node[sensor]["price"] * problem.power[option] + router.graph.rate[option] * delivery.guide[sensor]
        )
        cost[option] = own if problem.usable[option] else np.inf
        relay = option if cost[option] < cost[relay] else relay
    delivery.relay[sensor] = relay


@step
def set_guides(router: Router) -> None:
    """From the present prices and links. It is the only step of a move that reads the whole field."""
    graph, delivery, choice = router.graph, router.delivery, router.state.choice
    node, guide, sensors = delivery.node, delivery.guide, len(choice)
    for sensor in range(sensors):
        link = graph.to_sink[sensor]
        guide[sensor] = np.inf if link == NO_LINK else node[sensor]["price"] * graph.cost[link]
        if node[sensor]["link"] != NO_LINK:
            guide[sensor] = path_cost(graph, node, sensor)
    furthest = 0.0
    for sensor in range(sensors):
        if node[sensor]["link"] != NO_LINK and guide[sensor] < np.inf:
            onward = opening_cost(router, sensor) / router.stream if graph.clustered else guide[sensor]
            furthest = max(furthest, guide[sensor])
            router.state.counts[WORK] += 4 * len(members(graph.into, sensor))
            for link in members(graph.into, sensor):
                sender = graph.sender[link]
                if node[sender]["link"] == NO_LINK:
                    guide[sender] = min(guide[sender], weight(graph, node, signed(link)) + onward)
    for sensor in range(sensors):
        if guide[sensor] == np.inf:  # no neighbour is awake
            cost = furthest
            for link in range(graph.first[sensor], graph.first[sensor + 1]):
                cost = min(cost, weight(graph, node, link) + guide[graph.receiver[link]])
            guide[sensor] = cost
        _set_costs(router, sensor)
    router.state.counts[WORK] += 15 * sensors + 6 * len(router.problem.power)
