"""Whether a result belongs to a network, and its prices in that network's numbering."""

import contextlib
import math
from collections.abc import Collection, Sequence

import msgspec
import numpy as np

from colgen.checking.clock import with_grace
from colgen.checking.lifetime.result import result_faults
from colgen.checking.scene import Scene
from colgen.documents.plan import Plan
from colgen.documents.result import OPTIMALITY_GAP, Result, relative_gap
from colgen.engine.schedule import worth
from colgen.errors import InputError
from colgen.lifetime.kinds import subproblem_of
from colgen.lifetime.usage.spending import budgets_of
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance, Role, Sensor
from colgen.network.records import Link, Rule
from colgen.network.values import Allowed, shown, suggestion
from pricing.cover.heuristic.local_search import Heuristic
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.support.deadline import Deadline

ORDINARY = Allowed(1e-200, 1e200)  # durations and prices whose products neither underflow nor overflow


class MismatchError(InputError):
    """The result is not one of this instance."""


def refuse_faults(faults: Sequence[str]) -> None:
    """A picture or a timetable of a result on the wrong network would look as convincing as a true one."""
    if faults:
        more = f" (and {len(faults) - 1:,} more, which `colgen verify` lists)" if len(faults) > 1 else ""
        raise MismatchError(f"the result does not belong to this network: {faults[0]}{more}")


def check_plan(instance: Instance, plan: Plan) -> None:
    from colgen.checking.plans.plan import verify_plan

    refuse_faults(verify_plan(instance, plan))


def checked_view(instance: Instance, result: Result, deadline: Deadline | None = None) -> ScheduleView:
    """Read the slots, refusing a result whose schedule or prices show that it was made for another network.

    A long check raises `OutOfTimeError` once the deadline has passed.
    """
    if not isinstance(instance, Instance) or not isinstance(result, Result):
        raise InputError("an instance and then a result are needed; `read` and `read_result` load them")
    is_late, network = with_grace(deadline.expired if deadline else lambda: False), compile_network(instance)
    ordinary = not any(map(ORDINARY.fault, [*(slot.duration for slot in result.schedule), *result.prices.values()]))
    view = ScheduleView(network, result.schedule, is_late) if ordinary else None
    faults = [] if view and _passes_quick_check(view, result) else result_faults(Scene(instance, is_late), result)
    if fault := faults[0] if faults else _bound_fault(network, result):
        advice = "give the file and the flags that it was solved with, or solve again"
        raise MismatchError(f"the result does not belong to this network: {fault}; {advice}")
    return view or ScheduleView(network, result.schedule, is_late)


def has_rules(instance: Instance, result: Result) -> bool:
    return bool(result.rules or instance.rule_keys())


def refuse_separated(result: Result, study: str) -> None:
    if result.rules:
        raise InputError(f"{study} solves other networks, for which the separator of this result may have more rules")


def _passes_quick_check(view: ScheduleView, result: Result) -> bool:
    """The checker, which is far slower on a large network, judges what fails this and words the fault."""
    instance = view.network.instance
    if has_rules(instance, result) or instance.seasons or any(slot.season is not None for slot in result.schedule):
        return False
    if result.status == "infeasible":
        return not result.schedule and result.lifetime == result.upper_bound == 0
    network = view.network
    return bool(
        result.schedule
        and result.status != "unbounded"
        and result.prices.keys() <= network.sensor_numbers.keys()
        and result.time_unit == network.instance.rates.time_unit
        and math.isclose(view.durations.sum(), result.lifetime, rel_tol=1e-9)
        and result.lifetime <= result.upper_bound
        and (result.status != "optimal" or relative_gap(result.lifetime, result.upper_bound) <= OPTIMALITY_GAP)
        and view.is_literal()
        and subproblem_of(network).valid(view.schedule.columns).all()
        and _has_no_flood(view)
        and (view.spent() <= budgets_of(network).over(result.lifetime) * (1 + 1e-9))[view.awake.items].all()
    )


def _has_no_flood(view: ScheduleView) -> bool:
    """Bits that are lost could hide behind a huge flow in a circle. No honest flow exceeds all that can be produced."""
    return view.costs is None or bool(view.flows.bits.max(initial=0) <= 2 * view.costs.rate.sum())


def _bound_fault(network: Network, result: Result) -> str | None:
    if result.upper_bound == math.inf:
        return None
    if network.instance.is_seasonal:
        return _seasonal_bound_fault(network, result)
    infeasible = result.status == "infeasible"
    prices = np.zeros(len(network.battery)) if infeasible else price_array(network, result)
    budgets, beyond = budgets_of(network), result.upper_bound * (1 + OPTIMALITY_GAP)
    total = worth(np.maximum(budgets.over(beyond), 0), prices)
    # Where a sensor that is left out sets the bound, the rest are worth less.
    fits = math.isclose(total, result.upper_bound, rel_tol=1e-5) or (not budgets.steady and total < beyond)
    if result.prices and not fits:
        return f"its prices value these batteries at {total:.8g}, but its bound is {result.upper_bound:.8g}"
    # A column with flows costs more than its options do, so cheap options refute nothing. Nor do they keep every rule.
    if network.instance.traffic is not None or has_rules(network.instance, result) or not (infeasible or result.prices):
        return None
    living = living_sensors(network, 0.0 if infeasible else beyond)
    if (problem := without_unreachable_demands(without_useless_sensors(network.problem, living))).spare < 0:
        return None
    costs = problem.power * prices[problem.sensor]
    if any(costs[column].sum() < 1 - 1e-5 for column in Heuristic(problem).cheap_columns(costs, 2)):
        return "this network is not infeasible" if infeasible else "its prices do not prove its bound here"
    return None


