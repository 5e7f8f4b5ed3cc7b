"""Between the solver's option numbers and the schedule's slots."""

import math
from itertools import islice
from numbers import Real

import msgspec
import numpy as np

from colgen.documents.duties import Duty
from colgen.documents.result import Slot
from colgen.network.compiled import Network
from pricing.configurations import Configurations
from pricing.support.sparse import INDEX, as_lists


def to_slots(network: Network, columns: Configurations, durations: np.ndarray) -> list[Slot]:
    if network.instance.active_sinks or network.problem.options > len(network.options.role):
        return _with_sinks(network, columns, durations)
    return _plain_slots(network, columns, durations)


def _with_sinks(network: Network, columns: Configurations, durations: np.ndarray) -> list[Slot]:
    """Stand-ins are left out. The sinks in use are those whose stand-ins are awake, or else some that will do."""
    from colgen.lifetime.stand_ins import WithStandIns, with_stand_ins

    extended = network if isinstance(network, WithStandIns) else with_stand_ins(network)
    names, first = network.instance.arrays.sink_ids, len(network.options.role)
    real = extended.without_stand_ins(columns) if isinstance(extended, WithStandIns) else columns
    slots = _plain_slots(network, real, durations)
    for i, slot in enumerate(slots if network.instance.active_sinks else []):
        sinks = list(range(len(names)))
        if isinstance(extended, WithStandIns) and extended.sinks:
            awake = [sink for sink in sinks if first + sink in columns.of(i)]
            sinks = awake or extended.serving_sinks(real.of(i)) or []
        msgspec.structs.force_setattr(slot, "sinks", [names[sink] for sink in sinks])
    return slots


def _plain_slots(network: Network, columns: Configurations, durations: np.ndarray) -> list[Slot]:
    table, names = network.options, network.instance.arrays.sensor_ids
    options = np.sort(columns.owners().astype(np.int64) << 32 | columns.items) & 0xFFFFFFFF
    ids = [names[s] for s in table.sensor.take(options).tolist()]
    entries = zip(ids, table.role.take(options).tolist(), strict=True)
    slots = [
        Slot(duration, dict(islice(entries, size)))
        for duration, size in zip(durations.tolist(), columns.sizes().tolist(), strict=True)
    ]
    for key, values in (("bearing", table.bearing.take(options)), ("range", table.range.take(options))):
        chosen = np.isfinite(values).nonzero()[0]
        if len(chosen):
            owners = columns.start.searchsorted(chosen, "right") - 1
            for entry, slot, value in zip(chosen.tolist(), owners.tolist(), values[chosen].tolist(), strict=True):
                slots[slot].settings.setdefault(ids[entry], {})[key] = value
    return slots


def to_slot(network: Network, options: np.ndarray, duration: float) -> Slot:
    return to_slots(network, as_lists([options]), np.array([duration], float))[0]


def to_options(network: Network, slot: Slot) -> np.ndarray:
    """The slot's options. Sensors and roles that the network does not have are left out."""
    found = (option_of(network, Duty(name, role, slot.settings.get(name, {})))[0] for name, role in slot.roles.items())
    return np.array([option for option in found if option >= 0], INDEX)


def option_of(network: Network, duty: Duty) -> tuple[int, bool]:
    """The option of the duty's role with the nearest settings, or -1. Also whether it is the duty to the letter."""
    (name, role, settings), table, nearest = duty, network.options, (math.inf, -1)
    sensor, are_numbers = network.sensor_numbers.get(name), all(isinstance(each, Real) for each in settings.values())
    if sensor is None or not isinstance(role, int | np.integer) or not are_numbers:
        return -1, False
    for option in range(*network.problem.first_option[sensor : sensor + 2].tolist()):
        if table.role.item(option) == role:
            own = ("bearing", table.bearing.item(option)), ("range", table.range.item(option))
            if settings == (chosen := {key: value for key, value in own if not math.isnan(value)}):
                return option, type(role) is int
            nearest = min(
                nearest, (sum(abs(value - settings.get(key, value)) for key, value in chosen.items()), option)
            )
    return nearest[1], False
