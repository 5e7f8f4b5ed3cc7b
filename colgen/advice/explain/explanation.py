"""`colgen.explain`: what limits a lifetime, in sentences that claim no more than the result proves."""

import math
from collections.abc import Iterator
from functools import partial

import msgspec
import numpy as np

from colgen.advice.consistency import checked_view, has_rules, price_array
from colgen.advice.explain.bottleneck import Bottleneck, find_bottleneck
from colgen.advice.explain.energy import (
    emptied_by_sleep,
    gains_per_battery,
    harvest_by,
    has_real_energy,
    left_and_lost,
    retries_sentences,
    shares_sentences,
    spending_shares,
)
from colgen.advice.explain.noise import without_needless
from colgen.advice.explain.phrases import called, named
from colgen.advice.explain.rule_costs import RuleCost, rule_costs
from colgen.advice.variants import STOPPED_BY, VariantSolver
from colgen.argument_types import checked
from colgen.checking.clock import IsLate, OutOfTimeError, with_grace
from colgen.documents.display.wording import counted, duration_text, lifetime_text
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.engine.schedule import worth
from colgen.lifetime.diagnosis import diagnose
from colgen.lifetime.usage.spending import budgets_of
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network
from colgen.network.instance import Instance
from pricing.support.deadline import Deadline


class Explanation(msgspec.Struct, frozen=True, kw_only=True):
    """Why a lifetime is not longer. The lists hold ids, the most telling first."""

    format: str = "colgen-explanation/1"
    status: str
    lifetime: float
    upper_bound: float
    sentences: list[str]
    limiting_targets: list[str] = []
    limiting_relays: list[str] = []
    valuable_sensors: list[str] = []  # more battery in a single sensor can help only in one of these
    prices: dict[str, float] = {}  # the most that a unit of battery adds to the bound
    unused_charge: dict[str, float] = {}  # by sensor, at the end of the schedule
    unused_share: float | None = None
    time_unit: str | None = None
    shares: dict[str, float] = {}  # of the energy spent, by cause
    harvest_prices: dict[str, float] = {}  # like `prices`, for a unit of power that is harvested
    emptied_by_sleep: list[str] = []  # sensors that are left out, since they cannot even sleep until the bound
    conflicting_rules: list[str] = []  # of an infeasible network, by their places
    rule_costs: list[RuleCost] = []
    limiting_seasons: tuple[int, int] | None = None  # the first and the last of those that the bound rests on
    stopped: str | None = None  # "time_limit" or "interrupted", where that cut the explanation short

    def __str__(self) -> str:
        return "\n".join(self.sentences)

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()


@checked
def explain(instance: Instance, result: Result, *, time_limit: float | None = None) -> Explanation:
    """Say which targets or relays limit the lifetime, where more battery or harvest may help, and where energy goes.

    With rules, a brief solve without each one says what it costs.
    On a very large result, the time limit and Ctrl-C leave what has been found so far, with `stopped` set.
    """
    solver = VariantSolver(time_limit, None, 0, None)
    deadline, known = solver.deadline, _bare(instance, result)
    with solver.until_stopped():
        is_late = with_grace(deadline.expired)
        for known in growing_explanation(checked_view(instance, result, deadline), result, deadline, is_late):  # noqa: B007
            pass
        if has_rules(instance, result) and result.status not in ("infeasible", "unbounded"):
            for cost, sentence in rule_costs(instance, result, solver):
                known.rule_costs.append(cost)
                known.sentences.append(sentence)
            solver.check_clock()
        return known
    known.sentences.append(f"{STOPPED_BY[solver.status]} stopped the explanation, so there is more to say.")
    return msgspec.structs.replace(known, stopped=solver.status)


def growing_explanation(
    view: ScheduleView, result: Result, deadline: Deadline, is_late: IsLate = lambda: False
) -> Iterator[Explanation]:
    """The explanation of a checked result after each of its steps. The last one is complete."""
    known = _bare(view.network.instance, result)
    if result.status == "infeasible":
        yield _explain_infeasible(view.network, result, known, deadline)
        return
    yield (known := _with_headline(view, result, known))
    for step in (partial(_with_limits, deadline=deadline), _with_shares, _with_unused_charge):
        if is_late():
            raise OutOfTimeError
        yield (known := step(view, result, known))


def _bare(instance: Instance, result: Result) -> Explanation:
    known = Explanation(status=result.status, lifetime=result.lifetime, upper_bound=result.upper_bound, sentences=[])
    return msgspec.structs.replace(known, time_unit=instance.rates.time_unit)


