"""Check a purchase against the network that it is for."""

import math
from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from colgen.argument_types import checked
from colgen.checking.clock import IsLate, OutOfTimeError, UnprovedError, deadline_after, past
from colgen.checking.lifetime.faults import is_amount, some
from colgen.checking.lifetime.result import Verification, result_faults
from colgen.checking.purchases.networks import with_excused, with_items, with_new_nodes, without_sink
from colgen.checking.scene import Scene
from colgen.documents.purchase import Purchase
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError
from colgen.files.instance_json import to_bytes
from colgen.network.instance import Instance
from colgen.network.offers.records import Item, Site
from colgen.network.offers.validation import checked_offers
from colgen.network.values import shown


@checked
def verify_purchase(
    instance: Instance | Site, purchase: Purchase, *, bound: bool = False, time_limit: float | None = None
) -> Verification:
    """Check the items against the purchase's own price list, their total, and the schedules that reach the goal.

    `instance` is the network before the purchase, or after it. With `bound`, also prove `lower_bound` from the cuts.
    A claim that nothing reaches the goal is always proved. The `curve` and bounds on lifetimes are not checked.
    """
    deadline, site = deadline_after(time_limit), _before(instance, purchase)
    try:
        checked_offers(site, purchase.offers)
        if faults := [*_item_faults(site, purchase), *_figure_faults(purchase)]:
            return Verification(faults)
        whole = Scene(with_new_nodes(site, purchase.offers), past(deadline))
        if purchase.time_unit != whole.time_unit:
            given, expected = shown(purchase.time_unit), shown(whole.time_unit)
            return Verification([f"the time unit is given as {given}, but the network's is {expected}"])
        faults = list(_schedule_faults(site, purchase, past(deadline)))
        if not (bound or purchase.status == "infeasible"):
            return Verification(faults)
        from colgen.checking.purchases.bound import bound_fault

        fault = bound_fault(whole, purchase, deadline)
    except InputError as error:
        return Verification([f"the purchase does not fit this network: {error}"])
    except OutOfTimeError:
        return Verification(["the time limit came before the purchase was checked"])
    except UnprovedError as error:
        fault = f"the lower bound was neither proved nor refuted: {error}"
    return Verification([*faults, fault]) if fault else Verification(faults, bound_proved=True)


def _before(instance: Instance | Site, purchase: Purchase) -> Site:
    """The network before the purchase. Given the upgraded one, that is the network which the purchase records."""
    try:
        checked_offers(purchase.network, purchase.offers)
        is_sound = not any(_item_faults(purchase.network, purchase))
        is_after = is_sound and to_bytes(instance) == to_bytes(purchase.instance)
    except InputError:
        is_after = False
    return purchase.network if is_after else Site(**instance.file_keys())


def _item_faults(site: Site, purchase: Purchase) -> Iterator[str]:
    offers, items = purchase.offers, purchase.bought or purchase.longest
    listed = [(item, offers[item.offer]) for item in items if 0 <= item.offer < len(offers)]
    if len(listed) < len(items):
        yield "an item is from an offer that the price list does not have"
    sensors = {s.id: s for s in (*site.sensors, *(offer.sensor for _, offer in listed if offer.sensor))}
    for item, offer in listed:
        fits = item.id in sensors and not sensors[item.id].mains and item.id in (offer.sensors or sensors)
        if not (item.id == offer.node.id if offer.node else fits):
            yield f"{_told(item)} is not on offer, or its sensor is not there"
        if (item.price, item.name, item.kind) != (offer.price, offer.name or offer.kind, offer.kind):
            yield f"{_told(item)}, at {item.price:.10g}, is not what offers[{item.offer}] has, at {offer.price:.10g}"
    counts = Counter((item.offer, item.id) for item in items)
    yield from dict.fromkeys(
        f"{_told(item)} is bought more than once" for item in items if counts[item.offer, item.id] > 1
    )


def _told(item: Item) -> str:
    return f"the {item.kind} {shown(item.name)} for {shown(item.id)}"


