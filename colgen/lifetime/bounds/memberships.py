"""The relaxation with heads. An option's share is split into being a head, sending to a sink, and arcs to heads.

A sensor is a head's member for no longer than that head is one. But many sensors that are each a little awake could
still share a little of a head. So for each demand of a region, what its sensors send to one head beyond that head's own
share is taken off the demand's row: two sensors of one cluster that sense the same demand are one too many.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.lifetime.bounds.connectivity import Relays, carried, union
from colgen.lifetime.bounds.first_order import Block, Entries, FirstOrder
from colgen.lifetime.bounds.members import Ways, best_members, crowded_heads, rows_of_arcs
from colgen.lifetime.bounds.regions import Regions
from colgen.lifetime.bounds.shares import SharesWithTraffic
from pricing.problem import Problem
from pricing.support.sparse import INDEX, Lists, positions, restrict, starts
from pricing.traffic.graph import NO_LINK, Graph


class MembershipParams(NamedTuple):
    new_arcs: int = 4  # for each option in a round,
    growth: float = 0.5  # and this share of those that it has
    usual_arcs: int = 12  # that an option has at a time
    passes: int = 4  # that lower the fees of heads that earn too much
    idle: float = 1e-3  # an arc that gains nothing, with less than this much of its member's share, is dropped
    margin: float = 0.05  # a row for a head and a demand comes in when it is this close to binding
    usual_direct: float = 0.5  # of an option's usual share
    usual_head: float = 0.3
    usual_arc: float = 0.1
    usual_excess: float = 0.01


PARAMS = MembershipParams()


class HeadShares(SharesWithTraffic):
    """Until the arcs come in, every sensor sends on its cheapest link, as if all were heads for nothing."""

    most_without_cuts = 2

    def __init__(self, graph: Graph, problem: Problem, budgets: Budgets, unit: float) -> None:
        super().__init__(graph, problem, budgets, unit)
        usable = np.flatnonzero(problem.usable)
        owner = problem.sensor[usable]
        self._entries.append(self.draining(owner, usable, graph.rate[usable] * self.first_hop[owner]))

    def least_costs(self, prices: np.ndarray) -> np.ndarray:
        return self._with_first_hop.power * prices[self._problem.sensor]


class Memberships:
    """One round's arcs and rows. In a program they come straight after those of the shares.

    The variables are each option's time sending straight, each option's time as a head, the arcs, and the excess of
    each crowd: the members of one head that sense one demand. The rows deliver each option, keep each head awake, hold
    the arcs of each link to their head, and hold the crowds.
    """

    def __init__(self, problem: Problem, shares: HeadShares) -> None:
        graph = shares.graph
        self._problem, self._graph, self._shares = problem, graph, shares
        self._first_variable, self._first_row = len(shares.upper), len(shares.need)
        self._can_head = problem.usable & (graph.to_sink[problem.sensor] != NO_LINK)
        self._direct = (
            graph.rate * (graph.cost[graph.to_sink] - shares.first_hop)[problem.sensor]
        )  # beyond the first hop
        self._heading = self._direct + graph.head_power + graph.aggregate * graph.rate
        # A way is a link into a head, in one of the head's options. An arc is `way * options + member`.
        heads = np.flatnonzero(self._can_head)
        ways = positions(graph.into, problem.sensor[heads])
        self._way_head, self._way_link = heads[ways.owners()], graph.into.items[ways.items]
        none = np.zeros(0, np.int64)
        self._region = self._arcs = self._ways = self._crowds = none  # a crowd is `head's sensor * demands + demand`
        self._sensing = restrict(problem.senses, problem.usable, np.zeros(problem.demands, bool))
        self.regions, self._started = Regions(problem, PARAMS.usual_arcs * problem.usable, True), False

    def renew(self, old: FirstOrder, dear: np.ndarray, size: float) -> Generator[float, None, Block]:
        """Choose a region of this size around the dear demands, its crowds, and the arcs. Yields the work."""
        problem, options = self._problem, self._problem.options
        (direct, heading, arc_share, excess), (fee, awake, way_price, crowd_price) = self._values(old)
        old_arcs, old_ways, old_crowds = self._arcs, self._ways, self._crowds
        self._region = self.regions.around(dear, size)
        in_region = np.bincount(self._region, minlength=problem.demands) > 0
        self._sensing = restrict(problem.senses, problem.usable, in_region)

        member, gain, work = self._best_members(old, fee, crowd_price * in_region[old_crowds % problem.demands])
        live = (arc_share > PARAMS.idle * old.x[old_arcs % options] + 1e-12) | (gain[old_arcs // options] > 0)
        crowded = self._crowded(old_arcs[live], arc_share[live], heading)
        self._crowds = union(old_crowds[(crowd_price > 0) & in_region[old_crowds % problem.demands]], crowded)
        self._arcs = union(old_arcs[live], self._promising(member, gain, old_arcs[live]))
        self._ways, self._started = union(self._arcs // options), True
        yield work + 6 * old.iteration_work + 150.0 * len(self._arcs) + 5e5

        entries = self._entries()
        x = [
            direct,
            heading,
            carried(old_arcs, arc_share, self._arcs, 0.0),
            carried(old_crowds, excess, self._crowds, 0.0),
        ]
        y = [
            fee,
            awake,
            carried(old_ways, way_price, self._ways, 0.0),
            carried(old_crowds, crowd_price, self._crowds, 0.0),
        ]
        upper = [self._can_head, self._can_head, np.ones(len(self._arcs)), np.full(len(self._crowds), np.inf)]
        yield 100.0 * len(self._arcs) + 20.0 * len(entries[0].row)
        return Block(entries, np.zeros(sum(map(len, y))), np.concatenate(y), np.concatenate(upper), np.concatenate(x))

    def with_usual(self, usual: np.ndarray) -> np.ndarray:
        """The usual sizes of the shares' variables, and then of these."""
        own, (way, member) = usual[: self._problem.options], np.divmod(self._arcs, self._problem.options)
        arcs = PARAMS.usual_arc * np.minimum(own[member], own[self._way_head[way]])
        excess = np.full(len(self._crowds), PARAMS.usual_excess)
        return np.concatenate([usual, PARAMS.usual_direct * own, PARAMS.usual_head * own, arcs, excess])

    def reward_changes(self, program: FirstOrder, reward: np.ndarray) -> tuple[np.ndarray, Relays, float]:
        """What each option gains in its best part under the program's multipliers, and the work.

        A member pays a fee. A head earns what each fee exceeds that member's link and their common potentials by.
        """
        problem, prices, (fee, *_, potential) = self._problem, self._shares.prices(program), self._values(program)[1]
        head, demand = np.divmod(self._crowds, problem.demands)
        potential, price = np.minimum(potential, program.y[demand]), prices[problem.sensor]
        surplus, (crowd, option, places) = reward - self._shares.least_costs(prices), self._places()
        fee, work = np.minimum(fee, np.maximum(surplus, 0)), 0.0  # more would only feed the heads
        direct = np.where(self._can_head, -price * self._direct, -np.inf)
        unpaid = np.bincount(option, potential[crowd] * places, problem.options) - price * self._heading
        for passes_left in reversed(range(PARAMS.passes)):
            member, gain, read = self._best_members(program, fee, potential)
            paying, work = np.flatnonzero(gain > 0), work + read
            head_of = self._way_head[paying]
            heading = np.where(self._can_head, unpaid + np.bincount(head_of, gain[paying], problem.options), -np.inf)
            if passes_left:  # a lower fee costs the bound once, but many heads earn less by it
                excess = np.maximum(heading - np.maximum(direct, -fee).clip(-surplus), 0)[head_of]
                relief = np.zeros(problem.options)
                np.maximum.at(relief, member[paying], np.minimum(gain[paying], excess / np.bincount(head_of)[head_of]))
                fee = fee - relief
        return np.maximum(np.maximum(heading, direct), -fee), Relays(self._region, demand, head, potential), work

    def _values(self, program: FirstOrder) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The four kinds of variable, and the multipliers of the four kinds of row."""
        options = self._problem.options
        if not self._started:
            direct = self._shares.prices(program)[self._problem.sensor] * self._direct * self._can_head
            zeros, none = np.zeros(options), np.zeros(0)
            return [program.x[:options] * self._can_head, zeros, none, none], [direct, zeros, none, none]
        ends = np.cumsum(
            [[options, options, len(each), len(self._crowds)] for each in (self._arcs, self._ways)], axis=1
        )
        x, y = program.x[self._first_variable :], program.y[self._first_row :]
        return np.split(x, ends[0])[:4], np.split(y, ends[1])[:4]

    def _all_ways(self) -> Ways:
        problem = self._problem
        head, demand = np.divmod(self._crowds, problem.demands)
        crowds = Lists(starts(np.bincount(head, minlength=problem.sensors)), demand.astype(INDEX))
        return Ways(
            self._sensing, crowds, self._way_head, self._graph.sender[self._way_link], np.full(problem.demands, -1)
        )

    def _best_members(
        self, program: FirstOrder, fee: np.ndarray, potential: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """By way: the sender's option that pays its head most, and how much. Also the work."""
        problem, graph, prices = self._problem, self._graph, self._shares.prices(program)
        per_bit = (graph.weights(prices) - (prices * self._shares.first_hop)[graph.sender])[self._way_link]
        member, gain = np.zeros(len(per_bit), np.int64), np.empty(len(per_bit))
        by_row = np.concatenate([program.y[: problem.demands], potential, [0.0]])
        read = best_members(problem, self._all_ways(), graph.rate, per_bit, fee, by_row, member, gain)
        return member, gain, 2.0 * read + 40.0 * len(per_bit)

    def _promising(self, member: np.ndarray, gain: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Each option's best arcs among those that it lacks."""
        options, ways = self._problem.options, np.flatnonzero(gain > 0)
        ways = ways[carried(held, np.zeros(len(held)), ways * options + member[ways], 1.0) > 0]
        ways = ways[np.argsort(member[ways] - gain[ways] / (2 * gain.max(initial=0) or 1))]
        own = member[ways]
        rank, room = (
            np.arange(len(own)) - own.searchsorted(own),
            PARAMS.growth * np.bincount(held % options, minlength=options),
        )
        return (ways * options + own)[rank < PARAMS.new_arcs + room[own]]

    def _crowded(self, arcs: np.ndarray, share: np.ndarray, heading: np.ndarray) -> np.ndarray:
        problem, (way, member) = self._problem, np.divmod(arcs, self._problem.options)
        found, used = np.empty(self._sensing.sizes()[member].sum(), np.int64), np.zeros(problem.demands)
        room = heading * (1 - PARAMS.margin)
        return found[: crowded_heads(problem, self._all_ways(), way, member, share, room, used, found)]

    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of a crowd and an option of its head, with how many members that leaves room for on the demand."""
        problem, (head, demand) = self._problem, np.divmod(self._crowds, self._problem.demands)
        owned = positions(Lists(problem.first_option, problem.sensor), head)
        crowd, option = owned.owners().astype(np.int64), owned.items
        sensed = np.sort(self._sensing.owners() * np.int64(problem.demands) + self._sensing.items)
        senses = carried(sensed, np.ones(len(sensed)), option * problem.demands + demand[crowd], 0.0)
        return crowd, option, problem.degree[demand[crowd]] - senses

    def _entries(self) -> list[Entries]:
        problem, graph, shares, options = self._problem, self._graph, self._shares, self._problem.options
        (way, member), own = np.divmod(self._arcs, options), np.flatnonzero(problem.usable)
        first_arc, first_way = self._first_variable + 2 * options, self._first_row + 2 * options
        first_crowd, arc = first_way + len(self._ways), first_arc + np.arange(len(way))
        taken = Lists(np.zeros(len(way) + 1, np.int64), np.empty(self._sensing.sizes()[member].sum(), INDEX))
        rows_of_arcs(problem, self._all_ways(), way, member, taken)
        rows = taken.items[: taken.start[-1]].astype(np.int64)
        rows[rows >= problem.demands] += first_crowd - problem.demands
        able, crowds, (crowd, option, places) = (
            np.flatnonzero(self._can_head),
            np.arange(len(self._crowds)),
            self._places(),
        )
        direct, heading, link = self._first_variable + able, self._first_variable + options + able, self._way_link[way]
        sender, excess = graph.sender[link], first_arc + len(way) + crowds
        return [
            Entries(rows, first_arc + taken.owners(), -1.0),
            Entries(self._first_row + own, own, -1.0),
            Entries(
                self._first_row + np.concatenate([able, able, member]), np.concatenate([direct, heading, arc]), 1.0
            ),
            Entries(self._first_row + options + able, able, 1.0),
            Entries(self._first_row + options + able, heading, -1.0),
            Entries(
                first_way + np.arange(len(self._ways)), self._first_variable + options + self._way_head[self._ways], 1.0
            ),
            Entries(first_way + self._ways.searchsorted(way), arc, -1.0),
            Entries(
                first_crowd + crowd[places > 0], self._first_variable + options + option[places > 0], places[places > 0]
            ),
            Entries(first_crowd + crowds, excess, 1.0),
            Entries(self._crowds % problem.demands, excess, -1.0),
            shares.draining(problem.sensor[able], direct, self._direct[able]),
            shares.draining(problem.sensor[able], heading, self._heading[able]),
            shares.draining(sender, arc, graph.rate[member] * (graph.cost[link] - shares.first_hop[sender])),
            shares.draining(graph.receiver[link], arc, graph.rate[member] * graph.receiving[link]),
        ]
