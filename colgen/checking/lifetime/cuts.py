"""Separator cuts for the checker's model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.checking.lifetime.core import Core, Demand
from colgen.checking.scene import spread

_MOST_CUTS = 200  # from one solution at one level
_LEVELS = (1e-6, 0.1, 0.25, 0.45)  # in a fractional solution, sensors less awake than a level count as asleep


class Cut(NamedTuple):
    """A demand that is met has its whole degree from `direct` options, or has one of the `gates` options chosen.

    The gates are the options of a separator: sensors without which the demand's other sensors reach no sink.
    """

    demand: int
    direct: np.ndarray
    gates: np.ndarray


def separator_cuts(core: Core, values: np.ndarray, integral: bool) -> Iterator[Cut]:
    """Cuts that a solution breaks. An integral one that owes a demand to a cut-off sensor always gets one."""
    chosen, met = values[: len(core.cost)], values[len(core.cost) :]
    awake = np.bincount(core.owner, chosen, len(core.sensors))
    for level in (0.5,) if integral else _LEVELS:
        passable = core.free | (awake > level)
        connected = core.radio.connected(passable)
        rim = ~passable & (core.radio.at_sink | (core.radio.sends @ connected))
        counted, found = chosen * connected[core.owner], 0
        for number, demand in enumerate(core.demands):
            wanted = demand.degree * (met[number] - 1e-3)
            if found >= _MOST_CUTS or counted[demand.options].sum() >= wanted:
                continue
            able, leaned_on = _owners(core, demand.options), _owners(core, demand.options[chosen[demand.options] > 0])
            # One separator as near the target as it can be, and one as near the sinks.
            for sources, barrier in ((leaned_on & ~connected, ~passable), (able & ~connected, rim)):
                cut = _minimal_cut(core, number, demand, sources, barrier)
                if chosen[cut.direct].sum() + demand.degree * chosen[cut.gates].sum() < wanted:
                    found += 1
                    yield cut


def _owners(core: Core, options: np.ndarray) -> np.ndarray:
    return np.bincount(core.owner[options], minlength=len(core.sensors)) > 0


def _minimal_cut(core: Core, number: int, demand: Demand, sources: np.ndarray, barrier: np.ndarray) -> Cut:
    """Keep those of the barrier's sensors that the sources reach and that lead on to a sink."""
    radio = core.radio
    separator = barrier & (radio.hears @ spread(radio.sends, sources, ~barrier))
    beyond = radio.connected(~separator)
    separator &= radio.at_sink | (radio.sends @ beyond)
    return Cut(number, demand.options[beyond[core.owner[demand.options]]], np.flatnonzero(separator[core.owner]))
