"""Where the energy goes, and what more battery or harvest is worth once sleep and harvest count."""

import math
from collections.abc import Iterator

import numpy as np

from colgen.advice.consistency import least_power
from colgen.advice.explain.phrases import named
from colgen.documents.result import OPTIMALITY_GAP, Result, retries_phrase
from colgen.lifetime.seasons.calendar import Calendar
from colgen.lifetime.seasons.charges import mean_charges
from colgen.lifetime.usage.spending import charge_left, emptied_at
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network
from colgen.network.instance import Instance


def has_real_energy(instance: Instance) -> bool:
    rates = instance.rates
    return bool(rates.time_unit or instance.traffic or rates.sleep.any() or rates.harvest.any())


def harvest_by(instance: Instance, time: float) -> np.ndarray:
    """By sensor: all that has come in by then."""
    calendar = Calendar(instance.seasons)
    return instance.rates.harvest * (calendar.light(min(time, calendar.horizon)) if instance.is_seasonal else time)


def left_and_lost(view: ScheduleView, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """By sensor: its charge at the end of a finite lifetime, and the harvest that found its cell full."""
    network = view.network
    if network.instance.is_seasonal:
        charges = mean_charges(network, result, view.schedule)
        return charges.last.clip(0), charges.lost
    gained, room = network.net_harvest * result.lifetime - view.spent(), np.full(len(network.battery), math.inf)
    np.subtract(network.instance.capacities, network.battery, out=room, where=network.battery < math.inf)
    return charge_left(network, view.spent(), result.lifetime), (gained - room).clip(0)


def spending_shares(view: ScheduleView) -> dict[str, float]:
    """By cause, of all that the schedule takes from batteries and harvest. Mains power does not count."""
    if not 0 < view.durations.sum() < math.inf:
        return {}
    limited = np.isfinite(view.network.battery)
    totals = {cause: float(spent[limited].sum()) for cause, spent in _spent_by_cause(view).items()}
    whole = sum(totals.values())
    return {cause: total / whole for cause, total in totals.items()} if whole else {}


def _spent_by_cause(view: ScheduleView) -> dict[str, np.ndarray]:
    """By sensor. One that is left out sleeps only until it is empty."""
    network, costs, time = view.network, view.costs, view.durations.sum()
    problem, rates, sensors = network.problem, network.instance.rates, network.problem.sensors
    in_option = np.bincount(view.options.items, view.durations.repeat(view.options.sizes()), problem.options)
    awake = in_option * (problem.power + rates.sleep[problem.sensor])
    senses = (network.options.senses.sizes() > 0) | (costs is not None and costs.rate > 0)
    senses |= network.options.guards is not None and network.options.guards.sizes() > 0
    spent: dict[str, np.ndarray] = {
        "sensing": np.bincount(problem.sensor, awake * senses),
        "relaying": np.bincount(problem.sensor, awake * ~senses),
    }
    if costs is not None:
        (_, link), bits = view.flows.links, view.flows.bits * view.durations.repeat(view.flows.links.sizes())
        received = np.bincount(view.receivers, bits, sensors)[:sensors]
        own_bits = costs.rate[view.options.items[view.entries_of(view.heads)]]
        heading = view.durations.repeat(view.heads.sizes()) * (costs.head_power + costs.aggregate * own_bits)
        spent["sending"] = np.bincount(costs.links.sender[link], bits * view.sending, sensors)
        spent["receiving"] = np.bincount(view.receivers, bits * costs.links.receiving[link], sensors)[:sensors]
        spent["aggregating"] = costs.aggregate * received + np.bincount(view.heads.items, heading, sensors)
    asleep = time - view.time_in(view.awake)
    asleep[asleep < 1e-12 * time] = 0  # rounding
    available = np.maximum(network.battery + harvest_by(network.instance, time) - sum(spent.values()), 0)
    return {"sleep": np.minimum(rates.sleep * asleep, available)} | spent


def shares_sentences(shares: dict[str, float]) -> Iterator[str]:
    def percent(*causes: str) -> str:
        return f"{100 * sum(shares[cause] for cause in causes):.3g}%"

    if not shares:
        return
    radio = [cause for cause in shares if cause not in ("sleep", "sensing")]
    sentence = f"Of the energy spent, {percent('sleep')} goes to sleep, {percent('sensing')} to sensing and "
    sentence += f"{percent(*radio)} to relaying"
    names = {"relaying": "staying awake for it"}
    parts = [f"{percent(cause)} {names.get(cause, cause)}" for cause in radio if shares[cause]]
    yield f"{sentence} ({', '.join(parts)})." if len(radio) > 1 and parts else f"{sentence}."


def retries_sentences(view: ScheduleView, result: Result) -> Iterator[str]:
    """What lost packets take from batteries and harvest, or else what they would do to this schedule."""
    if result.with_retries:
        yield f"This schedule leaves lost packets out. With retries {retries_phrase(result)}."
    if view.costs is None or not 0 < view.durations.sum() < math.inf or (attempts := view.attempts).max(initial=1) == 1:
        return
    limited, (_, link) = np.isfinite(view.network.battery), view.flows.links
    per_bit = view.sending * limited[view.senders]
    per_bit += view.costs.links.receiving[link] * np.append(limited, False)[view.costs.links.receiver[link]]
    lost = view.flows.bits * view.durations.repeat(view.flows.links.sizes()) * per_bit * (1 - 1 / attempts)
    if lost.any():
        whole = sum(float(spent[limited].sum()) for spent in _spent_by_cause(view).values())
        _, first, same = np.unique([view.senders, view.receivers], axis=1, return_index=True, return_inverse=True)
        worst = first[np.bincount(same.ravel(), lost).argmax()]
        sender, receiver = (named([view.node_ids[ends[worst]]]) for ends in (view.senders, view.receivers))
        yield (
            f"Sending lost packets again takes {100 * lost.sum() / whole:.3g}% of the energy spent. No link takes more "
            f"of that than the one from {sender} to {receiver}, on which each bit is sent {attempts[worst]:.3g} times."
        )


def lifetime_per_worth(network: Network, prices: np.ndarray) -> float:
    """How far the bound moves for a unit of the budgets' worth: a longer life sleeps more, and harvests more."""
    slope = 1 - float(prices @ network.instance.rates.net_harvest)
    return 1 / slope if slope > 0 else math.inf


def gains_per_battery(network: Network, prices: np.ndarray, left_out: np.ndarray, whole_job: float) -> np.ndarray:
    """The most that a unit of battery adds to the bound. A sensor that is left out might do the whole job with it.

    That is worth `whole_job`: 1, and with shares what a configuration would save by skipping no target.
    """
    prices = prices.copy()
    prices[left_out] = 0
    stretch = lifetime_per_worth(network, prices)
    with np.errstate(divide="ignore", invalid="ignore"):
        prices[left_out] = whole_job / np.maximum(least_power(network)[left_out], 0)
        return stretch * prices


def emptied_by_sleep(network: Network, bound: float) -> tuple[np.ndarray, np.ndarray]:
    """The sensors that sleep alone empties by the bound, the longest lasting first, and those it empties just then."""
    lasts = emptied_at(network)
    gone = np.flatnonzero(lasts < bound * (1 + OPTIMALITY_GAP))
    lasts = lasts[gone]
    gone, lasts = gone[np.argsort(-lasts, kind="stable")], -np.sort(-lasts)
    return gone[lasts > 0], gone[lasts >= bound * (1 - OPTIMALITY_GAP)]
