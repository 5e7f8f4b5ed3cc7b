"""The cheapest chain of sensed cells from one side of a barrier to the other, and the walks that prove its cost.

A chain only suggests. Its options are checked like any others, and a bound rests on real walks alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pricing.lazy.walks import Walks
from pricing.support.heap import pop, push
from pricing.support.jit import kernel, signed
from pricing.support.sparse import INDEX, Lists, from_pairs, joined, members, starts, transpose

AROUND = np.ones((3, 3), bool)


class Links(NamedTuple):
    """What a chain is made of: the options, then the two sides, and then any other rims, such as those of obstacles."""

    cells: Lists  # link -> the cells that it bars by itself
    on: Lists  # cell -> links
    width: int


class Growth(NamedTuple):
    cost: np.ndarray  # by link, like the next three
    distance: np.ndarray  # from the first side, with its own cost
    previous: np.ndarray
    heap: np.ndarray
    touched: np.ndarray  # by cell: the distance of the nearest link on it or beside it,
    barred: np.ndarray  # and of the nearest on it


class Chains:
    def __init__(self, walks: Walks) -> None:
        self.walks, self._options, cells = walks, len(walks.senses.start) - 1, walks.inside.size
        certain = walks.weights >= 1
        own = Lists(starts(certain)[walks.senses.start], walks.senses.items[certain])
        rims = _rims(walks)
        self.has_sides, barred = len(rims.start) > 1, joined([own, rims])
        self._links, count = Links(barred, transpose(barred, cells), walks.grid.width), len(barred.start) - 1
        by_link = np.zeros(count), np.empty(count), np.zeros(count, np.int64), np.empty(count + 1, INDEX)
        self._growth = Growth(*by_link, np.empty(cells), np.empty(cells))
        self.work = 3 * len(barred.items) + 10 * cells  # of one search

    def cheapest(self, costs: np.ndarray) -> np.ndarray | None:
        """Its options, or None if there is no chain. `costs` is by option, and may go on beyond them."""
        growth, first_side = self._growth, self._options
        growth.cost[:first_side] = costs[:first_side]
        if not self.has_sides or not _grow(self._links, growth, first_side):
            return None
        chain, link = [], first_side + 1
        while (link := int(growth.previous[link])) != first_side:
            chain += [link] * (link < first_side)
        return np.array(chain, np.int64)

    def level_walks(self, costs: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """The options of each walk that skirts all that lies within some distance, and how far the next one is.

        An option senses such walks for no more distance than it costs, and the distances add up to the chain's cost.
        """
        if self.cheapest(costs) is None:
            return [], np.zeros(0)
        growth = self._growth
        levels = np.unique(growth.distance[growth.distance <= growth.distance[self._options + 1]])
        opens = np.where(self.walks.inside.ravel(), growth.touched, np.inf)
        found = [self.walks.sensing_a_walk(opens, growth.barred, level) for level in levels[:-1].tolist()]
        return [each for each in found if each is not None], np.diff(levels)[[each is not None for each in found]]


def _rims(walks: Walks) -> Lists:
    """The stretches of cells around the area, with the two that lead from start to end first. None without those."""
    inside, is_end = walks.inside, walks.grid.is_end.reshape(walks.inside.shape)
    is_start = np.bincount(walks.grid.starts, minlength=inside.size).reshape(inside.shape) > 0
    stretch, count = ndimage.label(ndimage.binary_dilation(inside & ~is_start & ~is_end, AROUND) & ~inside, AROUND)
    at_start, at_end = (np.unique(stretch[ndimage.binary_dilation(each, AROUND)]) for each in (is_start, is_end))
    sides = np.setdiff1d(np.intersect1d(at_start, at_end), [0])
    kept = np.append(sides, np.setdiff1d(np.arange(1, count + 1), np.append(at_start, at_end)))[
        : count * (len(sides) == 2)
    ]
    number = np.full(count + 1, -1)
    number[kept] = np.arange(len(kept))
    cells = np.flatnonzero((owner := number[stretch.ravel()]) >= 0)
    return from_pairs(owner[cells], cells, len(kept))


@kernel
def _grow(links: Links, growth: Growth, first_side: int) -> bool:
    """Dijkstra's method, until it reaches the other side. With weights on nodes, a first label is final."""
    distance, heap = growth.distance, growth.heap
    for link in range(len(distance)):
        distance[link] = np.inf
    for cell in range(len(growth.touched)):
        growth.touched[cell] = growth.barred[cell] = np.inf
    distance[first_side], heap[0], size = 0.0, first_side, signed(1)
    while size > 0 and distance[first_side + 1] == np.inf:
        link = signed(heap[0])
        size -= 1
        pop(heap, size, distance)
        for member in members(links.cells, link):
            cell = signed(member)
            if growth.barred[cell] == np.inf:
                growth.barred[cell] = distance[link]
                for near in (cell, cell - 1, cell + 1, cell - links.width, cell + links.width):
                    if growth.touched[near] == np.inf:
                        growth.touched[near] = distance[link]
                        for other in members(links.on, near):
                            if distance[other] == np.inf and growth.cost[other] < np.inf:
                                distance[other], growth.previous[other] = distance[link] + growth.cost[other], link
                                push(heap, size, distance, other)
                                size += 1
    return distance[first_side + 1] < np.inf