def _with_headline(view: ScheduleView, result: Result, known: Explanation) -> Explanation:
    network = view.network
    if result.status == "unbounded":
        known.sentences.append(f"The lifetime is unbounded: {_endless_supply(network, result)}.")
        return known
    bounded, names = result.upper_bound < math.inf, network.instance.arrays.sensor_ids
    gone = _ids(names, emptied_by_sleep(network, result.upper_bound)[0]) if bounded else []
    known.sentences.append(_headline(result, known.time_unit, bool(gone)))
    if gone:
        they, them = ("it is", "it") if len(gone) == 1 else ("they are", "them")
        known.sentences.append(
            f"Sleep alone empties {called('sensor', gone)} by then, so {they} left out of longer schedules. The proof "
            f"does not cover a schedule that uses {them} first and lets {them} die, and such a one may last longer."
        )
    return msgspec.structs.replace(known, emptied_by_sleep=gone)


def _endless_supply(network: Network, result: Result) -> str:
    awake = list(dict.fromkeys(name for slot in result.schedule for name in slot.roles))
    if not awake:
        return "no sensor need be awake"
    if all(network.battery[network.sensor_numbers[name]] == math.inf for name in awake):
        return f"mains power alone does the job, with {named(awake)}"
    return f"the network lives on its harvest, with {named(awake)} in {counted(len(result.schedule), 'slot')}"


def _headline(result: Result, unit: str | None, some_left_out: bool) -> str:
    lifetime, bound = lifetime_text(result.lifetime, unit), duration_text(result.upper_bound, unit)
    if result.status == "optimal" and some_left_out:
        return f"The lifetime is {lifetime}, the longest in which every sensor that works lasts to the end."
    if result.status == "optimal":
        return f"The lifetime is {lifetime}, and no schedule lasts longer."
    start = f"The schedule lasts {lifetime} and is not proved optimal"
    if result.upper_bound == math.inf:
        return f"{start}. There is no bound yet, so solve for longer to learn what limits it."
    return f"{start}. What follows explains the bound, {bound}; the true limit may lie elsewhere."


def _explain_infeasible(network: Network, result: Result, known: Explanation, deadline: Deadline) -> Explanation:
    found = diagnose(network, result, deadline)
    known.sentences.append(f"The network cannot do its job at all. {found.reason}")
    if found.out_of_range:
        known.sentences.append(f"Too few living sensors reach {called('target', found.out_of_range)}.")
    if found.cut_off:
        known.sentences.append(f"Too few of the sensors that reach {called('target', found.cut_off)} can reach a sink.")
    if found.stranded_sensors:
        known.sentences.append(f"No path leads to a sink from {called('sensor', found.stranded_sensors)}.")
    return msgspec.structs.replace(
        known, limiting_targets=found.out_of_range + found.cut_off, conflicting_rules=found.rules
    )


def _with_limits(view: ScheduleView, result: Result, known: Explanation, deadline: Deadline) -> Explanation:
    network = view.network
    arrays, bound, prices = network.instance.arrays, result.upper_bound, price_array(network, result)
    if bound == math.inf:
        return known
    last = _ids(arrays.sensor_ids, emptied_by_sleep(network, bound)[1])
    if network.instance.is_seasonal:
        return _with_season_limits(network, result, known, last)
    budget = np.maximum(budgets_of(network).over(bound), 0)
    by_sleep = bool(last) and worth(budget, prices) < bound * (1 - 10 * OPTIMALITY_GAP)
    if not by_sleep and not result.prices:
        return known
    prices = without_needless(view, result, prices, deadline)
    found = find_bottleneck(network, prices, bound)
    decisive, revivable = _ids(arrays.sensor_ids, found.decisive), _ids(arrays.sensor_ids, found.revivable)
    if by_sleep:
        valuable = list(dict.fromkeys([*last, *decisive, *revivable]))
        known.sentences.append(f"The limit is the sleep power, which alone empties {called('sensor', last)} by then.")
        known.sentences.append(f"More battery or harvest may help in {named(valuable)}.")
        return msgspec.structs.replace(known, valuable_sensors=valuable)
    share_prices = np.array([result.share_prices.get(name, 0.0) for name in arrays.target_ids])
    gains = gains_per_battery(network, prices, found.left_out, 1 + float(share_prices @ (1 - arrays.min_share)))
    shown = [*found.decisive.tolist(), *found.revivable[network.battery[found.revivable] == 0].tolist()]
    gain_of = {arrays.sensor_ids[s]: float(gains[s]) for s in shown if gains[s] < math.inf}
    known = msgspec.structs.replace(
        known,
        limiting_targets=_ids(arrays.target_ids, found.targets),
        limiting_relays=_ids(arrays.sensor_ids, found.relays),
        valuable_sensors=decisive + revivable,
        prices=gain_of,
        harvest_prices={name: gain * network.instance.rates.per_power * bound for name, gain in gain_of.items()},
    )
    known.sentences.extend(
        [*_limits(network, found, known, np.flatnonzero(share_prices)), *_batteries(network, found, known)]
    )
    return known


