"""What the prices by season say: which seasons limit a lifetime, and what a larger cell or panel is worth."""

import math
from typing import NamedTuple

import numpy as np

from colgen.documents.display.wording import duration_text
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.lifetime.seasons.cells import cells_of
from colgen.lifetime.seasons.proof import inequality, proof_of
from colgen.network.compiled import Network


class SeasonLimits(NamedTuple):
    """The arrays are by sensor. A gain is the most that one unit adds to the bound at first, or infinite if unknown."""

    seasons: tuple[int, int] | None  # the first and the last with a cost, if any has one
    begins: float  # the time at which the first of them does
    is_short: bool  # the supply is short before the bound, as when sleep alone sets it
    prices: np.ndarray  # their mean, under which every configuration costs at least 1
    cell_gains: np.ndarray  # of a cell that holds more, and starts with as much more
    harvest_gains: np.ndarray
    is_capped: np.ndarray  # its capacity counts in the bound
    is_left_out: np.ndarray


def season_limits(network: Network, result: Result) -> SeasonLimits:
    cells, proof, bound = cells_of(network), proof_of(network.instance, result), result.upper_bound
    calendar, is_left_out = cells.calendar, (cells.emptied_at() < bound * (1 + OPTIMALITY_GAP)) | ~network.alive
    proof = proof._replace(prices=proof.prices * ~is_left_out)
    weights, season = inequality(cells, proof, bound), int(calendar.season_at(bound))
    battery, capacity, harvest, sleep = (
        weight[weight > 0] @ amount[weight > 0] for weight, amount in zip(weights[:4], cells[1:], strict=True)
    )
    block = int(proof.timeline.blocks_at(np.array(season)))
    income = proof.prices[block] @ (cells.harvest * calendar.factors[season % calendar.count] - cells.sleep)
    falling, last = proof.costs[block] - income, calendar.last_season(bound)
    # A network that fails as a season begins has no costs yet, so its prices show only just after the bound.
    worth = weights if weights.need else inequality(cells, proof, bound * (1 + OPTIMALITY_GAP))
    gains = np.array([worth.battery + worth.capacity, weights.harvest * network.instance.rates.per_power])
    gains = gains / falling if falling > 0 else np.where(gains > 0, math.inf, 0.0)
    costly = proof.timeline.starts[(proof.costs > 0) & (proof.timeline.starts <= season)]
    first = int(costly[0]) if len(costly) else 0
    mean_prices = np.diff(np.minimum(calendar.start(proof.timeline.starts), bound), append=bound) @ proof.prices
    return SeasonLimits(
        seasons=(first, max(first, last)) if len(costly) else None,
        begins=float(calendar.start(first)),
        is_short=battery + capacity + harvest - sleep < weights.need * (1 - 10 * OPTIMALITY_GAP),
        prices=mean_prices / weights.need if weights.need else proof.prices[block],
        cell_gains=gains[0],
        harvest_gains=gains[1],
        is_capped=worth.capacity > 0,
        is_left_out=is_left_out,
    )


def window_sentence(limits: SeasonLimits, time_unit: str | None) -> str:
    assert limits.seasons is not None
    first, last = limits.seasons
    seasons = f"season {first:,}" if first == last else f"seasons {first:,} to {last:,}"
    if not first:
        return f"The limit lies in {seasons}, so all that is spent from the start counts."
    begins = f"begin{'s' * (first == last)} after {duration_text(limits.begins, time_unit, 4)}"
    return f"The limit lies in {seasons}, which {begins}. Spending less before then cannot lift the bound."
