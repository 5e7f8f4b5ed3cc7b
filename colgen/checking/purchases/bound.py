"""Prove a lower bound on the price from a purchase's cuts.

Each cut's prices are proved by a search for a configuration that costs less. Then HiGHS looks for a cheaper purchase
whose supplies would pay for the goal under all of them.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from colgen.checking.clock import past
from colgen.checking.lifetime.bound import cost_below_one_in
from colgen.checking.lifetime.faults import is_amount
from colgen.checking.lifetime.prices import Prices
from colgen.checking.lifetime.seasons.charges import is_season
from colgen.checking.lifetime.seasons.years import Years
from colgen.checking.program import BOUND_TOLERANCE, Program, each
from colgen.checking.purchases.networks import with_excused
from colgen.checking.rules import Rulebook
from colgen.checking.scene import Scene
from colgen.documents.purchase import Cut, Purchase

_ROUNDING = 1e-9
_DOUBT = 5e-8  # of a cut; finer than for a lifetime, since a goal that is missed by a hair can change the price


class _Gift(NamedTuple):
    """What a variable gives its node."""

    variable: int
    battery: float
    capacity: float
    harvest: float
    sleep: float


def bound_fault(scene: Scene, purchase: Purchase, deadline: float) -> str | None:
    """The scene has every node that is offered."""
    if not purchase.lower_bound:
        return None
    shop = _Shop(scene, purchase, {offer.node.id: offer.price for offer in purchase.offers if offer.node}, deadline)
    for number, cut in enumerate(purchase.cuts):
        if fault := shop.malformed(cut):
            return f"cuts[{number}] {fault}"
        shop.add(cut)
    limit = purchase.lower_bound * (1 - BOUND_TOLERANCE)
    if (point := shop.program.point_below(limit)) is not None:
        claim = "that nothing reaches the goal" if limit == math.inf else f"the lower bound {purchase.lower_bound:.8g}"
        return f"the cuts do not prove {claim}: they allow a purchase for {shop.program.cost_of(point):.8g}"
    for number, cut in enumerate(purchase.cuts):
        for prices, cost in [(entry.prices, entry.cost) for entry in cut.seasons] if cut.until else [(cut.prices, 1.0)]:
            scaled = {name: price / cost for name, price in prices.items() if cost}
            if cost and _is_undercut(scene, cut, scaled, shop.offered, deadline):
                return f"cuts[{number}] is false: under its prices, a configuration costs less than it says"
    return None


def _is_undercut(
    scene: Scene, cut: Cut, prices: Mapping[str, float], offered: Mapping[str, float], deadline: float
) -> bool:
    """A sink's price is a fee, so each set of priced sinks that costs less than 1 is searched on its own."""
    instance, gone = scene.instance, {*cut.absent, cut.lost}
    excused = {
        name for name in scene.sensor_number if name == cut.lost or (name in offered and name not in cut.present)
    }
    scene, rules = with_excused(instance, excused, past(deadline)) if instance.always_on else (scene, [])
    book, more = Rulebook(scene, rules), 1 + _DOUBT
    living = np.flatnonzero([sensor.id not in gone for sensor in instance.sensors])
    of = more * np.array([prices.get(sensor.id, 0.0) for sensor in instance.sensors])
    forfeit = more * np.array([cut.share_prices.get(name, 0.0) for name in scene.target_number]) + (book.share == 1)
    sinks = [sink.id for sink in instance.sinks if sink.id not in gone]
    fees = {name: more * prices[name] for name in sinks if prices.get(name)}
    for paid, left in _affordable(list(fees.items()), 1.0):
        usable = [name for name in sinks if name in paid or name not in fees]
        stops = itertools.combinations(usable, min(len(usable), instance.active_sinks or len(usable)))
        scaled = Prices(living, of / left, 1.0, forfeit / left)
        for stop in stops if len(living) and (usable or not instance.sinks) else ():
            if cost_below_one_in(scene.with_sinks(frozenset(stop)), book, scaled, deadline) is not None:
                return True
    return False