def _with_season_limits(network: Network, result: Result, known: Explanation, last: list[str]) -> Explanation:
    """`last` are the sensors that sleep empties just at the bound."""
    from colgen.advice.explain.seasons import season_limits, window_sentence

    limits, arrays, bound = season_limits(network, result), network.instance.arrays, result.upper_bound
    priced = np.argsort(-limits.cell_gains, kind="stable")[: np.count_nonzero(limits.cell_gains)]
    others = _ids(arrays.sensor_ids, np.append(priced, np.flatnonzero(limits.is_left_out)))
    known = msgspec.structs.replace(known, valuable_sensors=list(dict.fromkeys([*last, *others])))
    if last and (limits.is_short or limits.seasons is None or not len(priced)):
        known.sentences.append(f"The limit is the sleep power, which alone empties {called('sensor', last)} by then.")
        known.sentences.append(f"A larger cell or more harvest may help in {named(known.valuable_sensors)}.")
        return known
    if limits.seasons is None or not len(priced):
        return known
    found, bounded = find_bottleneck(network, limits.prices, bound), priced[limits.cell_gains[priced] < math.inf]
    names = _ids(arrays.sensor_ids, bounded)
    known = msgspec.structs.replace(
        known,
        limiting_seasons=limits.seasons,
        limiting_targets=_ids(arrays.target_ids, found.targets),
        limiting_relays=_ids(arrays.sensor_ids, found.relays),
        prices=dict(zip(names, limits.cell_gains[bounded].tolist(), strict=True)),
        harvest_prices=dict(zip(names, limits.harvest_gains[bounded].tolist(), strict=True)),
    )
    known.sentences.extend([window_sentence(limits, known.time_unit), *_limits(network, found, known, priced[:0])])
    if capped := _ids(arrays.sensor_ids, priced[limits.is_capped[priced]]):
        known.sentences.append(f"The capacity of {called('sensor', capped)} limits what can be saved for dark seasons.")
    known.sentences.extend(_gains(network.instance, names, known))
    if len(known.valuable_sensors) < np.isfinite(network.battery).sum():
        most, valuable = duration_text(bound, known.time_unit), named(known.valuable_sensors)
        known.sentences.append(f"Only a larger cell or more harvest in {valuable} can lift the lifetime above {most}.")
    return known


def _limits(network: Network, found: Bottleneck, known: Explanation, shared: np.ndarray) -> Iterator[str]:
    """`shared` are the targets whose shares have a price."""
    arrays, how_long = network.instance.arrays, " to the end" * bool(known.emptied_by_sleep)

    def targets(numbers: np.ndarray) -> str:
        return called("target", _ids(arrays.target_ids, numbers))

    if len(found.exhausted) == 1:
        yield f"The limit is {targets(found.exhausted)}: the sensors that can serve it lack the charge to go on."
    elif len(found.exhausted):
        yield f"The limit is shared by {targets(found.exhausted)}: none has the charge in reach to be watched longer."
    elif len(found.priced):
        priced = called("sensor", _ids(arrays.sensor_ids, found.priced))
        every = "every configuration of the other sensors" if known.emptied_by_sleep else "every configuration"
        if len(shared):
            yield f"The limit is the charge of {priced}, given the min_share of {targets(shared)}."
        else:
            yield f"The limit is the charge of {priced}, on which {every} draws."
        if len(found.scarce):
            yield f"Without that charge, {targets(found.scarce)} cannot be watched{how_long}."
        if len(found.behind_relays):
            yield f"Without that charge, data from {targets(found.behind_relays)} cannot reach a sink{how_long}."
        if len(found.relays) and len(found.behind_relays):
            yield f"The scarce relaying is done by {named(_ids(arrays.sensor_ids, found.relays))}."


