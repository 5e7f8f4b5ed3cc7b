"""Lists of lists of indexes, stored flat."""

from typing import NamedTuple

import numpy as np

from pricing.support.jit import inlined, kernel

INDEX = np.uint32  # unsigned, so that kernels skip the check for negative indexes


class Lists(NamedTuple):
    """List i is `items[start[i]:start[i + 1]]`."""

    start: np.ndarray
    items: np.ndarray

    def of(self, i: int) -> np.ndarray:
        return self.items[self.start[i] : self.start[i + 1]]

    def sizes(self) -> np.ndarray:
        return self.start[1:] - self.start[:-1]

    def owners(self) -> np.ndarray:
        """For each item, the list that holds it."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=INDEX), self.sizes())


@inlined
def members(lists: Lists, i: int) -> np.ndarray:
    return lists.items[lists.start[i] : lists.start[i + 1]]


def starts(sizes: np.ndarray) -> np.ndarray:
    start = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=start[1:])
    return start


def empty_lists(count: int) -> Lists:
    return Lists(np.zeros(count + 1, np.int64), np.zeros(0, INDEX))


def from_pairs(owners: np.ndarray, items: np.ndarray, count: int) -> Lists:
    """`count` sorted lists without repeats."""
    pairs = np.unique(owners.astype(np.int64) << 32 | items.astype(np.int64))
    return Lists(starts(np.bincount(pairs >> 32, minlength=count)), (pairs & 0xFFFFFFFF).astype(INDEX))


def transpose(lists: Lists, count: int) -> Lists:
    """For each of `count` items, the lists that hold it, in order."""
    turned = Lists(np.zeros(count + 1, np.int64), np.empty(len(lists.items), INDEX))
    _transpose(lists, turned)
    return turned


def restrict(lists: Lists, keep_list: np.ndarray, keep_item: np.ndarray) -> Lists:
    """The same numbering, with some lists emptied and some items left out."""
    kept = Lists(np.zeros_like(lists.start), np.empty_like(lists.items))
    _restrict(lists, keep_list, keep_item, kept)
    return Lists(kept.start, kept.items[: kept.start[-1]])


def select(lists: Lists, chosen: np.ndarray) -> Lists:
    """The chosen lists, renumbered in the order given."""
    sizes = lists.start[chosen + 1] - lists.start[chosen]
    start = starts(sizes)
    return Lists(start, lists.items[np.repeat(lists.start[chosen] - start[:-1], sizes) + np.arange(start[-1])])


@kernel
def _transpose(lists: Lists, turned: Lists) -> None:
    end = turned.start
    for item in lists.items:
        end[item] += 1
    for i in range(1, len(end)):
        end[i] += end[i - 1]
    for i in range(len(lists.start) - 2, -1, -1):
        for item in members(lists, i):
            end[item] -= 1
            turned.items[end[item]] = i


@kernel
def _restrict(lists: Lists, keep_list: np.ndarray, keep_item: np.ndarray, kept: Lists) -> None:
    size = 0
    for i in range(len(keep_list)):
        if keep_list[i]:
            for item in members(lists, i):
                kept.items[size] = item
                size += keep_item[item]
        kept.start[i + 1] = size
