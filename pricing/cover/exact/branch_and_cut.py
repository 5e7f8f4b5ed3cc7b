"""The built-in branch and cut. It starts in microseconds, so it goes before the general solvers."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pricing.configurations import valid_columns
from pricing.cover.exact.model import Model
from pricing.cover.exact.root import Root
from pricing.cover.exact.tree import Tree
from pricing.cover.pricer import Priced
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists, totals


class SearchParams(NamedTuple):
    improvement: float = 1e-7  # a new incumbent must be this much cheaper
    slice: int = 8_000_000  # work between two meetings of the threads
    meeting_work: int = 50_000  # what a meeting costs in Python
    share_from: int = 24_000_000  # a shorter search is not worth a second tree
    restart_from: float = 0.2  # the share of variables ruled out at the root that is worth a smaller LP
    work_after_column: float = 1e7


PARAMS = SearchParams()
FREE = 1  # a variable's lower plus upper bound, before any branching


class Search:
    """An exact pricer that gives up, with a weaker bound or none, once it has used its limit of work."""

    name = "search"

    def __init__(self, model: Model, threads: int = 1) -> None:
        self.model, self.threads = model, threads
        self.work_after_column = PARAMS.work_after_column  # the further work allowed once a column is in hand
        self.work = 0
        self._trees: list[Tree] = []
        self._gains = np.zeros((model.variables, 2, 2))  # pseudo-costs, kept from call to call

    def price(self, costs: np.ndarray, cutoff: float, deadline: Deadline, work_limit: float = np.inf) -> Priced:
        self._costs, self._cutoff, self._deadline = costs, cutoff, deadline
        self._found: list[np.ndarray] = []
        self.work, self._limit = 0, work_limit
        if self._resume():
            return Priced(as_lists(self._found), max(0.0, self._trees_bound()), self.work)
        root = Root(self.model.program(costs, cutoff))
        is_open = root.solve(cutoff, self._limit - self.work, deadline)
        self.work += int(root.lp.work[0])
        self.model.note_tight(root.tight_rows())
        self._trees = []
        bound = min(root.bound, root.program.floor)
        if is_open and self.work < self._limit:
            self._trees = [self._start_tree(root)]
            self._branch()
            bound = self._trees_bound()
        columns = as_lists(self._found)
        return Priced(columns, max(0.0, float(min(bound, totals(columns, costs).min(initial=np.inf)))), self.work)

    def _trees_bound(self) -> float:
        return min(self._trees[0].program.floor, *(tree.bound() for tree in self._trees))

    def _resume(self) -> bool:
        """Go on in the last call's tree if the costs are the same, and say whether that ends this call."""
        if not self._is_open():
            return False
        usable, old = self.model.problem.usable, self._trees[0].program.full_cost[: len(self._costs)]
        if not np.array_equal(old[usable], self._costs[usable]):
            return False
        self._branch()
        return bool(self._found) or self._is_open() or self._trees_bound() >= self._cutoff

    def _is_open(self) -> bool:
        return any(tree.open for tree in self._trees)

    def _offer(self, column: np.ndarray) -> None:
        cost = float(self._costs[column].sum())
        if cost < self._cutoff and valid_columns(self.model.problem, as_lists([column]))[0]:
            self._found.append(column)
            self._cutoff, self._limit = (
                cost * (1 - PARAMS.improvement),
                min(self._limit, self.work + self.work_after_column),
            )

    def _start_tree(self, root: Root) -> Tree:
        """Where reduced costs rule out many variables, the tree starts afresh without them."""
        bound, ruled_out = root.bound, (root.bound + root.reduced >= self._cutoff) & (root.reduced > 0)
        if ruled_out.sum() > PARAMS.restart_from * len(ruled_out):
            root = Root(root.program.without(ruled_out, bound + root.reduced[ruled_out].min()))
        tree = Tree(root.program, root.lp, root.first_cut, self._gains[root.program.live].reshape(-1, 2))
        tree.push(bound, FREE)
        return tree

    def _branch(self) -> None:
        """Threads meet after fixed amounts of work, so the outcome does not depend on their timing."""
        trees = self._trees
        with ThreadPoolExecutor(max(self.threads - 1, 1), "colgen-search") as pool:
            while self._is_open() and self.work < self._limit and not self._deadline.expired():
                if self.work > PARAMS.share_from:
                    trees += [trees[0].clone() for _ in range(self.threads - len(trees))]
                for idle in (tree for tree in trees if not tree.open):
                    if (busiest := max(trees, key=lambda tree: tree.open)).open > 1:
                        busiest.give_oldest_node(idle)
                others = [pool.submit(tree.explore, self._cutoff, PARAMS.slice) for tree in trees[1:]]
                outcomes = [trees[0].explore(self._cutoff, PARAMS.slice), *(other.result() for other in others)]
                self.work += PARAMS.meeting_work + sum(work for _, work in outcomes)
                for column, _ in outcomes:
                    if column is not None:
                        self._offer(column)
        self._gains[trees[0].program.live] = trees[0].costs.gains.reshape(-1, 2, 2)
