"""Between the solver's option numbers and the schedule's slots."""

import numpy as np

from colgen.documents.result import Slot
from colgen.network.compiled import Network
from pricing.configurations import Configurations
from pricing.support.sparse import as_lists


def to_slots(network: Network, columns: Configurations, durations: np.ndarray) -> list[Slot]:
    table, names = network.options, network.instance.arrays.sensor_ids
    options = np.sort(columns.owners().astype(np.int64) << 32 | columns.items) & 0xFFFFFFFF
    ids, roles = [names[s] for s in table.sensor[options].tolist()], table.role[options].tolist()
    start = columns.start.tolist()
    slots = [
        Slot(duration, dict(zip(ids[first:end], roles[first:end], strict=True)))
        for duration, first, end in zip(durations.tolist(), start, start[1:], strict=False)
    ]
    for key, values in (("bearing", table.bearing[options]), ("range", table.range[options])):
        chosen = np.flatnonzero(~np.isnan(values))
        for entry, slot in zip(chosen, np.searchsorted(columns.start, chosen, "right") - 1, strict=True):
            slots[slot].settings.setdefault(ids[entry], {})[key] = float(values[entry])
    return slots


def to_slot(network: Network, options: np.ndarray, duration: float) -> Slot:
    return to_slots(network, as_lists([options]), np.array([duration], float))[0]


def to_options(network: Network, slot: Slot) -> np.ndarray:
    """The slot's options. Sensors and roles that the network does not have are left out."""
    table, first, number = network.options, network.problem.first_option, network.sensor_numbers
    options = []
    for name, role in slot.roles.items():
        if name not in number:
            continue
        low, high = first[number[name]], first[number[name] + 1]
        settings = slot.settings.get(name)
        if settings is None and 0 <= role < high - low and table.role[low + role] == role:
            options.append(low + role)
            continue
        miss = np.where(table.role[low:high] == role, 0.0, np.inf)
        for key, values in (("bearing", table.bearing), ("range", table.range)):
            miss += np.nan_to_num(np.abs(values[low:high] - (settings or {}).get(key, np.nan)))
        if miss.min() < np.inf:
            options.append(low + int(miss.argmin()))
    return np.array(options, np.uint32)
