"""Turn a scenario's traffic and video sources into one total for each hop."""

import math
from collections import defaultdict
from functools import cache

import numpy as np

from colgen.documents.moves import DeadEnd
from colgen.documents.scenario import Cell, Hop, Scenario

RANGE_TOLERANCE = 1e-9


def squared_reach(scenario: Scenario) -> int:
    """The largest squared distance that the radio spans. Between cells these are whole numbers."""
    diagonal = (scenario.grid[0] - 1) ** 2 + (scenario.grid[1] - 1) ** 2
    return min(math.floor((scenario.radio_range * (1 + RANGE_TOLERANCE)) ** 2), diagonal)


def route(scenario: Scenario) -> tuple[list[Hop], list[DeadEnd]]:
    """The hops that carry traffic, and the sources whose video does not reach the sink."""
    totals: dict[tuple[Cell, Cell], float] = defaultdict(int)
    for hop in scenario.traffic:
        totals[hop.sender, hop.receiver] += hop.messages
    cells = np.array([node.at for node in scenario.nodes])
    forward = cache(lambda cell: _most_forward(cell, cells, scenario.sink, squared_reach(scenario)))
    dead_ends = []
    for source in scenario.sources:
        messages = math.ceil(source.bit_rate * source.duration / scenario.bits * (1 - 1e-15))
        here, path = source.at, dict[Cell, Cell]()
        while messages and here != scenario.sink:
            if (following := forward(here)) is None or following in path:
                dead_ends.append(DeadEnd(source.at, here))
                break
            path[here], here = following, following
        else:
            for ends in path.items():
                totals[ends] += messages
    return [Hop(*ends, messages) for ends, messages in totals.items() if messages], dead_ends


def _most_forward(here: Cell, cells: np.ndarray, sink: Cell, reach: int) -> Cell | None:
    """The neighbour furthest along the line to the sink. Ties go to the one nearest the sink, then to the lowest."""
    steps, heading = cells - here, np.subtract(sink, here)
    if heading @ heading <= reach:
        return sink
    advance = steps @ heading
    ahead = np.flatnonzero((advance > 0) & ((steps**2).sum(axis=1) <= reach))
    if not len(ahead):
        return None
    left = ((cells[ahead] - sink) ** 2).sum(axis=1)
    x, y = cells[ahead[np.lexsort((cells[ahead, 1], cells[ahead, 0], left, -advance[ahead]))[0]]]
    return int(x), int(y)
