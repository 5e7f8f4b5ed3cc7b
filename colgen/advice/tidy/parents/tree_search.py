"""Simulated annealing for a tree of few hops whose highest load is low. A move gives one sensor another parent.

Its steps stay in this file, since that is where Numba looks for changes.
"""

from typing import NamedTuple

import numpy as np

from pricing.support.deadline import Deadline
from pricing.support.jit import kernel, signed, step
from pricing.support.random_numbers import new_rng, uniform
from pricing.support.sparse import Lists, members, starts


class TreeParams(NamedTuple):
    stages: int = 100
    moves: int = 20  # in a stage, for each link
    most_moves: int = 100_000  # in a stage, over all runs
    most_runs: int = 4
    first_exponent: float = 4.0  # the search lowers the norm of the loads with this exponent
    last_exponent: float = 32.0
    first_temperature: float = 0.02  # as a share of that norm,
    first_sensors: float = 2.0  # or so many sensors' share of all, since a move counts for more among few
    last_temperature: float = 0.0005


PARAMS = TreeParams()


class LoadedLinks(NamedTuple):
    """A sensor's load is its `base`, plus so much for each bit on its links. All sinks are one node, the last."""

    sender: np.ndarray
    receiver: np.ndarray
    sending: np.ndarray
    receiving: np.ndarray
    base: np.ndarray  # by sensor, like the next
    rate: np.ndarray


class _Tree(NamedTuple):
    """Arrays are by sensor, with a last place for the sinks."""

    link: np.ndarray
    into: Lists  # all links
    bits: np.ndarray  # that it sends
    load: np.ndarray
    height: np.ndarray  # the hops of the longest way to it
    change: np.ndarray  # of its load, in the move at hand


def annealed(links: LoadedLinks, start: np.ndarray, most_hops: int, seed: int, deadline: Deadline) -> np.ndarray:
    """Each sensor's link in the best tree that the search meets. `start` is such a tree, within the limit on hops."""
    nodes, rng = len(start) + 1, new_rng(seed, 0)
    into = Lists(starts(np.bincount(links.receiver, minlength=nodes)), np.argsort(links.receiver, kind="stable"))
    tree = _Tree(start.copy(), into, *np.zeros((4, nodes)))
    best, least = start, _anneal(links, tree, most_hops, 0, 1.0, 0.0, rng)
    moves = min(PARAMS.moves * len(links.sender), PARAMS.most_moves)
    runs = min(PARAMS.most_runs, PARAMS.most_moves // moves)  # each heats the last one's tree again
    exponents = np.geomspace(PARAMS.first_exponent, PARAMS.last_exponent, PARAMS.stages)
    hottest = max(PARAMS.first_temperature, PARAMS.first_sensors / nodes)
    temperatures = np.geomspace(hottest, PARAMS.last_temperature, PARAMS.stages)
    for exponent, temperature in [*zip(exponents, temperatures, strict=True)] * runs:
        if deadline.expired() or least <= 0:
            break
        if (load := _anneal(links, tree, most_hops, moves, exponent, temperature, rng)) < least:
            best, least = tree.link.copy(), load
    return best


def compile_annealing() -> None:
    only, ones = np.zeros(1, np.int64), np.ones(1)
    annealed(LoadedLinks(only, only + 1, ones, ones, ones, ones), only, 1, 0, Deadline(0))


@kernel
def _anneal(
    links: LoadedLinks, tree: _Tree, most_hops: int, moves: int, exponent: float, temperature: float, rng: np.ndarray
) -> float:
    """Returns the highest load at the end."""
    sink = len(tree.link)
    _measure(links, tree)
    unit = max(_highest(tree), 1e-300)
    total = _total(tree, unit, exponent)
    for _ in range(moves):
        new = signed(uniform(rng) * len(links.sender))
        sensor = links.sender[new]
        old, node, hops = tree.link[sensor], links.receiver[new], tree.height[sensor] + 1
        while node != sink and node != sensor:
            node, hops = links.receiver[tree.link[node]], hops + 1
        if new == old or node == sensor or hops > most_hops:
            continue
        _carry(links, tree, old, -tree.bits[sensor], tree.change)
        _carry(links, tree, new, tree.bits[sensor], tree.change)
        rise = _rise(links, tree, old, unit, exponent) + _rise(links, tree, new, unit, exponent)
        if rise <= total * ((1 - uniform(rng)) ** (-exponent * temperature) - 1):
            _move(links, tree, old, new)
            total = total + rise if rise > -total / 2 else _total(tree, unit, exponent)  # rounding would swamp it
    return _highest(tree)


@step
def _measure(links: LoadedLinks, tree: _Tree) -> None:
    sink = len(tree.link)
    for sensor in range(sink):
        tree.bits[sensor], tree.load[sensor], tree.height[sensor] = 0.0, links.base[sensor], 0.0
    for sensor in range(sink):
        _carry(links, tree, tree.link[sensor], links.rate[sensor], tree.load)
        node, hops = signed(sensor), 0.0
        while node != sink:
            tree.bits[node], tree.height[node] = tree.bits[node] + links.rate[sensor], max(tree.height[node], hops)
            node, hops = links.receiver[tree.link[node]], hops + 1


@step
def _highest(tree: _Tree) -> float:
    highest = 0.0
    for sensor in range(len(tree.link)):
        highest = max(highest, tree.load[sensor])
    return highest


@step
def _total(tree: _Tree, unit: float, exponent: float) -> float:
    total = 0.0
    for sensor in range(len(tree.link)):
        total += _term(tree.load[sensor] / unit, exponent)
    return total


@step
def _term(load: float, exponent: float) -> float:
    return min(max(load, 0.0), 1e6) ** exponent


@step
def _carry(links: LoadedLinks, tree: _Tree, link: int, bits: float, load: np.ndarray) -> None:
    """Add what these bits take on this link, and on the tree's links beyond it."""
    while True:
        load[links.sender[link]] += bits * links.sending[link]
        if links.receiver[link] == len(tree.link):
            return
        load[links.receiver[link]] += bits * links.receiving[link]
        link = tree.link[links.receiver[link]]


@step
def _rise(links: LoadedLinks, tree: _Tree, link: int, unit: float, exponent: float) -> float:
    """What the changes on the way from this link add to the total. They are cleared."""
    rise = 0.0
    while True:
        node = links.sender[link]
        if tree.change[node] != 0:
            rise += _term((tree.load[node] + tree.change[node]) / unit, exponent)
            rise, tree.change[node] = rise - _term(tree.load[node] / unit, exponent), 0.0
        if links.receiver[link] == len(tree.link):
            return rise
        link = tree.link[links.receiver[link]]


@step
def _move(links: LoadedLinks, tree: _Tree, old: int, new: int) -> None:
    sensor = links.sender[new]
    tree.link[sensor] = new
    for link, bits in ((old, -tree.bits[sensor]), (new, tree.bits[sensor])):
        _carry(links, tree, link, bits, tree.load)
        node, is_changing = links.receiver[link], True
        while node != len(tree.link):
            tree.bits[node] += bits
            if is_changing:
                height = 0.0
                for inward in members(tree.into, node):
                    if tree.link[links.sender[inward]] == inward:
                        height = max(height, tree.height[links.sender[inward]] + 1)
                is_changing, tree.height[node] = height != tree.height[node], height
            node = links.receiver[tree.link[node]]