def _batteries(network: Network, found: Bottleneck, known: Explanation) -> Iterator[str]:
    ids, valuable = network.instance.arrays.sensor_ids, known.valuable_sensors
    if not valuable and len(found.exhausted):
        gains = "gains nothing" if known.status == "optimal" else "leaves the bound as it is"
        yield f"More battery in any one sensor {gains}: each of those targets needs more charge in reach."
        return
    yield from _gains(network.instance, [name for name in _ids(ids, found.decisive) if name in known.prices], known)
    is_empty = network.battery[found.revivable] == 0
    if empty := _ids(ids, found.revivable[is_empty]):
        yield f"There is no charge in {called('sensor', empty)}, so a battery may help there."
    if worn := _ids(ids, found.revivable[~is_empty]):
        yield f"Enough battery or harvest to last until the end may help in {named(worn)}."
    if len(valuable) < np.isfinite(network.battery).sum():
        together = len(valuable) == len(found.priced) + len(found.left_out)
        rest, bound = "the other sensors alone" if together else "any one other sensor", known.upper_bound
        yield f"More battery in {rest} cannot lift the lifetime above {duration_text(bound, known.time_unit)}."


def _gains(instance: Instance, names: list[str], known: Explanation) -> Iterator[str]:
    if not names:
        return
    gains = {name: duration_text(known.prices[name], known.time_unit, 4) for name in names}
    units, has_capacity = instance.units if known.time_unit else None, (instance.capacities < math.inf).any()
    subject, more = "lifetime" if known.status == "optimal" else "bound", f"One {units.battery}" if units else "A unit"
    more += " of battery" + ", with the capacity for it," * bool(instance.is_seasonal and has_capacity)
    at_first = " at first" if instance.rates.net_harvest.any() else ""
    yield (
        f"{more} adds{at_first} at most {gains[names[0]]} to the {subject} in {named(names[:1])}, "
        "and perhaps less, since another limit may take over."
    )
    if others := [f"{named([name])} ({gains[name]})" for name in names[1:]]:
        yield f"The same goes for {named(others)}."
    if instance.is_seasonal:
        yield from _harvest_gain(instance, known)
    elif has_real_energy(instance):
        brought = f"{instance.rates.per_power * known.upper_bound:.4g} {units.battery if units else 'units of battery'}"
        each = f"each {units.power if units else 'unit of power'}"
        yield f"More harvest may help in the same sensors: {each} of it brings {brought} over this time."


def _harvest_gain(instance: Instance, known: Explanation) -> Iterator[str]:
    name = max(known.harvest_prices, key=known.harvest_prices.__getitem__)
    more = f"One {instance.units.power}" if instance.units and known.time_unit else "A unit"
    if gain := known.harvest_prices[name]:
        yield f"{more} of harvest adds at first at most {duration_text(gain, known.time_unit, 4)}, in {named([name])}."


def _with_shares(view: ScheduleView, result: Result, known: Explanation) -> Explanation:
    shares = spending_shares(view)
    known.sentences.extend(shares_sentences(shares) if has_real_energy(view.network.instance) else ())
    known.sentences.extend(retries_sentences(view, result))
    return msgspec.structs.replace(known, shares=shares)


def _with_unused_charge(view: ScheduleView, result: Result, known: Explanation) -> Explanation:
    if not 0 < result.lifetime < math.inf:
        return known
    network = view.network
    supply = network.battery + harvest_by(network.instance, result.lifetime)
    charged = np.flatnonzero((supply > 0) & np.isfinite(supply))
    if not len(charged):
        return known
    names, full = _ids(network.instance.arrays.sensor_ids, charged), supply[charged]
    left, lost = (each[charged] for each in left_and_lost(view, result))
    left[left <= 1e-6 * full] = 0.0
    asleep = np.count_nonzero(view.time_in(view.awake)[charged] == 0)
    share = float(left.sum() / full.sum())
    what = "charge and harvest" if network.instance.rates.harvest.any() else "charge"
    sentence = (
        f"This schedule leaves {100 * share:.3g}% of the {what} unused. Of {counted(len(charged), 'sensor')} with a "
        f"battery, it empties {(left == 0).sum():,} and leaves {asleep:,} asleep throughout."
    )
    if lost.sum() > 1e-6 * full.sum():
        harvested = harvest_by(network.instance, result.lifetime)[charged].sum()
        sentence += f" Besides, full cells lose {100 * lost.sum() / harvested:.3g}% of the harvest."
    unused = dict(zip(names, left.tolist(), strict=True))
    return msgspec.structs.replace(
        known, sentences=[*known.sentences, sentence], unused_charge=unused, unused_share=share
    )


def _ids(names: list[str], numbers: np.ndarray) -> list[str]:
    return [names[i] for i in numbers.tolist()]
