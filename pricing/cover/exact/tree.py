"""The tree of a branch and cut, searched depth first in compiled code. Its cuts stay its own."""

from typing import NamedTuple

import numpy as np

from pricing.cover.exact.model import Program, reduce_rows
from pricing.cover.exact.root import PAST_CUTOFF, binary_lp, make_room
from pricing.cover.exact.separation import WHOLE_MARGIN, Flow, new_flow, separate
from pricing.problem import Problem
from pricing.simplex.dual import SOLVED, TROUBLE, UNFINISHED, optimise
from pricing.simplex.lp import Lp
from pricing.simplex.rows import Rows, append, lagrangian_bound, no_rows
from pricing.support.jit import kernel, signed, step

PAUSED, INTEGER, NEEDS_ROOM = range(3)
WHOLE = 1e-7


class TreeParams(NamedTuple):
    spare_cuts: int = 60  # loose cuts go when so many have been added
    deepest: int = 2000  # a deeper node is closed with the bound that it has
    cut_margin: float = 0.1  # by which a fractional point must miss a cut
    first_guess: float = 0.1  # a variable's pseudo-cost before any branch on it, as a share of its cost
    node_work: int = 2000


PARAMS = TreeParams()


class Nodes(NamedTuple):
    """The stack of open nodes."""

    size: np.ndarray  # one number
    bound: np.ndarray
    branch: np.ndarray  # twice the variable, plus 1 if upward; -1 once the branch's gain is recorded
    distance: np.ndarray  # how far the branch moved the variable
    limits: np.ndarray  # by node and variable: the lower plus the upper bound
    floor: np.ndarray  # one number: the least bound of all that has been closed


class NodeCosts(NamedTuple):
    cost: np.ndarray
    reduced: np.ndarray
    gains: np.ndarray  # by branch: the bound's summed rise per unit, and a count


class Separation(NamedTuple):
    problem: Problem
    flow: Flow
    x: np.ndarray  # by the model's variable, like the next two
    ones: np.ndarray
    number: np.ndarray
    live: np.ndarray
    free: np.ndarray  # by sensor
    demands: np.ndarray  # none where connectivity is no issue
    cuts: Rows
    origin: np.ndarray  # scratch
    first_cut: int


class Tree:
    """One thread's share of a search. It reads its program and changes nothing outside itself."""

    def __init__(self, program: Program, lp: Lp, first_cut: int, gains: np.ndarray) -> None:
        model, size = program.model, len(program.live)
        self.program, self.lp = program, lp
        self.costs = NodeCosts(program.cost, np.empty(size), gains)
        depth = min(size, PARAMS.deepest) + 2
        limits = np.empty((depth, size), np.int8)
        self.nodes = Nodes(
            np.zeros(1, np.int64),
            np.empty(depth),
            np.empty(depth, np.int64),
            np.ones(depth),
            limits,
            np.full(1, np.inf),
        )
        self._separation = Separation(
            problem=model.problem,
            flow=new_flow(model.problem.sensors),
            x=program.ones.copy(),
            ones=program.ones,
            number=program.number,
            live=program.live,
            free=program.free,
            demands=model.connected[: None if model.needs_cuts else 0],
            cuts=model.room_for_cuts(),
            origin=np.zeros(0, np.int64),
            first_cut=first_cut,
        )
        self._make_room(lp)

    @property
    def open(self) -> int:
        return int(self.nodes.size[0])

    def bound(self) -> float:
        return float(self.nodes.bound[: self.open].min(initial=self.nodes.floor[0]))

    def push(self, bound: float, limits: np.ndarray | int) -> None:
        top = self.open
        self.nodes.bound[top], self.nodes.branch[top], self.nodes.limits[top] = bound, -1, limits
        self.nodes.size[0] += 1

    def clone(self) -> "Tree":
        """An empty tree over the same rows, for another thread."""
        rows = self.lp.rows
        copy = no_rows(rows.size(), rows.entries())
        append(copy, rows.pattern(), rows.value[: rows.entries()], rows.need[: rows.size()])
        return Tree(self.program, binary_lp(copy, self.costs.cost), self._separation.first_cut, self.costs.gains.copy())

    def give_oldest_node(self, other: "Tree") -> None:
        """Give away the oldest node, which has the largest subtree."""
        nodes, size = self.nodes, self.open
        other.push(nodes.bound[0], nodes.limits[0])
        for values in (nodes.bound, nodes.branch, nodes.distance, nodes.limits):
            values[: size - 1] = values[1:size]
        nodes.size[0] -= 1

    def explore(self, cutoff: float, work: int) -> tuple[np.ndarray | None, int]:
        """Search until an integer point, the end of the tree or so much work. Returns its column and the work done."""
        start = int(self.lp.work[0])
        while True:
            status = _explore(self.lp, self.nodes, self.costs, self._separation, cutoff, self._most_rows, start + work)
            if status != NEEDS_ROOM:
                column = self.program.column(self.lp.point.x) if status == INTEGER else None
                return column, int(self.lp.work[0]) - start
            self._make_room(self.lp)

    def _make_room(self, lp: Lp) -> None:
        more = PARAMS.spare_cuts + len(self._separation.cuts.need)
        self.lp, kept = make_room(lp, self._separation.first_cut, more, 2 * len(self._separation.cuts.variable))
        self._separation = self._separation._replace(origin=np.empty(len(kept) + more, np.int64))
        self._most_rows = len(kept) + PARAMS.spare_cuts


