"""Warnings about what the model leaves out, where that changes the answer for this network."""

import math
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from colgen.documents.display.wording import duration_text, printable, some_names
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.lifetime.usage.spending import emptied_at, mixes_in, overdrawn_at, schedule_of
from colgen.network.compiled import Network
from pricing.columns import Columns
from pricing.presolve import hops_to_sink

if TYPE_CHECKING:
    from colgen.lifetime.seasons.charges import Charges

MIXED_FINELY = (
    "With seasons, the slots of a mix must take turns in short cycles. Run once in this order, they may empty a "
    "battery early. Choose a period with --cycle, and try it with `colgen replay`."
)
NO_RESERVE = 1e-4  # of a sensor's highest charge
COARSE_SPACING = 0.5  # as a share of the shortest sensing range


def with_warnings(network: Network, result: Result, columns: Columns | None = None) -> Result:
    """`columns` are as in `schedule_of`."""
    found = [_coarse_area(network)]
    if network.instance.seasons and result.schedule:
        result, without_reserve = _with_seasons(network, result, columns)
        found.insert(0, without_reserve)
    if np.count_nonzero(network.net_harvest) or network.instance.is_seasonal:
        found = [_left_out(network, result), harvest_too_late(network, result, columns), *found]
    warnings = [warning for warning in found if warning]
    return msgspec.structs.replace(result, warnings=warnings, with_retries=_with_retries(network, result))


def _with_seasons(network: Network, result: Result, columns: Columns | None) -> tuple[Result, str | None]:
    """With its lowest charges, and a warning if some leave no reserve. Slots without a season are one mix."""
    from colgen.lifetime.seasons.charges import mean_charges

    slots = [msgspec.structs.replace(slot, season=0) if slot.season is None else slot for slot in result.schedule]
    result = msgspec.structs.replace(result, schedule=slots, lowest_charges={})
    if any(slot.duration == math.inf for slot in slots):
        return result, None
    charges = mean_charges(network, result, schedule_of(network, result, columns))
    names, by_charge = network.instance.arrays.sensor_ids, np.argsort(charges.lowest, kind="stable")
    listed = by_charge[(~charges.is_left_out & (network.battery < math.inf))[by_charge]]
    lowest = {names[s]: max(float(charges.lowest[s]), 0.0) for s in listed.tolist()}
    return msgspec.structs.replace(result, lowest_charges=lowest), _without_reserve(network, result, charges)


def _without_reserve(network: Network, result: Result, charges: "Charges") -> str | None:
    names, dips = network.instance.arrays.sensor_ids, result.cycle.dips if result.cycle else {}
    awake, dip = (
        {name for slot in result.schedule for name in slot.roles},
        np.array([dips.get(name, 0.0) for name in names]),
    )
    is_low = charges.trough < np.maximum(dip, NO_RESERVE * charges.highest)
    if not len(low := np.flatnonzero(is_low & np.array([name in awake for name in names]))):
        return None
    low = low[np.argsort(charges.trough_at[low], kind="stable")]
    left = "less charge than the dip of a cycle" if (charges.trough < dip)[low].all() else "very little charge"
    when = duration_text(float(charges.trough_at[low[0]]), result.time_unit, 4)
    return (
        f"A season ends with {left} in {_sensors(network, low)}{', the first' * (len(low) > 1)} after {when}. "
        "The network may fail then, before its end. To keep a reserve, solve with less battery and capacity."
    )


def _with_retries(network: Network, result: Result) -> dict[str, float | None]:
    traffic = network.instance.traffic
    if traffic is None or traffic.retries or not result.schedule or not network.instance.delivery:
        return {}
    from colgen.lifetime.usage.retries import retry_lifetimes

    return retry_lifetimes(network, result)


def _sensors(network: Network, numbers: np.ndarray) -> str:
    names = [printable(network.instance.arrays.sensor_ids[s]) for s in numbers.tolist()]
    return f"sensor{'s' * (len(names) > 1)} {some_names(names)}"


def _left_out(network: Network, result: Result) -> str | None:
    end = result.upper_bound if result.upper_bound < math.inf else result.lifetime
    if network.instance.always_on or not 0 < end < math.inf or not network.instance.rates.sleep.any():
        return None
    is_emptied = emptied_at(network) < end * (1 + OPTIMALITY_GAP)
    if not len(emptied := np.flatnonzero(is_emptied & (hops_to_sink(network.problem, network.alive) > 0))):
        return None
    them = "them" if len(emptied) > 1 else "it"
    return (
        f"The model leaves out {_sensors(network, emptied)} from any schedule longer than the bound, as sleep alone "
        f"would empty {them} before the end. The proof covers only schedules in which no sensor that is used runs "
        f"empty early. Using {them} first may last longer."
    )


def harvest_too_late(network: Network, result: Result, columns: Columns | None) -> str | None:
    """A schedule with a cycle has a sentence of its own about its dips."""
    if network.instance.is_seasonal:
        is_mixed = any(slots.stop - slots.start > 1 for slots in mixes_in(result.schedule))
        return MIXED_FINELY if is_mixed and not result.cycle else None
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
