"""A schedule within the limits, for when there is no time even to read the slots."""

import math

import msgspec
import numpy as np

from colgen.advice.consistency import share_within_harvest
from colgen.documents.result import Result, Slot
from colgen.network.instance import Instance


def longest_slots(instance: Instance, result: Result, shortest: float, count: int | None) -> list[Slot]:
    """The longest slots in their order. It never looks at what they spend."""
    durations = np.array([slot.duration for slot in result.schedule])
    order = np.argsort(-durations, kind="stable")
    if len(order[:count]) == len(order) and durations.min() >= shortest:
        return result.schedule
    if result.lifetime == math.inf or instance.arrays.min_share.any() or instance.is_seasonal:
        return []
    dropped = durations.sum() - durations[order].cumsum()[:count]
    shares = share_within_harvest(instance, np.maximum(dropped, 0))
    scaled = durations[order[:count]] * shares
    if not len(fitting := np.flatnonzero((scaled >= shortest) & (scaled > 0))):
        return []
    kept, share = np.sort(order[: fitting[-1] + 1]).tolist(), shares[fitting[-1]]
    return [msgspec.structs.replace(result.schedule[i], duration=float(durations[i] * share)) for i in kept]