@kernel
def _explore(
    lp: Lp, nodes: Nodes, costs: NodeCosts, separation: Separation, cutoff: float, most_rows: int, work_limit: int
) -> int:
    while nodes.size[0] > 0 and lp.work[0] < work_limit:
        rows, top = lp.rows, nodes.size[0] - 1
        if rows.used[0] > most_rows or rows.start[rows.used[0]] + len(separation.cuts.variable) > len(rows.variable):
            return NEEDS_ROOM
        if nodes.bound[top] >= cutoff:
            _close(nodes)
            continue
        for j in range(len(lp.cost)):
            lp.lower[j], lp.upper[j] = nodes.limits[top, j] == 2, nodes.limits[top, j] > 0
        status = optimise(lp, cutoff * PAST_CUTOFF, work_limit)
        if status == UNFINISHED:
            break
        bound = lagrangian_bound(rows, lp.point.dual, costs.cost, lp.lower, lp.upper, costs.reduced)
        lp.work[0] += PARAMS.node_work + rows.start[rows.used[0]]
        rise, branch = bound - nodes.bound[top] if bound > nodes.bound[top] else 0.0, nodes.branch[top]
        if branch >= 0 and status != TROUBLE:
            costs.gains[branch, 0] += min(rise, 1.05 * cutoff - nodes.bound[top]) / nodes.distance[top]
            costs.gains[branch, 1] += 1
        nodes.bound[top], nodes.branch[top] = bound if rise else nodes.bound[top], -1
        if status != SOLVED or not -np.inf < bound < cutoff:
            _close(nodes)
            continue
        variable = _fix_and_choose(lp, nodes, costs, bound, cutoff)
        worth_cutting = variable < 0 or (branch >= 0 and _has_tight_cut(lp, separation.first_cut))
        if worth_cutting and _add_cuts(lp, separation, WHOLE_MARGIN if variable < 0 else PARAMS.cut_margin):
            continue
        if variable < 0:
            _close(nodes)
            return INTEGER
        _split(nodes, variable, lp.point.x[variable])
    return PAUSED


@step
def _close(nodes: Nodes) -> None:
    nodes.size[0] -= 1
    nodes.floor[0] = min(nodes.floor[0], nodes.bound[nodes.size[0]])


@step
def _split(nodes: Nodes, variable: int, value: float) -> None:
    down, up = nodes.size[0] - 1, nodes.size[0]
    if up == len(nodes.bound):
        _close(nodes)
        return
    for j in range(nodes.limits.shape[1]):
        nodes.limits[up, j] = nodes.limits[down, j]
    nodes.limits[down, variable], nodes.branch[down], nodes.distance[down] = 0, 2 * variable, value
    nodes.limits[up, variable], nodes.branch[up], nodes.distance[up] = 2, 2 * variable + 1, 1 - value
    nodes.bound[up] = nodes.bound[down]
    nodes.size[0] += 1


@step
def _fix_and_choose(lp: Lp, nodes: Nodes, costs: NodeCosts, bound: float, cutoff: float) -> int:
    """Fix variables by reduced cost, and choose one to branch on by pseudo-costs: -1 at an integer point."""
    chosen, best, gains = -1, -1.0, costs.gains
    for j in range(len(lp.cost)):
        x, reduced = lp.point.x[j], costs.reduced[j]
        if lp.lower[j] == lp.upper[j]:
            continue
        if WHOLE < x < 1 - WHOLE:
            guess = PARAMS.first_guess * lp.cost[j] + 1e-6
            down = x * (guess + gains[2 * j, 0]) / (1 + gains[2 * j, 1])
            up = (1 - x) * (guess + gains[2 * j + 1, 0]) / (1 + gains[2 * j + 1, 1])
            if down * up > best:
                chosen, best = j, down * up
        elif bound + abs(reduced) >= cutoff and (reduced > 0) == (x < 0.5):
            nodes.floor[0] = min(nodes.floor[0], bound + abs(reduced))
            nodes.limits[nodes.size[0] - 1, j] = 0 if x < 0.5 else 2
    return chosen


@step
def _has_tight_cut(lp: Lp, first_cut: int) -> bool:
    found = False
    for place in range(lp.basis.size[0]):
        found |= lp.basis.rows[place] >= first_cut
    return found


@step
def _add_cuts(lp: Lp, separation: Separation, margin: float) -> bool:
    if len(separation.demands) == 0:
        return False
    for j in range(len(separation.live)):
        separation.x[separation.live[j]] = lp.point.x[j]
    separation.cuts.used[0] = separation.flow.counters[1] = 0
    separate(
        separation.problem, separation.flow, separation.x, separation.free, separation.demands, margin, separation.cuts
    )
    lp.work[0] += 2 * separation.flow.counters[1]
    before = lp.rows.used[0]
    reduce_rows(separation.cuts, signed(0), separation.ones, separation.number, lp.rows, separation.origin)
    return lp.rows.used[0] > before
