"""Prove an upper bound from its prices.

If every configuration costs at least z per unit of time, no schedule outlasts the time T at which the budgets are worth
z T. The prices are scaled so that the claim holds if no configuration costs less than 1, and HiGHS searches for one
that does. A result with a certificate needs no search. docs/bounds.md has the arguments.
"""

import math

import numpy as np

from colgen.checking.clock import OutOfTimeError, UnprovedError, seconds_left
from colgen.checking.lifetime.certificate import certificate_faults, least_cost
from colgen.checking.lifetime.clusters import clustered_cost_below_one
from colgen.checking.lifetime.core import reduce_to_core
from colgen.checking.lifetime.faults import some
from colgen.checking.lifetime.prices import Prices, scaled_prices, with_shares
from colgen.checking.lifetime.routes import routes_of
from colgen.checking.lifetime.search import cost_below_one
from colgen.checking.program import BOUND_TOLERANCE
from colgen.checking.rules import Rulebook
from colgen.checking.scene import Scene
from colgen.documents.result import Result, SeasonPrices


def bound_fault(scene: Scene, result: Result, deadline: float) -> str | None:
    """Why the prices do not prove the result's upper bound, or None if they do."""
    if result.upper_bound == math.inf:
        return None
    try:
        seconds_left(deadline)
        with np.errstate(over="ignore", invalid="ignore"):
            return (_seasonal_fault if _has_seasons(scene, result) else _steady_fault)(scene, result, deadline)
    except OutOfTimeError:
        return "the time limit came before the upper bound was proved or refuted"
    except UnprovedError as error:
        return f"the upper bound was neither proved nor refuted: {error}"


def _has_seasons(scene: Scene, result: Result) -> bool:
    is_scaled = any(factor != 1 for _, factor in scene.instance.seasons)
    changes_harvest = is_scaled and scene.harvest[scene.battery < math.inf].any()
    return bool(changes_harvest or (scene.instance.seasons and result.season_prices))


def _seasonal_fault(scene: Scene, result: Result, deadline: float) -> str | None:
    """Without `season_prices`, the result's prices hold in all seasons."""
    from colgen.checking.lifetime.seasons.prices import scaled_by_season

    entries = result.season_prices or [SeasonPrices(0, result.prices, 1.0, result.certificate)]
    failure, book = f"do not prove the upper bound {result.upper_bound:.8g}", Rulebook(scene, result.rules)
    if (scaled := scaled_by_season(scene, entries, result.upper_bound)) is None:
        return f"the prices {failure}: they state no cost before that time"
    for entry, prices in scaled:
        if entry.certificate is not None:
            if fault := next(certificate_faults(scene, entry.certificate), None):
                return fault
            if (least := least_cost(scene, entry.certificate, prices, deadline)) >= 1:
                continue
            if not book:
                shortfall = f"a configuration is shown to cost only {max(least, 0):.8g} of what it must"
                return f"the prices and the certificate of season {entry.season} {failure}: {shortfall}"
        if (cost := _cheap_cost(scene, book, prices, deadline)) is None:
            continue
        if result.status == "infeasible":
            return "the status is infeasible, but a configuration exists"
        return f"the prices of season {entry.season} {failure}: a configuration costs only {cost:.8g} of what it must"
    return None


def _steady_fault(scene: Scene, result: Result, deadline: float) -> str | None:
    given = np.zeros(len(scene.battery))
    given[[scene.sensor_number[name] for name in result.prices]] = list(result.prices.values())
    if on_mains := [scene.arrays.sensor_ids[i] for i in np.flatnonzero((given > 0) & np.isinf(scene.battery))]:
        return f"a sensor on mains cannot have a price, but {some(on_mains)} has"
    share_prices = np.zeros(len(scene.degree))
    share_prices[[scene.target_number[name] for name in result.share_prices]] = list(result.share_prices.values())
    certificate = result.certificate
    if certificate is not None and (fault := next(certificate_faults(scene, certificate), None)):
        return fault
    failure = f"do not prove the upper bound {result.upper_bound:.8g}"
    prices, book = scaled_prices(scene, given, result.upper_bound), Rulebook(scene, result.rules)
    if certificate is not None:
        least = least_cost(scene, certificate, prices, deadline)
        shortfall = _shortfall(scene, result, least, "only") if least > 0 else "they prove no bound"
        if least >= 1 or not book:  # the sums know only some rules, so a search may prove more
            return None if least >= 1 else f"the prices and the certificate {failure}: {shortfall}"
    prices = with_shares(prices, share_prices, book.share) if result.share_prices else prices
    cost = _cheap_cost(scene, book, prices, deadline)
    if cost is None:
        return None
    if share_prices.any():
        return f"the prices and the share prices {failure}: a configuration costs only {cost:.8g} of what it must"
    if result.status == "infeasible":
        return "the status is infeasible, but a configuration exists"
    if not cost:
        return f"the prices {failure}: they prove no bound, since a configuration costs nothing"
    return f"the prices {failure}: {_shortfall(scene, result, cost, 'at best')}"


def _cheap_cost(scene: Scene, book: Rulebook, prices: Prices, deadline: float) -> float | None:
    """As `cost_below_one_in`, over every choice of the sinks in use."""
    costs = (cost_below_one_in(stop, book, prices, deadline) for stop in scene.stops())
    return next((each for each in costs if each is not None), None)


def cost_below_one_in(scene: Scene, book: Rulebook, prices: Prices, deadline: float) -> float | None:
    """The cost of some configuration that costs less than 1, or None if it is proved that there is none."""
    instance = scene.instance
    if instance.always_on and len(prices.living) < len(scene.battery):
        return None
    routes = routes_of(scene, prices)
    if routes is not None and instance.traffic is not None and instance.traffic.clusters is not None:
        return clustered_cost_below_one(scene, book, prices, instance.traffic.clusters, routes, deadline)
    core = reduce_to_core(scene, book, prices, routes, deadline)
    cost = None if core.unavoidable >= 1 else cost_below_one(core, deadline)
    return None if cost is None else core.unavoidable + cost * (1 - core.unavoidable)


def _shortfall(scene: Scene, result: Result, cost: float, hedge: str) -> str:
    if (scene.sleep != scene.harvest).any():
        return f"a configuration would cost {hedge} {cost:.8g} of what the budgets are worth in a unit of that time"
    return f"they prove {hedge} {result.upper_bound * (1 + BOUND_TOLERANCE) / float(cost):.8g}"
