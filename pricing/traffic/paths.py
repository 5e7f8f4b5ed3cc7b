"""Cheapest paths to a sink under prices."""

from typing import NamedTuple

import numpy as np

from pricing.cover.moves.state import ASLEEP
from pricing.problem import Problem
from pricing.support.heap import pop, push
from pricing.support.jit import kernel, signed
from pricing.support.sparse import INDEX, members
from pricing.traffic.graph import Graph


class Paths(NamedTuple):
    """A tree of the awake sensors that reach a sink. Arrays are by node."""

    price: np.ndarray
    distance: np.ndarray
    link: np.ndarray  # the first of its path
    order: np.ndarray  # the tree's sensors, each after the one that it sends to
    heap: np.ndarray  # of links
    key: np.ndarray  # by link


def new_paths(graph: Graph) -> Paths:
    nodes, links = len(graph.first), len(graph.sender)
    (price, distance), (link, order) = np.zeros((2, nodes)), np.zeros((2, nodes), INDEX)
    return Paths(price, distance, link, order, np.empty(links + 1, INDEX), np.empty(links))


def distances(graph: Graph, prices: np.ndarray) -> np.ndarray:
    """By node, the least that one of its bits can cost, whoever is awake. An unusable sensor is at distance 0."""
    paths = new_paths(graph)
    if graph.clustered:  # a head passes nothing on
        paths.distance[:-1] = np.inf
        np.minimum.at(paths.distance, graph.sender, graph.weights(prices))
    else:
        paths.price[:-1] = prices
        grow_tree(graph, np.zeros(len(prices), np.int32), paths)
    return np.where(paths.distance < np.inf, paths.distance, 0.0)


def least_costs(problem: Problem, graph: Graph, prices: np.ndarray) -> np.ndarray:
    """What each option costs at least, with its bits."""
    return problem.power * prices.take(problem.sensor) + graph.rate * distances(graph, prices).take(problem.sensor)


@kernel
def grow_tree(graph: Graph, choice: np.ndarray, paths: Paths) -> int:
    """Dijkstra's method, given each sensor's option or ASLEEP. Returns how many sensors the tree has."""
    distance, heap = paths.distance, paths.heap
    for sensor in range(len(choice)):
        distance[sensor] = np.inf
    node, size, waiting = len(choice), 0, signed(0)
    while node >= 0:
        onward, price = distance[node], paths.price[node]
        for link in members(graph.into, node):
            sender = graph.sender[link]
            through = onward + price * graph.receiving[link] + paths.price[sender] * graph.cost[link]
            if choice[sender] != ASLEEP and through < distance[sender]:
                distance[sender], paths.link[sender], paths.key[link] = through, link, through
                push(heap, waiting, paths.key, link)
                waiting += 1
        node = -1
        while waiting and node < 0:
            link = heap[0]
            waiting -= 1
            pop(heap, waiting, paths.key)
            if paths.link[graph.sender[link]] == link:
                node = signed(graph.sender[link])
                paths.order[size] = node
                size += 1
    return size
