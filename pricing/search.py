"""The built-in branch and cut. It starts in microseconds, so it goes before the general solvers."""

from typing import NamedTuple

import numpy as np

from pricing.columns import Priced, as_columns, totals, valid_columns
from pricing.deadline import Deadline
from pricing.heuristic import Heuristic
from pricing.jit import kernel
from pricing.lp import Lp, new_lp, rehouse, tiebreak
from pricing.model import Model, Program
from pricing.rows import Rows, append, keep_rows, lagrangian_bound, with_room
from pricing.simplex import CUT_OFF, SOLVED, optimise_until
from pricing.sparse import empty_lists

WHOLE = 1e-7
NODE_WORK = 40_000  # what a node costs in Python
SPARE_CUTS = 60  # loose cuts slow every pivot, so they go when so many have been added
IMPROVEMENT = 1e-7  # a new incumbent must be this much cheaper


class Node(NamedTuple):
    bound: float
    lower: np.ndarray
    upper: np.ndarray
    branch: int = -1  # twice the variable, plus 1 for the upward branch
    distance: float = 1.0  # how far the branch moved it


class Relaxation:
    """A program's LP, with the cuts found so far."""

    def __init__(self, program: Program) -> None:
        self.program = program
        rows, self.origin = program.new_rows()
        self.lp = self._new_lp(rows)
        self.reduced = np.empty(len(program.cost))
        self._rows_at_start = int((self.origin < program.model.first_cut).sum())

    def reprice(self, costs: np.ndarray) -> None:
        live = self.program.live
        self.program.cost = np.where(live < len(costs), costs.take(live, mode="clip"), 0.0)
        self.lp = self._new_lp(self.lp.rows)

    def _new_lp(self, rows: Rows) -> Lp:
        noise = tiebreak(len(self.program.cost))  # bounds come from the true costs
        return new_lp(rows, self.program.cost * (1 - 1e-9 * noise) + 1e-12 * noise, np.ones(len(noise)))

    @property
    def x(self) -> np.ndarray:
        return self.lp.point.x

    def solve(self, cutoff: float, work_limit: float, deadline: Deadline) -> tuple[int, float]:
        """The simplex's status, and a bound that holds whatever that status is."""
        lp = self.lp
        status = optimise_until(lp, cutoff * (1 + 1e-8), work_limit, deadline)
        bound = lagrangian_bound(lp.rows, lp.point.dual, self.program.cost, lp.lower, lp.upper, self.reduced)
        return status, bound if bound >= 0 else -np.inf

    def tight_rows(self) -> np.ndarray:
        return self.origin[self.lp.basis.rows[: self.lp.basis.size[0]]]

    def add_cuts(self, margin: float) -> bool:
        model = self.program.model
        before = int(model.flow.counters[1])
        cuts, origin = self.program.cuts(self.x, margin)
        self.lp.work[0] += NODE_WORK + 2 * (model.flow.counters[1] - before)
        if cuts.size():
            self._make_room(cuts)
            append(self.lp.rows, cuts.pattern(), cuts.value[: cuts.entries()], cuts.need[: cuts.size()])
            self.origin = np.concatenate([self.origin, origin])
        return cuts.size() > 0

    def _make_room(self, cuts: Rows) -> None:
        lp, size = self.lp, self.lp.rows.size()
        keep = np.ones(size, bool)
        if size > self._rows_at_start + SPARE_CUTS:
            keep = (lp.point.surplus[:size] < 1e-3) | (self.origin < self.program.model.first_cut)
            keep |= lp.basis.row_place[:size] >= 0
            keep_rows(lp.rows, keep)
            self.origin, self._rows_at_start = self.origin[keep], lp.rows.size()
        rows = with_room(lp.rows, cuts.size(), cuts.entries())
        if rows is not lp.rows or not keep.all():
            self.lp = rehouse(lp, rows, np.flatnonzero(keep))


