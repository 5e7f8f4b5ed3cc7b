"""Lists of lists of indexes, stored flat."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pricing.support.jit import inlined, kernel, signed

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
        return np.arange(len(self.start) - 1, dtype=INDEX).repeat(self.sizes())


@inlined
def members(lists: Lists, i: int) -> np.ndarray:
    return lists.items[lists.start[i] : lists.start[i + 1]]


def starts(sizes: np.ndarray) -> np.ndarray:
    start = np.zeros(len(sizes) + 1, np.int64)
    start[1:] = sizes
    return np.add.accumulate(start)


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
    kept = Lists(np.zeros(len(lists.start), np.int64), np.empty(len(lists.items), lists.items.dtype))
    _restrict(lists, keep_list, keep_item, kept)
    return Lists(kept.start, kept.items[: kept.start[-1]])


def as_lists(arrays: Sequence[np.ndarray]) -> Lists:
    if not arrays:
        return empty_lists(0)
    start = np.array([0, *accumulate(map(len, arrays))], np.int64)
    return Lists(start, np.concatenate(arrays).astype(INDEX, copy=False))


def joined(parts: Sequence[Lists]) -> Lists:
    if len(parts) == 1:
        return parts[0]
    start, end = [parts[0].start], len(parts[0].items)
    for part in parts[1:]:
        start.append(part.start[1:] + end)
        end += len(part.items)
    return Lists(np.concatenate(start), np.concatenate([part.items for part in parts]))


def positions(lists: Lists, chosen: np.ndarray) -> Lists:
    """For each chosen list, where its items stand in `lists.items`."""
    source, chosen = np.ascontiguousarray(lists.start, np.int64), np.ascontiguousarray(chosen, np.int64)
    start = np.empty(len(chosen) + 1, np.int64)
    size = _locate(source, chosen, start, start[:0])
    if size < 0:
        raise IndexError("there is no such list")
    found = np.empty(size, np.int64)
    _locate(source, chosen, start, found)
    return Lists(start, found)


def select(lists: Lists, chosen: np.ndarray) -> Lists:
    """The chosen lists, renumbered in the order given."""
    start, entries = positions(lists, chosen)
    return Lists(start, lists.items[entries])


def totals(lists: Lists, by_item: np.ndarray) -> np.ndarray:
    """A sum for each list. No list is empty."""
    return np.add.reduceat(by_item[lists.items], lists.start[:-1]) if len(lists.items) else by_item[:0]


def weighted_totals(lists: Lists, weights: np.ndarray, by_item: np.ndarray) -> np.ndarray:
    """The product of a sparse matrix and a vector."""
    sums = np.empty(len(lists.start) - 1)
    multiply(lists.start, lists.items, weights, by_item, sums)
    return sums


def totals_by_item(lists: Lists, weights: np.ndarray, by_list: np.ndarray, count: int) -> np.ndarray:
    """The product of a vector and a sparse matrix with `count` columns."""
    sums = np.zeros(count)
    _multiply_transposed(lists.start, lists.items, weights, np.ascontiguousarray(by_list, float), sums)
    return sums


def signatures(lists: Lists) -> np.ndarray:
    """A hash of each list that ignores the order of its items."""
    hashes = np.zeros(len(lists.start) - 1, np.uint64)
    _hash(lists.start, lists.items, hashes)
    return hashes


@kernel
def _locate(source: np.ndarray, chosen: np.ndarray, start: np.ndarray, found: np.ndarray) -> int:
    """Fill `start`, and `found` unless it has no room. Returns the number of items, or -1 for a bad choice."""
    size = start[0] = 0
    for i in range(len(chosen)):
        if not 0 <= chosen[i] < len(source) - 1:
            return -1
        offset = source[chosen[i]] - size
        size = start[i + 1] = source[chosen[i] + 1] - offset
        if len(found):
            for entry in range(np.uint64(start[i]), np.uint64(size)):
                found[entry] = offset + signed(entry)
    return size


@kernel
def _multiply_transposed(
    start: np.ndarray, items: np.ndarray, weights: np.ndarray, by_list: np.ndarray, sums: np.ndarray
) -> None:
    for i in range(len(by_list)):
        for entry in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            sums[items[entry]] += weights[entry] * by_list[i]


@kernel
def multiply(start: np.ndarray, items: np.ndarray, weights: np.ndarray, vector: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            total += weights[entry] * vector[items[entry]]
        sums[i] = total


@kernel
def _hash(start: np.ndarray, items: np.ndarray, hashes: np.ndarray) -> None:
    for i in range(len(hashes)):
        total = np.uint64(0)
        for entry in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            mixed = (np.uint64(items[entry]) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
            total += mixed ^ (mixed >> np.uint64(32))
        hashes[i] = total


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
