"""Small mobility scenarios, and every placement of one."""

import itertools
import math
import random

from colgen.documents.scenario import GridNode, Hop, Scenario


def small_scenario(seed):
    draw = random.Random(seed)
    grid = draw.choice([(4, 4), (3, 4), (2, 6), (7, 1), (3, 3)])
    cells = draw.sample(list(itertools.product(*map(range, grid))), draw.randint(3, 6))
    mobile = draw.sample(cells, min(len(cells), draw.choice([0, 1, 2, 3, 3, 4 if math.prod(grid) < 10 else 3])))
    load = draw.choice([1, 50, 4000, 10**7])
    return Scenario(
        grid=grid,
        radio_range=draw.choice([1, 1.5, 2, 2.3, 3, 9]),
        sensing_range=draw.choice([1, 1, 1.7, 2, 3]),
        degree=draw.choice([0, 1, 1, 1, 2]),
        rho=draw.choice([0, 2, 1000, 1e5, 1e10]),
        sink=cells[0],
        nodes=tuple(GridNode(cell, cell in mobile, draw.choice([1, 1, 0.5, 1e-4, 0])) for cell in cells),
        traffic=tuple(Hop(*draw.sample(cells, 2), draw.randint(0, load)) for _ in range(draw.randint(0, 5))),
    )


def outcomes(scenario):
    """For every placement: how many cells and hops it leaves unserved, and its energy."""
    cells = list(itertools.product(*map(range, scenario.grid)))
    fixed = {node.at: node.at for node in scenario.nodes if not node.mobile}
    movers = [node.at for node in scenario.nodes if node.mobile]
    alpha = {node.at: node.alpha for node in scenario.nodes}
    hops = {(hop.sender, hop.receiver) for hop in scenario.traffic if hop.messages}
    sees = {(a, b): max(abs(a[0] - b[0]), abs(a[1] - b[1])) <= scenario.sensing_range for a in cells for b in cells}

    def bit(node, a, b):
        return alpha[node] * (2 * 50e-9 + 0.1e-9 * math.dist(a, b) ** 2)

    for ends in itertools.permutations(set(cells) - set(fixed), len(movers)):
        at = fixed | dict(zip(movers, ends, strict=True))
        faults = sum(math.dist(at[a], at[b]) > scenario.radio_range for a, b in hops)
        faults += sum(sum(sees[c, n] for n in at.values()) < scenario.degree for c in cells if c != scenario.sink)
        energy = sum(scenario.rho * bit(node, node, at[node]) for node in movers if at[node] != node)
        energy += sum(
            h.messages * scenario.bits * bit(h.sender, at[h.sender], at[h.receiver]) for h in scenario.traffic
        )
        yield faults, energy