class Search:
    """An exact pricer that gives up, with a weaker bound, once it has used its allowance of work."""

    name = "search"

    def __init__(self, model: Model, heuristic: Heuristic) -> None:
        self.model, self.heuristic = model, heuristic
        self.allowance = np.inf
        self.patience = np.inf  # the further work allowed once a column is in hand
        self._paused: tuple[Relaxation, list[Node]] | None = None
        self.work = 0
        self.root_rows = np.zeros(0, np.int64)  # the rows behind the last root bound
        self._gains = np.zeros((2 * model.variables, 2))  # by branch: the bound's summed rise per unit, and a count

    def price(self, costs: np.ndarray, cutoff: float, deadline: Deadline) -> Priced:
        self._costs, self._cutoff, self._deadline = costs, cutoff, deadline
        self._found: list[np.ndarray] = []
        self._floor, self.work, self._limit = np.inf, 0, self.allowance
        if self._paused is not None:
            self._resume(*self._paused)
            if self._found or self._paused is not None:
                self.root_rows = self.root_rows[:0]
                return Priced(as_columns(self._found))
        self._floor = np.inf
        relaxation = Relaxation(self.model.program(costs, cutoff))
        status, bound = self._solve_root(relaxation)
        self.root_rows = relaxation.tight_rows()
        self.model.note_tight(self.root_rows)
        if status == SOLVED and bound < cutoff:
            self._round(relaxation)
        if status == SOLVED and bound < self._cutoff:
            relaxation = self._shrink(relaxation, bound)
            root = Node(bound, relaxation.lp.lower.copy(), relaxation.lp.upper.copy())
            bound = max(bound, self._branch(relaxation, [root]))
        self.work += int(relaxation.lp.work[0])
        cheapest = float(totals(as_columns(self._found), costs).min(initial=np.inf))
        return Priced(as_columns(self._found), max(0.0, min(bound, relaxation.program.floor, cheapest)))

    def _resume(self, relaxation: Relaxation, stack: list[Node]) -> None:
        """Go on in the last call's tree. That proves nothing.

        But near the optimum prices hardly move, and a fresh tree would begin with the nodes just searched in vain.
        """
        old = relaxation.program.full_cost[: len(self._costs)]
        usable = self.model.problem.usable
        self._paused = None
        if np.abs(old - self._costs)[usable].sum() < 0.1 * self._costs[usable].sum():
            relaxation.reprice(self._costs)
            self._branch(relaxation, [node._replace(bound=0.0, branch=-1) for node in stack])
            self.work = int(relaxation.lp.work[0])

    def _work_left(self) -> float:
        return self._limit - self.work

    def _solve_root(self, relaxation: Relaxation) -> tuple[int, float]:
        best, idle = -np.inf, 0
        while True:
            status, bound = relaxation.solve(self._cutoff, self._work_left(), self._deadline)
            idle = 0 if bound > best + 1e-4 else idle + 1
            best = bound
            if status != SOLVED or bound >= self._cutoff or idle > 8 or not relaxation.add_cuts(0.02):
                return status, bound

    def _round(self, relaxation: Relaxation) -> None:
        """Greedy covers that prefer what the LP chose, improved under the true costs."""
        costs, heuristic = self._costs, self.heuristic
        x = relaxation.program.expand(relaxation.x)[: len(costs)]
        heuristic.set_costs(costs * (1.001 - x.clip(0, 1)))
        rough = heuristic.improve(empty_lists(4), 0)
        heuristic.set_costs(costs)
        columns = heuristic.improve(rough, 20)
        for i in np.argsort(-totals(columns, costs)):
            self._offer(columns.of(i), relaxation.lp)

    def _offer(self, column: np.ndarray, lp: Lp) -> bool:
        """Whether this is a configuration. A cheap one becomes the incumbent."""
        if not valid_columns(self.model.problem, as_columns([column]))[0]:
            return False
        cost = float(self._costs[column].sum())
        if cost < self._cutoff:
            self._found.append(column)
            self._cutoff = cost * (1 - IMPROVEMENT)
            self._limit = min(self._limit, self.work + int(lp.work[0]) + self.patience)
        return True

    def _shrink(self, relaxation: Relaxation, bound: float) -> Relaxation:
        """Start afresh without the variables that reduced costs rule out, if they are many."""
        ruled_out = (bound + relaxation.reduced >= self._cutoff) & (relaxation.reduced > 0)
        if ruled_out.sum() <= 0.2 * len(ruled_out):
            return relaxation
        self.work += int(relaxation.lp.work[0])
        return Relaxation(relaxation.program.without(ruled_out, bound + relaxation.reduced[ruled_out].min()))

    def _branch(self, relaxation: Relaxation, stack: list[Node]) -> float:
        """Depth-first search. Returns the least bound over the nodes, closed or left open."""
        branches = 2 * relaxation.program.live[:, None] + np.arange(2)
        gains = self._gains[branches.ravel()]
        while stack and relaxation.lp.work[0] < self._work_left() and not self._deadline.expired():
            node = stack.pop()
            if node.bound >= self._cutoff:
                self._floor = min(self._floor, node.bound)
            else:
                stack += self._children(relaxation, node, gains)
        self._gains[branches.ravel()] = gains
        self._paused = (relaxation, stack) if stack else None
        return min([self._floor, *(node.bound for node in stack)])

    def _children(self, relaxation: Relaxation, node: Node, gains: np.ndarray) -> list[Node]:
        lp = relaxation.lp
        lp.lower[:], lp.upper[:] = node.lower, node.upper
        lp.work[0] += NODE_WORK
        status, bound = relaxation.solve(self._cutoff, self._work_left(), self._deadline)
        if node.branch >= 0 and status in (SOLVED, CUT_OFF):
            gains[node.branch] += (min(max(bound, node.bound), 1.05 * self._cutoff) - node.bound) / node.distance, 1
        if status == SOLVED and bound < self._cutoff:
            variable, floor = fix_and_choose(lp, relaxation.reduced, bound, self._cutoff, gains)
            self._floor = min(self._floor, floor)
            again = [Node(max(bound, node.bound), lp.lower.copy(), lp.upper.copy())]
            if variable >= 0:
                tight = relaxation.tight_rows()
                if node.branch >= 0 and tight.max(initial=0) >= self.model.first_cut:
                    self.model.note_tight(tight)
                    if relaxation.add_cuts(0.1):
                        return again
                return _split(again[0], variable, float(relaxation.x[variable]))
            if not self._offer(relaxation.program.column(relaxation.x), lp) and relaxation.add_cuts(0.5):
                return again
        self._floor = min(self._floor, max(bound, node.bound))
        return []


