"""What a result says about seasons: its mixes, and the prices that prove its bound."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from colgen.documents.result import OPTIMALITY_GAP, Certificate, Result, SeasonPrices, Slot
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.lifetime import kinds
from colgen.lifetime.seasons.incumbent import Mixes, SeasonIncumbent
from colgen.network.compiled import Network
from pricing.columns import Columns
from pricing.subproblem import Subproblem


def season_slots(
    network: Network, whole: Subproblem, incumbent: Incumbent
) -> tuple[list[Slot], Schedule, Columns, bool]:
    """As `kinds.as_slots`. Then each column once, with its drains worked out anew, and whether they overdraw a cell."""
    assert isinstance(incumbent, SeasonIncumbent)
    if incumbent.mixes is None:
        slots, schedule = kinds.as_slots(network, incumbent.schedule)
        columns = whole.columns(schedule.columns.payload)
        return slots, schedule, columns, bool((network.battery[columns.batteries.items] < math.inf).any())
    timeline, named = incumbent.mixes.timeline, [kinds.as_slots(network, mix) for mix in incumbent.mixes.by_block]
    mixes = Mixes(timeline, [mix._replace(columns=whole.columns(mix.columns.payload)) for _, mix in named])
    slots, spans = [], mixes.spans(incumbent.cells, incumbent.lifetime)
    for season, block, span in zip(timeline.starts.tolist(), timeline.blocks.tolist(), spans.tolist(), strict=True):
        scale = span / math.fsum(slot.duration for slot in named[block][0])
        slots += [replace(slot, duration=slot.duration * scale, season=season) for slot in named[block][0]]
    is_overdrawn = mixes.lifetime(incumbent.cells) < incumbent.lifetime * (1 - 1e-9)
    return slots, mixes.in_turn(incumbent.cells, incumbent.lifetime), mixes.columns(), is_overdrawn


def _season_prices(
    network: Network, incumbent: SeasonIncumbent, certificate: Certificate | None
) -> Iterator[SeasonPrices]:
    """A sensor that is left out at the bound needs no price, and no season after it does."""
    if (proof := incumbent.season_proof) is None:
        return
    names, last = network.instance.arrays.sensor_ids, incumbent.cells.calendar.season_at(incumbent.upper_bound)
    prices = np.where(incumbent.emptied_at >= incumbent.upper_bound * (1 + OPTIMALITY_GAP), proof.prices, 0.0)
    by_block = [
        ({names[s]: float(own[s]) for s in np.flatnonzero(own).tolist()}, cost)
        for own, cost in zip(prices, proof.costs.tolist(), strict=True)
    ]
    earlier: tuple[dict[str, float], float] = {}, 0.0
    for season, block in zip(proof.timeline.starts.tolist(), proof.timeline.blocks.tolist(), strict=True):
        if season <= last and by_block[block] != earlier:
            named, cost = earlier = by_block[block]
            yield SeasonPrices(season, named, cost, certificate)


def with_proof(result: Result, network: Network, incumbent: Incumbent) -> Result:
    assert isinstance(incumbent, SeasonIncumbent)
    prices = list(_season_prices(network, incumbent, result.certificate))
    repeats_from = incumbent.mixes.timeline.repeats_from if incumbent.mixes else None
    return replace(result, season_prices=prices, certificate=None, repeats_from=repeats_from)
