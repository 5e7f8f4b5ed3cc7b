"""A result's prices, scaled so that its upper bound holds if no configuration costs less than 1."""

import math
from typing import NamedTuple

import numpy as np

from colgen.checking.program import BOUND_TOLERANCE
from colgen.checking.scene import Scene

BARRED = 1e150  # the price of a budget of nothing, and the highest of all; a lower one only makes a proof harder
_LONGEST = 1e200  # a longer bound is checked as this one, so that nothing overflows
_SHORTEST = 1e-200  # a shorter bound is checked as 0, so that no harvest underflows to nothing
_ABOVE_HARVEST = 1e-8  # a configuration must cost this much more than the harvest is worth, or it might run for ever
_ABOVE_ALLOWED = 1e-8  # of the share prices' sum; a smaller excess could be an error of rounding


class Prices(NamedTuple):
    living: np.ndarray  # the sensors that may be awake in a schedule that outlasts the bound
    of: np.ndarray  # by sensor
    scale: float  # by which the result's prices were multiplied
    forfeit: np.ndarray  # by target: what leaving it uncovered adds to a configuration's cost


def scaled_prices(scene: Scene, given: np.ndarray, upper_bound: float) -> Prices:
    """Sensors on mains have no price. Over the instant that refutes a bound of 0, any battery is as good as mains."""
    time = min(upper_bound, _LONGEST) * (1 + BOUND_TOLERANCE) if upper_bound >= _SHORTEST else 0.0
    net = scene.harvest - scene.sleep
    budget = scene.battery + net * time if time else np.where(scene.battery > 0, math.inf, net)
    living = (budget >= 0) & ((scene.battery > 0) | (scene.harvest > 0))
    prices = np.where((budget > 0) & (budget < math.inf), given, 0.0)
    priced, scale = prices > 0, 0.0
    if priced.any():
        highest = float(prices.max())
        shares = prices[priced] / highest
        # Both are for each unit of time.
        worth, harvested = math.fsum(shares * budget[priced]) / (time or 1), math.fsum(shares * net[priced].clip(0))
        least = max(worth, harvested * (1 + _ABOVE_HARVEST), 1 / BARRED)
        prices[priced], scale = shares / least, 1 / least / highest
    return Prices(np.flatnonzero(living), np.where(budget == 0, BARRED, prices), scale, np.zeros(len(scene.degree)))


def with_shares(prices: Prices, share_prices: np.ndarray, share: np.ndarray) -> Prices:
    """A schedule that keeps the shares forfeits at most `allowed` in a mean unit of time, so the cost must exceed that.

    Without priced batteries any excess will do, since it shows that no schedule keeps the shares.
    """
    if not (highest := float(share_prices.max(initial=0))):
        return prices
    forfeit = share_prices / highest
    allowed, worth = math.fsum(forfeit * (1 - share)), 1 / (prices.scale * highest) if prices.scale * highest else 0.0
    limit = allowed + max(worth, _ABOVE_ALLOWED * math.fsum(forfeit))
    if limit == math.inf:  # the share prices are as nothing beside the batteries'
        return prices
    factor = worth / limit
    of = np.where(prices.of < BARRED, prices.of * factor, BARRED)
    return Prices(prices.living, of, prices.scale * factor, forfeit / limit)
