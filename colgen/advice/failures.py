"""The sensors and sinks whose loss costs most.

A schedule without some sensor's slots survives that sensor's loss. So every schedule found on the way gives every
sensor a lower bound on the lifetime without it, and one whose bound is above the worst so far needs no solve.
"""

import math
from collections.abc import Callable

import msgspec
import numpy as np

from colgen.advice.consistency import checked_view, price_array, refuse_separated, share_within_harvest, with_failures
from colgen.advice.explain.phrases import named
from colgen.advice.variants import PROVED, VariantSolver, found_lifetime, stop_sentences
from colgen.argument_types import checked
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network
from colgen.network.instance import Instance
from colgen.network.values import COUNT

ROUNDING = 1e-9  # by this share, the durations may fall short of the lifetime


class Failure(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a solve found for the network without this sensor, or this sink, from the start."""

    sensor: str
    status: str
    lifetime: float
    upper_bound: float
    is_sink: bool = False


class FailureRanking(msgspec.Struct, frozen=True, kw_only=True):
    """The worst losses first. If `status` is "complete", no other loss costs more than the last one's."""

    status: str
    lifetime: float
    failures: list[Failure]
    solves: int
    sentences: list[str]


@checked
def rank_failures(
    instance: Instance,
    result: Result,
    count: int = 5,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    sinks: bool = False,
) -> FailureRanking:
    """The `count` sensors whose loss shortens the lifetime most, or fewer if the others cost nothing.

    With `sinks`, these are ranked among them, where there are several. A lone sink only gets a sentence.
    """
    COUNT.check(count, "the number of failures")
    refuse_separated(result, "ranking the failures")
    solver = VariantSolver(time_limit, threads, seed, progress)
    tried: dict[int, Result] = {}
    names = [*instance.arrays.sensor_ids, *(instance.arrays.sink_ids if sinks and len(instance.sinks) > 1 else ())]
    with solver.until_stopped():
        solver.check_clock()
        network = checked_view(instance, result, solver.deadline).network
        result = solver.finish(instance, result, "the whole network")
        _search(network, result, names, count, solver, tried)
        solver.check_clock()
    harmful = [s for s in tried if tried[s].upper_bound < result.lifetime * (1 - OPTIMALITY_GAP)]
    worst = sorted(harmful, key=lambda s: (tried[s].upper_bound, s))[:count]
    failures = [
        Failure(names[s], tried[s].status, tried[s].lifetime, tried[s].upper_bound, s >= len(instance.sensors))
        for s in worst
    ]
    ranked = "sensor or sink" if len(names) > len(instance.sensors) else "sensor"
    sentences = _sentences(result, failures, count, solver.status, ranked)
    if sinks and len(instance.sinks) == 1 and result.schedule and all(slot.roles for slot in result.schedule):
        sentences.append(
            f"All data goes to the only sink, {named(instance.arrays.sink_ids)}, so its loss ends the job."
        )
    sentences += stop_sentences(solver.status)
    return FailureRanking(
        status=solver.status, lifetime=result.lifetime, failures=failures, solves=solver.solves, sentences=sentences
    )


def _search(
    network: Network, base: Result, names: list[str], count: int, solver: VariantSolver, tried: dict[int, Result]
) -> None:
    """`names` are the sensors, and then any sinks. Each sink is solved for, and before the sensors."""
    prices, sinks = price_array(network, base), len(names) - len(network.battery)
    least_loss = np.append(prices * np.where(prices > 0, network.battery, 0), np.full(sinks, math.inf))
    lower = np.pad(_time_asleep(network, base), (0, sinks))
    pending = np.ones(len(names), bool)
    while True:
        uppers = sorted([base.lifetime] * count + [found.upper_bound for found in tried.values()])
        candidates = np.flatnonzero(pending & (lower < uppers[count - 1] * (1 - 2 * OPTIMALITY_GAP)))
        listed = [s for s in tried if pending[s] and tried[s].upper_bound <= uppers[count - 1]]
        if not len(candidates) and not listed:
            return
        # New sensors come before long proofs, and the dearest first: their losses rule out most others.
        sensor = min(
            [*candidates.tolist(), *listed], key=lambda s: (s in tried, 0 if s in tried else -least_loss[s], lower[s])
        )
        without, label = with_failures(network.instance, {names[sensor]}), f"without {named([names[sensor]])}"
        again = sensor in tried
        found = solver.solve(without, tried[sensor], label) if again else solver.solve_briefly(without, base, label)
        if not again or found.upper_bound <= tried[sensor].upper_bound or found.status in PROVED:
            tried[sensor] = found
        pending[sensor] = not again and found.status not in PROVED
        lower = np.maximum(lower, np.pad(_time_asleep(network, found), (0, sinks)))


def _time_asleep(network: Network, result: Result) -> np.ndarray:
    """For each sensor, how long the slots in which it sleeps can run alone."""
    view = ScheduleView(network, result.schedule)
    awake = view.time_in(view.awake)
    # Some slots alone need not keep the shares, and would move into other seasons.
    if result.lifetime == math.inf or network.instance.arrays.min_share.any() or network.instance.is_seasonal:
        return np.where(awake > 0, 0.0, result.lifetime)
    asleep = np.maximum(result.lifetime * (1 - ROUNDING) - awake, 0)
    return np.where(awake > 0, asleep * share_within_harvest(network.instance, awake, awake > 0), result.lifetime)


def _sentences(base: Result, failures: list[Failure], count: int, status: str, ranked: str) -> list[str]:
    if base.status == "infeasible":
        return ["The network is infeasible already, so there are no failures to rank."]
    sentences = []
    for failure in failures:
        outcome = (
            f"the lifetime is {found_lifetime(failure.status, failure.lifetime, failure.upper_bound, base.time_unit)}"
        )
        if failure.status == "infeasible":
            outcome = "the network cannot do its job at all"
        elif failure.status == base.status == "optimal" and base.lifetime < math.inf:
            outcome += f" ({100 * (1 - failure.lifetime / base.lifetime):.3g}% less)"
        sentences.append(f"Without {'the sink ' * failure.is_sink}{named([failure.sensor])}, {outcome}.")
    if status == "complete" and len(failures) < count:
        sentences.append(f"The loss of any {'other ' if failures else ''}single {ranked} costs nothing.")
    return sentences