def _affordable(fees: list[tuple[str, float]], left: float) -> Iterator[tuple[tuple[str, ...], float]]:
    yield (), left
    for i, (name, fee) in enumerate(fees):
        if fee < left:
            yield from (((name, *others), rest) for others, rest in _affordable(fees[i + 1 :], left - fee))


class _Shop:
    """A node's first variable says that it is there, and that sleep alone does not empty it before the goal."""

    def __init__(self, scene: Scene, purchase: Purchase, offered: dict[str, float], deadline: float) -> None:
        self._scene, self._goal, self._survive, self.offered = scene, purchase.goal, purchase.survive, offered
        self._years = Years(scene) if scene.instance.seasons else None
        self.program, self._gifts, self._most = (program := Program(deadline)), dict[str, list[_Gift]](), {}
        capacity = self._years.capacity if self._years else np.full(len(scene.battery), math.inf)
        for i, sensor in enumerate(scene.instance.sensors):
            there = program.variable(offered.get(sensor.id, 0.0), whole=True)
            gifts = self._gifts[sensor.id] = [
                _Gift(there, scene.battery[i], capacity[i], scene.harvest[i], scene.sleep[i])
            ]
            for offer in purchase.offers if not sensor.mains else ():
                if offer.node is None and (offer.sensors is None or sensor.id in offer.sensors):
                    cell, panel = float(offer.battery or 0), float(offer.harvest or 0) * scene.per_power
                    gifts.append(_Gift(program.variable(offer.price, whole=True), cell, cell, panel, 0.0))
                    program.row([(there, 1), (gifts[-1].variable, -1)], lower=0)
            drain = max(scene.above_sleep(i, role.power) for role in scene.roles_of(i))
            self._most[sensor.id] = math.inf if scene.instance.traffic else drain * self._goal
        for sink in scene.instance.sinks:
            self._gifts[sink.id] = [
                _Gift(program.variable(offered.get(sink.id, 0.0), whole=True), math.inf, math.inf, 0, 0)
            ]
            self._most[sink.id] = self._goal
        for name, gifts in self._gifts.items():
            if not (is_sound := self._lasts(name, gifts[:1])):
                self._ask_for_more(gifts, gifts[:1])
            if name not in offered and (is_sound or scene.instance.always_on):
                program.row(each([gifts[0].variable]), lower=1)
        program.add_broken = self._add_broken

    def _between(self, first: int, time: float) -> tuple[float, float]:
        """When a season begins, or the time if that is earlier, and the light until then."""
        if self._years is None:
            return time, time
        last, more = self._years.after(0, time)
        if first <= last:
            return self._years.between(0, first)
        return time, self._years.between(0, last)[1] + more * self._years.seasons[last % len(self._years.seasons)][1]

    def _lasts(self, name: str, gifts: list[_Gift]) -> bool:
        _, battery, capacity, harvest, sleep = map(math.fsum, zip(*gifts, strict=True))
        lowest = battery + (harvest - sleep) * self._goal
        if self._years and battery < math.inf:
            years = Years(self._scene)
            years.capacity = np.array(capacity)
            last, more = years.after(0, self._goal)
            lowest = float(years.effect(0, last, more, np.array(harvest), np.array(sleep)).lowest(np.array(battery)))
        return battery + harvest > 0 and lowest >= -_ROUNDING * sleep * self._goal

    def _ask_for_more(self, gifts: list[_Gift], too_few: list[_Gift]) -> None:
        self.program.row([(gifts[0].variable, -1), *each(g.variable for g in gifts if g not in too_few)], lower=0)

    def _add_broken(self, point: np.ndarray) -> bool:
        chosen = {name: [gift for gift in gifts if point[gift.variable] > 0.5] for name, gifts in self._gifts.items()}
        emptied = [name for name, gifts in chosen.items() if gifts and not self._lasts(name, gifts)]
        for name in emptied:
            self._ask_for_more(self._gifts[name], chosen[name])
        return bool(emptied)

    def malformed(self, cut: Cut) -> str | None:
        scene, listed = self._scene, [cut.prices, *(entry.prices for entry in cut.seasons)]
        named = {*cut.absent, *cut.present, *(name for prices in listed for name in prices)}
        if not named <= self._gifts.keys() or not cut.share_prices.keys() <= scene.target_number.keys():
            return "names a node that is neither in the network nor on the list"
        numbers = [price for prices in (*listed, cut.share_prices) for price in prices.values()]
        if not all(is_amount(number) and number < math.inf for number in (*numbers, *(e.cost for e in cut.seasons))):
            return "has a price or a cost that is negative or infinite"
        at_risk = {"sensor": scene.arrays.sensor_ids, "sink": scene.arrays.sink_ids}.get(self._survive or "", ())
        if cut.lost is not None and cut.lost not in at_risk:
            return "is for a loss that need not be survived"
        seasons = [entry.season for entry in cut.seasons]
        is_timed = self._years and all(map(is_season, seasons)) and seasons == sorted({0, *seasons})
        if cut.until is not None and (cut.share_prices or not (is_timed and cut.until > 0)):
            return "has seasons that do not fit"
        return None

    def add(self, cut: Cut) -> None:
        """A node that is there is worth at least 0, so no node need count for more than the whole need."""
        worths, need = self._seasonal(cut, min(cut.until, self._goal)) if cut.until else self._steady(cut)
        if need <= 0:
            return
        terms = [(self._gifts[name][0].variable, -1.0) for name in set(cut.present)]
        for name in sorted((worths.keys() | set(cut.absent)) - {cut.lost}):
            there, *parts = gifts = self._gifts[name]
            worth, most = worths[name] if name not in cut.absent else ([need] * len(gifts), need)
            most = min(most, need)
            own = min(worth[0], most)
            terms.append((there.variable, own / need))
            terms += [(part.variable, min(w, most - own) / need) for part, w in zip(parts, worth[1:], strict=True)]
        self.program.row(terms, lower=1 - len(set(cut.present)) - _DOUBT)

    def _steady(self, cut: Cut) -> tuple[dict[str, tuple[list[float], float]], float]:
        """For each priced node, what each of its gifts is worth, and all that it could spend; and what is needed."""
        goal, (_, light), worths = self._goal, self._between(10**18, self._goal), {}
        for name, price in cut.prices.items():
            if price:
                budgets = [g.battery + g.harvest * light - g.sleep * goal for g in self._gifts[name]]
                worths[name] = [price * budget for budget in budgets], price * self._most[name]
        share, number = Rulebook(self._scene).share if cut.share_prices else (), self._scene.target_number
        return worths, goal * (1 - math.fsum(p * (1 - share[number[name]]) for name, p in cut.share_prices.items()))

    def _seasonal(self, cut: Cut, end: float) -> tuple[dict[str, tuple[list[float], float]], float]:
        marks = [self._between(season, end) for season in (*(entry.season for entry in cut.seasons), 10**18)]
        runs = [
            (entry, *ends)
            for entry, ends in zip(cut.seasons, itertools.pairwise(marks), strict=True)
            if ends[0][0] < end
        ]

        def worth(name: str, gift: _Gift) -> float:
            total = earlier = 0.0
            for entry, (start, light), (stop, later_light) in runs:
                price = entry.prices.get(name, 0.0)
                held = gift.capacity if name in entry.full else gift.battery + gift.harvest * light - gift.sleep * start
                total += (price - earlier) * held if price > earlier else 0.0
                total += price * (gift.harvest * (later_light - light) - gift.sleep * (stop - start))
                earlier = price
            return total

        names = {name for entry in cut.seasons for name in entry.prices}
        worths = {name: ([worth(name, gift) for gift in self._gifts[name]], math.inf) for name in names}
        return worths, math.fsum(entry.cost * (stop - start) for entry, (start, _), (stop, _) in runs)
