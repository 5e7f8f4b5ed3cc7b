"""Kernels that work on slots with traffic. A slot is a row of each sensor's choice, and then of each sensor's link."""

import numpy as np

from pricing.cover.moves.state import ASLEEP, WORK, count_coverage, end_move
from pricing.cover.moves.sweep import visiting
from pricing.cover.moves.walk import dear_sensor, list_awake, terms_of_move
from pricing.loads import WIDEST_EXPONENT, Loads, Sweep, put_back, set_attention, take_out
from pricing.support.jit import kernel, signed, step
from pricing.support.random_numbers import uniform
from pricing.traffic.clustering import join_cluster, open_head
from pricing.traffic.delivery import Router, end_delivery, send_on, sent
from pricing.traffic.graph import NO_LINK
from pricing.traffic.move import NOBODY, set_guides, try_cover_move, try_link_move, try_sleeping
from pricing.traffic.paths import Paths, grow_tree


@step
def _read(router: Router, slots: np.ndarray, slot: int) -> None:
    graph, delivery, choice = router.graph, router.delivery, router.state.choice
    node, sensors = delivery.node, len(choice)
    for sensor in range(sensors):
        here, option = node[sensor], slots[slot, sensor]
        choice[sensor], here["own"] = option, graph.rate[option] * (option != ASLEEP)
        here["link"], here["children"] = NO_LINK, 0
        here["received"], here["receiving"], here["drain"] = 0.0, 0.0, 0.0
        delivery.steepness[sensor] = 0.0
    for sensor in range(sensors):
        if slots[slot, sensors + sensor] != NO_LINK:
            send_on(graph, delivery, sensor, signed(slots[slot, sensors + sensor]))
    end_delivery(router, False)
    router.state.counts[WORK] += 8 * sensors


@step
def _write(router: Router, slots: np.ndarray, slot: int) -> None:
    choice = router.state.choice
    for sensor in range(len(choice)):
        slots[slot, sensor], slots[slot, len(choice) + sensor] = choice[sensor], router.delivery.node[sensor]["link"]


@step
def _try_move(router: Router, first: int, allowed: float, skip_price: float) -> float:
    """A move of each kind. A sensor that is always awake in its only option leaves only its link to choose."""
    change = try_link_move(router, first, allowed)
    if router.state.choice[first] != ASLEEP and router.has_choices:
        change += try_cover_move(router, first, allowed, skip_price)
    return change


_visit = visiting(_try_move)


@kernel
def sweep_traffic(router: Router, slots: np.ndarray, order: np.ndarray, loads: Loads, sweep: Sweep) -> None:
    """As `sweep_covers`."""
    state, delivery, node, sensors = router.state, router.delivery, router.delivery.node, len(loads.load)
    for slot in order:
        before, total, weighted = state.counts[WORK], 0.0, 0.0
        _read(router, slots, slot)
        for sensor in range(sensors):
            drain = node[sensor]["drain"]
            weighted += take_out(loads, sweep, sensor, drain)
            total += loads.price[sensor]
            steepness = delivery.steepness[sensor] = sweep.steepness * sweep.share * loads.scale[sensor]
            rise = np.exp(min(steepness * drain, WIDEST_EXPONENT)) if drain else 1.0
            node[sensor]["price"] = loads.price[sensor] * steepness * rise
        count_coverage(router.problem, state)
        set_guides(router)
        set_attention(loads.attention, loads.price)
        state.counts[WORK] += 40 * sensors
        _visit(router, loads, sweep.temperature, state.counts[WORK] - before)
        _write(router, slots, slot)
        for sensor in range(sensors):
            put_back(loads, sweep, sensor, node[sensor]["drain"], weighted / total)


@kernel
def walk_traffic(
    router: Router,
    paths: Paths,
    slots: np.ndarray,
    prices: np.ndarray,
    moves: int,
    penalty: np.ndarray,
    temperature: float,
) -> None:
    """As `Searcher.improve`, in place. Each slot has a valid cover, but may lack links. It raises the `prices`."""
    problem, state, node, awake = router.problem, router.state, router.delivery.node, paths.order
    for slot in range(len(slots)):
        _read(router, slots, slot)
        for sensor in range(len(prices)):
            node[sensor]["price"] = prices[sensor]
        count_coverage(problem, state)
        _link_all(router, paths)
        count, total = list_awake(state, awake), 0.0
        for sensor in awake[:count]:
            try_sleeping(router, signed(sensor))
            total += state.cost[state.choice[sensor]]
        count = list_awake(state, awake)
        for move in range(moves if count else 0):
            allowed, skip_price = terms_of_move(problem, state, move, moves, temperature, total)
            if _try_move(router, dear_sensor(state, awake[:count]), allowed, skip_price) != 0:
                count = list_awake(state, awake)
        _link_all(router, paths)
        _write(router, slots, slot)
        for sensor in range(len(penalty)):
            prices[sensor] += penalty[sensor] * node[sensor]["drain"]


@step
def _link_all(router: Router, paths: Paths) -> None:
    """Give every awake sensor its cheapest link, but for the heads, which stay."""
    graph, delivery, state = router.graph, router.delivery, router.state
    node, sensors = delivery.node, len(state.choice)
    if graph.clustered:
        set_guides(router)
        first = signed(uniform(state.rng) * sensors)
        for i in range(first, first + sensors):
            sensor = i - sensors * (i >= sensors)
            if node[sensor]["children"]:
                open_head(router, sensor)
            elif state.choice[sensor] != ASLEEP:
                join_cluster(router, sensor, signed(NOBODY), np.inf)
        end_move(router.problem, state, False)
    else:
        for sensor in range(sensors):
            paths.price[sensor] = node[sensor]["price"]
        size = grow_tree(graph, state.choice, paths)
        for sensor in paths.order[:size]:  # a parent comes before its children, so no cycle arises on the way
            if node[sensor]["link"] != paths.link[sensor]:
                send_on(graph, delivery, signed(sensor), signed(paths.link[sensor]))
        state.counts[WORK] += 4 * sensors + size * (60 + 8 * len(graph.sender) // sensors)
    end_delivery(router, False)
    set_guides(router)


@kernel
def count_bits(router: Router, slots: np.ndarray, bits: np.ndarray, is_head: np.ndarray) -> None:
    """For each awake sensor of each slot in turn. A slot that is read afresh has none of the moves' rounding."""
    node, entry = router.delivery.node, 0
    for slot in range(len(slots)):
        _read(router, slots, slot)
        for sensor in range(len(node) - 1):
            if slots[slot, sensor] != ASLEEP:
                bits[entry] = sent(router.graph, node, sensor)
                is_head[entry] = router.graph.clustered and node[sensor]["children"] > 0
                entry += 1
