"""Warnings about what the model leaves out, where that changes the answer for this network."""

import math

import msgspec
import numpy as np

from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.documents.wording import duration_text, printable, some_names
from colgen.lifetime.usage.spending import overdrawn_at
from colgen.network.compiled import Network
from pricing.columns import Columns
from pricing.presolve import hops_to_sink

COARSE_SPACING = 0.5  # as a share of the shortest sensing range


def with_warnings(network: Network, result: Result, columns: Columns | None = None) -> Result:
    """`columns` are as in `schedule_of`."""
    found = [_coarse_area(network)]
    if np.count_nonzero(network.net_harvest):
        found = [_left_out(network, result), harvest_too_late(network, result, columns), *found]
    warnings = [warning for warning in found if warning]
    return msgspec.structs.replace(result, warnings=warnings, with_retries=_with_retries(network, result))


def _with_retries(network: Network, result: Result) -> dict[str, float | None]:
    traffic, links = network.instance.traffic, network.instance.links
    if traffic is None or traffic.retries or not result.schedule or 3 not in map(len, links or ()):
        return {}
    from colgen.lifetime.usage.retries import retry_lifetimes

    return retry_lifetimes(network, result)


def _sensors(network: Network, numbers: np.ndarray) -> str:
    names = [printable(network.instance.arrays.sensor_ids[s]) for s in numbers.tolist()]
    return f"sensor{'s' * (len(names) > 1)} {some_names(names)}"


def _left_out(network: Network, result: Result) -> str | None:
    net, end = network.instance.rates.net_harvest, result.upper_bound
    end = end if end < math.inf else result.lifetime
    if network.instance.always_on or not 0 < end < math.inf or not (net < 0).any():
        return None
    emptied = network.battery + net * end * (1 + OPTIMALITY_GAP) < 0
    if not len(emptied := np.flatnonzero(emptied & (hops_to_sink(network.problem, network.alive) > 0))):
        return None
    them = "them" if len(emptied) > 1 else "it"
    return (
        f"The model leaves out {_sensors(network, emptied)} from any schedule longer than the bound, as sleep alone "
        f"would empty {them} before the end. The proof covers only schedules in which no sensor that is used runs "
        f"empty early. Using {them} first may last longer."
    )


def harvest_too_late(network: Network, result: Result, columns: Columns | None) -> str | None:
    """A schedule with a cycle has a sentence of its own about its dips."""
    if result.cycle or (times := overdrawn_at(network, result, columns)).min() == math.inf:
        return None
    short = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    others = f"It empties {_sensors(network, short[1:])} too. " if len(short) > 1 else ""
    return (
        f"Run once in this order, the schedule empties {_sensors(network, short[:1])} after "
        f"{duration_text(float(times.min()), result.time_unit, 4)}, as it spends harvest that has not come in yet. "
        f"{others}Repeat it in short cycles with --cycle."
    )


def _coarse_area(network: Network) -> str | None:
    instance = network.instance
    if instance.area is None:
        return None
    ranges = {role.longest_range for sensor in instance.sensors for role in instance.roles_of(sensor)} - {0.0}
    if instance.area.spacing <= COARSE_SPACING * min(ranges, default=math.inf):
        return None
    return (
        f"Only the area's points are covered, and their spacing of {instance.area.spacing:g} is coarse for a sensing "
        f"range of {min(ranges):g}. Places between them may go unwatched; a smaller spacing narrows such holes."
    )
