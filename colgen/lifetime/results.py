"""From an incumbent to a result, which is checked first."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from colgen.documents.result import OPTIMALITY_GAP, Certificate, Result, Slot, Status, relative_gap
from colgen.engine.incumbent import Incumbent
from colgen.engine.schedule import Schedule
from colgen.errors import SolverError
from colgen.lifetime import kinds
from colgen.lifetime.diagnosis import diagnose
from colgen.lifetime.driver import Method
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import with_cycle
from colgen.network.compiled import Network
from colgen.network.records import Rule
from colgen.version import __version__
from pricing.columns import Columns
from pricing.subproblem import Subproblem
from pricing.support.sparse import Lists, starts


def _status(incumbent: Incumbent) -> Status:
    if incumbent.upper_bound == 0:
        return "infeasible"
    if incumbent.lifetime == math.inf:
        return "unbounded"
    if incumbent.gap <= OPTIMALITY_GAP:
        return "optimal"
    if incumbent.deadline.interrupted:
        return "interrupted"
    if incumbent.gap <= incumbent.wanted_gap:
        return "gap_limit"
    return "time_limit" if incumbent.deadline.expired() else "stalled"


def _checked_slots(network: Network, whole: Subproblem, incumbent: Incumbent) -> tuple[list[Slot], Schedule]:
    """As `kinds.as_slots`. They are checked against the network as compiled, before any presolve."""
    if network.instance.is_seasonal:
        from colgen.lifetime.mixing.results import season_slots

        slots, schedule, columns, is_overdrawn = season_slots(network, whole, incumbent)
    else:
        slots, schedule = kinds.as_slots(network, incumbent.schedule)
        columns, durations = whole.columns(schedule.columns.payload), schedule.durations
        spent, awake = Schedule(columns, durations).spending(len(network.battery)), columns.batteries.items
        is_overdrawn = _is_overdrawn(network, spent[awake], awake, durations.sum(), incumbent.lifetime)
    if not whole.valid(columns).all():
        fault = "a slot is not a configuration"
    elif is_overdrawn:
        fault = "a battery is overdrawn"
    elif incumbent.lifetime > incumbent.upper_bound * (1 + 1e-7):
        fault = "the schedule outlasts the bound"
    else:
        return slots, schedule
    raise SolverError(f"internal error: {fault}; please report it with the instance and the output of `colgen doctor`")


def _is_overdrawn(network: Network, spent: np.ndarray, awake: np.ndarray, time: float, lifetime: float) -> bool:
    """A schedule that is repeated for ever has only its harvest, or the mains."""
    battery, rates = network.battery[awake], network.instance.rates
    sleep, harvest = rates.sleep, rates.harvest
    if stand_ins := len(network.battery) - len(sleep):  # they only harvest
        sleep, harvest = np.append(sleep, np.zeros(stand_ins)), np.append(harvest, network.net_harvest[-stand_ins:])
    if time == math.inf:
        return bool((battery < math.inf).any())
    charge = battery if lifetime < math.inf else np.where(battery < math.inf, 0, battery)
    if np.count_nonzero(sleep) or np.count_nonzero(harvest):
        spent, charge = spent + sleep[awake] * time, charge + harvest[awake] * time
    return bool(np.count_nonzero(spent > charge * (1 + 1e-9)))


def _certificate(network: Network, whole: Subproblem, incumbent: Incumbent) -> Certificate | None:
    if incumbent.certificate is None:
        return None
    from colgen.lifetime.bounds.certificate import can_be_certified, to_certificate  # an easy case never loads it

    return to_certificate(network, incumbent.certificate) if can_be_certified(network, whole.problem) else None


def _prices(network: Network, incumbent: Incumbent) -> tuple[dict[str, float], dict[str, float]]:
    """Those of the batteries, and of the shares. A sensor that is left out at the bound needs none."""
    if network.instance.is_seasonal:
        return {}, {}
    prices, names, by_target = incumbent.prices, network.instance.arrays.sensor_ids, {}
    if not incumbent.budgets.steady:
        prices = np.where(incumbent.budgets.over(incumbent.upper_bound * (1 + OPTIMALITY_GAP)) >= 0, prices, 0)
    if len(prices) > len(names) or "min_share" in network.instance.rule_keys():
        from colgen.lifetime.stand_ins import real_prices

        prices, by_target = real_prices(network, prices) if incumbent.upper_bound < math.inf else (prices[:0], {})
    return {names[s]: float(prices[s]) for s in prices.nonzero()[0].tolist()}, by_target


def _of_real_sensors(network: Network, columns: Columns) -> tuple[Network, Columns]:
    """For their drains alone."""
    if (sensors := len(network.instance.sensors)) == network.problem.sensors:
        return network, columns
    from colgen.lifetime.stand_ins import WithStandIns

    assert isinstance(network, WithStandIns)
    (start, awake), is_real = columns.batteries, columns.batteries.items < sensors
    return network.real, Columns(Lists(starts(is_real)[start], awake[is_real]), columns.drain[is_real], columns.payload)


def to_result(
    network: Network,
    whole: Subproblem,
    incumbent: Incumbent,
    method: Method,
    period: float | None,
    rules: Sequence[Rule] = (),
) -> Result:
    """`rules` are those of a user's separator."""
    solvers = method.solvers
    with incumbent.timing("checking"):
        slots, schedule = _checked_slots(network, whole, incumbent)
    status, upper_bound = _status(incumbent), max(incumbent.upper_bound, incumbent.lifetime)
    if [(last.lifetime, last.upper_bound) for last in incumbent.rounds[-1:]] != [(incumbent.lifetime, upper_bound)]:
        incumbent.end_round("last")
    (prices, share_prices), (real, columns) = _prices(network, incumbent), _of_real_sensors(network, schedule.columns)
    result = Result(
        name=network.instance.name,
        status=status,
        lifetime=incumbent.lifetime,
        upper_bound=upper_bound,
        gap=relative_gap(incumbent.lifetime, upper_bound),
        schedule=slots,
        prices=prices,
        share_prices=share_prices,
        rules=list(rules),
        certificate=_certificate(network, whole, incumbent),
        unreachable_area=real.unreachable_area(),
        method=method.name,
        solver=solvers.name,
        solver_calls=solvers.calls,
        solver_seconds=solvers.seconds,
        proof=incumbent.proof,
        threads=method.threads,
        seed=method.seed,
        notes=list(solvers.notes),
        phases=dict(incumbent.phases),
        rounds=incumbent.rounds,
        seconds=incumbent.deadline.elapsed(),
        version=__version__,
        time_unit=network.instance.rates.time_unit,
    )
    if network.instance.is_seasonal:
        from colgen.lifetime.mixing.results import with_proof

        result = with_proof(result, network, incumbent)
    if status == "infeasible":
        result = replace(
            result, diagnosis=diagnose(real, result, incumbent.deadline), seconds=incumbent.deadline.elapsed()
        )
    return with_warnings(real, with_cycle(real, result, period, columns), columns)