def _split(node: Node, variable: int, value: float) -> list[Node]:
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[variable], lower[variable] = 0.0, 1.0
    down = Node(node.bound, node.lower, upper, 2 * variable, value)
    return [down, Node(node.bound, lower, node.upper, 2 * variable + 1, 1 - value)]


@kernel
def fix_and_choose(lp: Lp, reduced: np.ndarray, bound: float, cutoff: float, gains: np.ndarray) -> tuple[int, float]:
    """Fix variables by reduced cost, and choose one to branch on by pseudo-costs (-1 at an integer point).

    Also returns the least bound of what the fixing cut away.
    """
    chosen, best, floor = -1, -1.0, np.inf
    for j in range(len(reduced)):
        x = lp.point.x[j]
        if WHOLE < x < 1 - WHOLE:
            guess = 0.1 * lp.cost[j] + 1e-6
            down = x * (guess + gains[2 * j, 0]) / (1 + gains[2 * j, 1])
            up = (1 - x) * (guess + gains[2 * j + 1, 0]) / (1 + gains[2 * j + 1, 1])
            if down * up > best:
                chosen, best = j, down * up
        elif lp.lower[j] < lp.upper[j] and bound + abs(reduced[j]) >= cutoff and (reduced[j] > 0) == (x < 0.5):
            floor = min(floor, bound + abs(reduced[j]))
            lp.lower[j] = lp.upper[j] = 0.0 if x < 0.5 else 1.0
    return chosen, floor