def _seasonal_bound_fault(network: Network, result: Result) -> str | None:
    from colgen.lifetime.seasons.cells import cells_of
    from colgen.lifetime.seasons.proof import proof_of

    cells, beyond = cells_of(network), result.upper_bound * (1 + OPTIMALITY_GAP)
    emptied_at = cells.emptied_at()
    proof = proof_of(network.instance, result)._replace(floor=emptied_at[emptied_at <= beyond].max(initial=0.0))
    if (bound := proof.bound(cells, emptied_at)) > result.upper_bound * (1 + 1e-5):
        return f"its prices bound these batteries and seasons at {bound:.8g}, but its bound is {result.upper_bound:.8g}"
    return None


def living_sensors(network: Network, lifetime: float) -> np.ndarray:
    """Those that can do some work in a schedule of this length. For an instant, those that have a charge."""
    if not lifetime:
        return network.battery > 0
    budget, least = budgets_of(network).over(lifetime), least_power(network)
    return network.alive & ((budget > 0) | ((budget == 0) & (least <= 0)))


def least_power(network: Network) -> np.ndarray:
    """By sensor, above sleep."""
    return np.minimum.reduceat(network.problem.power, network.problem.first_option[:-1])


def share_within_harvest(instance: Instance, dropped: np.ndarray, ever_awake: np.ndarray | bool = True) -> np.ndarray:
    """Time that is dropped from a schedule takes its harvest along. The other slots keep this share of their time."""
    battery, net = instance.arrays.battery, instance.rates.net_harvest
    if not (gaining := (net > 0) & ever_awake & np.isfinite(battery)).any():
        return np.ones(len(dropped))
    refill = (battery[gaining] / net[gaining]).min()  # the time in which the smallest battery is harvested again
    return np.divide(refill, refill + dropped, out=np.ones(len(dropped)), where=dropped > 0)


def price_array(network: Network, result: Result) -> np.ndarray:
    return np.array([result.prices.get(name, 0.0) for name in network.instance.arrays.sensor_ids])


def check_sensor_id(name: str, known: Collection[str], place: str) -> None:
    if name not in known:
        raise InputError(f"no sensor has the id {shown(name)}{suggestion(str(name), known)}", place)


def with_failures(instance: Instance, failed: Collection[str]) -> Instance:
    """A failed sensor stays, with no charge and no harvest, so that ids, links and targets are as they were.

    Where every sensor must be on, it goes, with its links: the job is then that of the others. If they have
    no job, with neither a target nor a source of traffic left, it stays and the network is infeasible.
    `failed` may name sinks too.
    """
    if any(sink.id in failed for sink in instance.sinks):
        instance = _without_sinks(instance, failed)
    if not any(sensor.id in failed for sensor in instance.sensors):
        return instance
    rest, traffic = [sensor for sensor in instance.sensors if sensor.id not in failed], instance.traffic
    silent = traffic is not None and not any(role.rate for sensor in rest for role in instance.roles_of(sensor))
    if instance.always_on and rest and (instance.arrays.target_ids or instance.barriers or not silent):
        instance = instance.replace(rules=[_among(rule, rest, instance) for rule in instance.rules])
        links = instance.links and tuple(
            link for link in instance.links if link[0] not in failed and link[1] not in failed
        )
        return _without_bits(instance, rest, links) if silent else instance.replace(sensors=rest, links=links)
    sensors = [
        msgspec.structs.replace(sensor, battery=0.0, mains=False, harvest=0.0 if harvest else sensor.harvest)
        if sensor.id in failed
        else sensor
        for sensor, harvest in zip(instance.sensors, instance.rates.harvest.tolist(), strict=True)
    ]
    return instance.replace(sensors=sensors)


def _without_sinks(instance: Instance, failed: Collection[str]) -> Instance:
    """A network without sinks need not report at all. So if all fail they stay, and no link is left."""
    if not (sinks := [sink for sink in instance.sinks if sink.id not in failed]):
        return instance.replace(links=(), radio_range=None)
    gone = {sink.id for sink in instance.sinks if sink.id in failed}
    links = instance.links and tuple(link for link in instance.links if gone.isdisjoint(link[:2]))
    return instance.replace(sinks=sinks, links=links)


def _among(rule: Rule, sensors: list[Sensor], instance: Instance) -> Rule:
    """The rule once only these sensors are left. If it counts none of them, it keeps one, with no weight."""
    named = [sensor for sensor in sensors if rule.sensors is None or sensor.id in rule.sensors]
    count = max((len(instance.roles_of(sensor)) for sensor in named), default=0)
    roles = rule.roles and tuple(index for index in rule.roles if index < count)
    if not named or roles == ():
        return msgspec.structs.replace(rule, sensors={sensors[0].id: 0.0}, roles=None)
    if isinstance(rule.sensors, dict):
        return msgspec.structs.replace(rule, sensors={s.id: rule.sensors[s.id] for s in named}, roles=roles)
    return msgspec.structs.replace(rule, sensors=rule.sensors and tuple(s.id for s in named), roles=roles)


def _without_bits(instance: Instance, sensors: list[Sensor], links: Sequence[Link] | None) -> Instance:
    """An instance refuses traffic without a source, so the traffic goes.

    Clusters and powers of 0 need it to stay. Then one sensor gains a role that has a rate and is never worth taking.
    """
    if instance.traffic and instance.traffic.clusters is None:
        with contextlib.suppress(InputError):
            return instance.replace(sensors=sensors, links=links, traffic=None)
    roles = instance.roles_of(sensors[0])
    idle = Role(covers=(), power=max(role.power for role in roles), rate=1.0)
    first = msgspec.structs.replace(sensors[0], roles=(*roles, idle))
    return instance.replace(sensors=[first, *sensors[1:]], links=links)