def _figure_faults(purchase: Purchase) -> Iterator[str]:
    price, bound, status = purchase.price, purchase.lower_bound, purchase.status
    if not all(map(is_amount, (bound, purchase.gap, purchase.lifetime))) or not 0 < purchase.goal < math.inf:
        yield "the goal must be positive, and the lower bound, the gap and the lifetime must not be negative"
        return
    if status in ("unbounded", "feasible"):
        yield f"a purchase cannot have the status {status}"
    if status != "infeasible" and bound == math.inf:
        yield f"the lower bound is infinite, but the status is {status}"
    if status == "infeasible" and (bound < math.inf or price is not None):
        yield "the status is infeasible, so there must be no price and the lower bound must be infinite"
    if status == "infeasible" and purchase.lifetime >= purchase.goal:
        yield "the status is infeasible, but the lifetime reaches the goal"
    if price is None:
        yield from ["there is no price, but something is bought"] * bool(purchase.bought)
        yield from ["the status is optimal, but there is no price"] * (status == "optimal")
        return
    if purchase.longest:
        yield "there is a price beside `longest`"
    if not math.isclose(total := math.fsum(item.price for item in purchase.bought), price):
        yield f"the items cost {total:.10g}, not {price:.10g}"
    gap = 1 - bound / price if bound < price else 0.0
    if bound > price * (1 + OPTIMALITY_GAP) or abs(gap - purchase.gap) > OPTIMALITY_GAP:
        yield f"the gap {purchase.gap:.6g} does not fit the price {price:.10g} and the lower bound {bound:.10g}"
    if status == "optimal" and gap > OPTIMALITY_GAP + 1e-12:
        yield f"the status is optimal, but the gap is {gap:.6g}"


def _schedule_faults(site: Site, purchase: Purchase, is_late: IsLate) -> Iterator[str]:
    """The schedules must reach the goal. Without a price, they must reach the lifetime that is claimed."""
    goal, result = purchase.lifetime if purchase.price is None else purchase.goal, purchase.result
    if result is None:
        yield from ["there is no schedule to show the lifetime"] * bool(goal)
        return
    instance = with_items(site, purchase.offers, purchase.bought or purchase.longest)
    if not instance.sinks and any(offer.sink for offer in purchase.offers):
        yield "the list offers sinks, but the network has none"
    if purchase.price is not None and not math.isclose(purchase.lifetime, result.lifetime):
        yield f"the lifetime is given as {purchase.lifetime:.10g}, but the result has {result.lifetime:.10g}"
    yield from _short_faults(scene := Scene(instance, is_late), result, goal)
    at_risk = {node.id for node in {"sensor": instance.sensors, "sink": instance.sinks}.get(purchase.survive or "", ())}
    for backup in purchase.backups:
        lost = [name for name in backup.lost if name in at_risk]
        at_risk -= set(lost)
        yield from (
            f"without {some(lost)}: {fault}" for fault in _backup_faults(scene, backup.result, lost, goal, is_late)
        )
    if at_risk:
        yield f"there is no schedule without {some(sorted(at_risk))}"


def _backup_faults(scene: Scene, result: Result, lost: list[str], goal: float, is_late: IsLate) -> Iterator[str]:
    instance = scene.instance
    if awake := {name for slot in result.schedule for name in slot.roles}.intersection(lost):
        yield f"the schedule wakes {some(sorted(awake))}"
    elif lost and lost[0] not in scene.sensor_number:
        if len(instance.sinks) == 1:
            yield "no sink is left"
        for name in lost if len(instance.sinks) > 1 else ():
            yield from _short_faults(Scene(without_sink(instance, name), is_late), result, goal)
    else:
        for name in lost if instance.always_on else lost[:1]:
            excused, rules = with_excused(instance, [name], is_late) if instance.always_on else (scene, [])
            yield from _short_faults(excused, replace(result, rules=rules), goal)


def _short_faults(scene: Scene, result: Result, goal: float) -> Iterator[str]:
    if result.lifetime < goal * (1 - OPTIMALITY_GAP):
        yield f"the schedule lasts {result.lifetime:.10g}, which is less than {goal:.10g}"
    yield from result_faults(scene, result)
