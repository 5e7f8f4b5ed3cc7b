"""Draw scenarios like those of Maimour and others."""

import numpy as np

from colgen.argument_types import checked
from colgen.documents.scenario import GridNode, Scenario, VideoSource
from colgen.errors import InputError
from colgen.mobility.field import build_field
from colgen.mobility.local_search import descend
from colgen.mobility.routing import route
from pricing.support.deadline import Deadline

DRAWS = 1000


@checked
def generate_scenario(
    *,
    grid: tuple[int, int] = (10, 10),
    nodes: int = 40,
    mobile_share: float = 0.2,
    sources: int = 1,
    duration: float = 60.0,
    bit_rate: float = 128_000.0,
    radio_range: float = 4.0,
    sensing_range: float = 2.0,
    degree: int = 1,
    rho: float = 1000.0,
    hole: bool = False,
    seed: int = 0,
) -> Scenario:
    """A fixed sink at (0, 0) and nodes in random cells, drawn again until they cover the grid and all reach the sink.

    `nodes` counts the sink. For one seed, a larger `mobile_share` or more `sources` only adds to the same nodes.
    With `hole`, the nodes instead leave some cell uncovered that the mobile ones can cover, so one of them must move.
    """
    sink = GridNode((0, 0))
    empty = Scenario(
        name=f"mobility-n{nodes}-m{mobile_share:g}-v{sources}-seed{seed}",
        grid=(grid[0], grid[1]),
        radio_range=radio_range,
        sensing_range=sensing_range,
        degree=degree,
        rho=rho,
        sink=sink.at,
        nodes=(sink,),
    )
    _check_counts(grid[0] * grid[1], nodes, mobile_share, sources, seed)
    random = np.random.default_rng(seed)
    for _ in range(DRAWS):
        cells = [divmod(1 + int(cell), grid[1]) for cell in random.choice(grid[0] * grid[1] - 1, nodes - 1, False)]
        mobile = random.permutation(nodes - 1) < round(mobile_share * nodes)
        drawn = empty.replace(nodes=(sink, *map(GridNode, cells, mobile.tolist())))
        if _is_usable(drawn, hole):
            return drawn.replace(sources=tuple(VideoSource(cell, bit_rate, duration) for cell in cells[:sources]))
    wanted = "had a hole that its mobile nodes can close" if hole else "covered the grid"
    raise InputError(f"none of {DRAWS} draws {wanted} and reached the sink: change the nodes or the ranges")


def _check_counts(cells: int, nodes: int, mobile_share: float, sources: int, seed: int) -> None:
    limits = {"nodes": (nodes, 1, cells), "mobile_share": (mobile_share, 0, 1), "sources": (sources, 0, nodes - 1)}
    for name, (value, least, most) in (limits | {"seed": (seed, 0, 2**63)}).items():
        if not least <= value <= most:
            raise InputError(f"must be from {least} to {most}, not {value}", name)


def _is_usable(scenario: Scenario, hole: bool) -> bool:
    """Judged with every node as a source, so that the draw does not depend on the traffic."""
    field = build_field(scenario, [])
    if field.is_valid(field.starts) == hole:
        return False
    everyone = scenario.replace(rho=0, sources=tuple(VideoSource(node.at, 1, 1) for node in scenario.nodes))
    hops, dead_ends = route(everyone)
    field = build_field(everyone, hops)
    return not dead_ends and (not hole or field.is_valid(descend(field, field.starts, Deadline())))
