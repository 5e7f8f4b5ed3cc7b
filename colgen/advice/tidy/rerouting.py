"""New durations and flows for slots whose roles and heads stay, as one LP. Unlike the searches, it can split a flow."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, eye_array, vstack
from scipy.sparse.linalg import spsolve

from colgen.advice.tidy.tidier import Tidier
from colgen.engine.highs import HighsLp
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from pricing.support.sparse import Lists, as_lists
from pricing.traffic.costs import TrafficCosts
from pricing.traffic.flows import Flows, Routed, flow_columns, unpacked


class RerouteParams(NamedTuple):
    most_links: int = 30_000  # over all slots. With more, a slot keeps to the links that it uses already
    least_split: float = 1e-5  # of what a sensor sends; a link that carries less does not count as used
    least_share: float = 1e-9  # of the lifetime; a shorter slot is rounding
    margin: float = 1e-6  # on the shortest length, for the LP's tolerance
    headroom: float = 2.0  # the LP aims at up to this many lifetimes, which leaves charge for dropping slots


PARAMS = RerouteParams()


def with_same_splits(tidier: Tidier, slot: Routed) -> Routed:
    """Flows that carry exactly what is produced, and that each sensor splits as it does in this slot."""
    if (costs := tidier.costs) is None:
        return slot
    used, bits = slot.links[slot.bits > 0], slot.bits[slot.bits > 0]
    sender, size = costs.links.sender[used], tidier.problem.sensors + 1
    split = bits / np.bincount(sender, bits)[sender]
    sent = np.bincount(tidier.problem.sensor[slot.options], costs.rate[slot.options], size).astype(float)
    if not costs.clustered:
        onward = coo_array((split, (costs.links.receiver[used], sender)), (size, size))
        sent = spsolve((eye_array(size) - onward).tocsc(), sent)
    bits = split * sent[sender]
    return slot._replace(links=used[bits > 0], bits=bits[bits > 0])


def rerouted(tidier: Tidier, schedule: Schedule, shortest: float) -> Schedule:
    """The longest schedule in which each slot lasts at least `shortest`, or none. It may need fitting to the budgets.

    As a vertex of the LP, it has at most a flow for each awake sensor of each slot, and one more for each battery.
    """
    if (costs := tidier.costs) is None or tidier.deadline.expired() or not schedule.columns.size:
        return NO_SCHEDULE
    flows, count = unpacked(schedule.columns.payload), schedule.columns.size
    if not (links := _usable_links(tidier, costs, flows)):
        return NO_SCHEDULE
    lp = _flow_lp(tidier, costs, flows._replace(links=links))
    for i in range(count):
        lp.limit_column(i, shortest * (1 + PARAMS.margin) / tidier.longest, math.inf)
    used, values, duals = lp.solve(tidier.deadline)
    shares, bits = np.split(np.bincount(used, values, count + len(links.items)), [count])
    if duals is None or not len(kept := np.flatnonzero(shares > PARAMS.least_share)):
        return NO_SCHEDULE
    slots = [with_same_splits(tidier, flows._replace(links=links, bits=bits).column(i)) for i in kept.tolist()]
    columns = flow_columns(tidier.problem, costs, Flows.of(slots))
    return Schedule(columns, shares[kept] * tidier.longest) if tidier.subproblem.valid(columns).all() else NO_SCHEDULE


def _usable_links(tidier: Tidier, costs: TrafficCosts, flows: Flows) -> Lists | None:
    """By slot: all that its roles and heads allow, or else those in use, or None if even these are too many."""
    problem, (_, sender, receiver, *_), allowed, in_use = tidier.problem, costs.links, [], []
    to_sink, total = receiver == problem.sensors, 0
    for slot in map(flows.column, range(len(flows.options.start) - 1)):
        sent = np.bincount(sender[slot.links], slot.bits)[sender[slot.links]]
        in_use.append(slot.links[slot.bits >= PARAMS.least_split * sent])
        if total <= PARAMS.most_links:
            awake, is_head = np.zeros((2, problem.sensors + 1), bool)
            awake[problem.sensor[slot.options]] = is_head[slot.heads] = True
            onward = is_head[receiver] & ~is_head[sender] if costs.clustered else awake[receiver]
            allowed.append(np.flatnonzero(awake[sender] & (to_sink | onward)))
            total += len(allowed[-1])
    links = as_lists(allowed if total <= PARAMS.most_links else in_use)
    return links if len(links.items) <= PARAMS.most_links else None


def _flow_lp(tidier: Tidier, costs: TrafficCosts, flows: Flows) -> HighsLp:
    """Its variables are each slot's share of the lifetime, and then each link's bits in units of the highest rate.

    Its rows are the budgets, the lifetime, and a balance of bits for each awake sensor of each slot.
    """
    problem, budgets, unit = tidier.problem, tidier.budgets, costs.rate.max() or 1.0
    (_, options), slot, (_, links), link_slot = flows.options, flows.options.owners(), flows.links, flows.links.owners()
    count, sensors = len(flows.options.start) - 1, problem.sensors
    awake, rate = problem.sensor[options], costs.rate[options]
    sender, receiver, flow = costs.links.sender[links], costs.links.receiver[links], count + np.arange(len(links))
    entry, inner, is_head = np.zeros((count, sensors), np.int32), receiver < sensors, np.zeros(len(options), bool)
    entry[slot, awake] = np.arange(len(options))
    is_head[entry[flows.heads.owners(), flows.heads.items]] = True

    balance = [(entry[slot, awake], slot, -rate / unit), (entry[link_slot, sender], flow, 1.0)]
    balance += [] if costs.clustered else [(entry[link_slot[inner], receiver[inner]], flow[inner], -1.0)]
    limited, every_slot = np.unique(awake[np.isfinite(budgets.battery[awake])]), np.arange(count)
    drains = [
        (awake, slot, problem.power[options] + is_head * (costs.head_power + costs.aggregate * rate)),
        (sender, flow, unit * costs.links.cost[links]),
        (receiver[inner], flow[inner], unit * (costs.links.receiving[links[inner]] + costs.aggregate)),
        (limited[:, None], every_slot, -budgets.net_harvest[limited, None]),
        (sensors, every_slot, 1.0),
    ]
    width, size = count + len(links), np.append(budgets.size(tidier.longest)[limited] / tidier.longest, 1.0)
    upper = np.append(budgets.battery[limited] / tidier.longest, PARAMS.headroom) / size
    by_battery = _matrix(drains, sensors + 1, width)[np.append(limited, sensors)] / size[:, None]
    matrix, zeros = csc_array(vstack([by_battery, _matrix(balance, len(options), width)])), np.zeros(len(options))
    lp = HighsLp(matrix.shape[0])
    lp.add(Lists(matrix.indptr, matrix.indices), matrix.data, 1.0 * (np.arange(width) < count))
    lp.limit_rows(np.append(np.full(len(upper), -math.inf), zeros), np.append(upper, zeros))
    return lp


def _matrix(parts: list[tuple], height: int, width: int) -> csc_array:
    """Each part has rows, columns and values that broadcast together."""
    rows, columns, values = np.hstack([np.reshape(np.broadcast_arrays(*part), (3, -1)) for part in parts])
    return coo_array((values, (rows.astype(int), columns.astype(int))), (height, width)).tocsr()
