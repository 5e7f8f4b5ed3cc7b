"""Random networks."""

import math
from typing import Literal, get_args

import numpy as np

from colgen.argument_types import checked
from colgen.errors import InputError
from colgen.network import limits, values
from colgen.network.from_arrays import disc_roles
from colgen.network.instance import Instance, Sensor, Sink, Target
from colgen.network.values import Allowed

Placement = Literal["uniform", "grid", "jittered", "clustered", "planned"]
Sinks = Literal["central", "corners", "none"]

_SINK_SITES: dict[str, list[tuple[float, float]]] = {
    "central": [(0.5, 0.5)],
    "corners": [(0, 0), (1, 0), (0, 1), (1, 1)],
    "none": [],
}


@checked
def generate(
    sensors: int = 100,
    targets: int | None = None,
    ranges: int = 2,
    *,
    side: float = 100.0,
    radio_range: float = 30.0,
    max_range: float = 20.0,
    exponent: float = 2.0,
    battery: float = 1.0,
    target_margin: float = 0.0,
    placement: Placement = "uniform",
    sinks: Sinks = "central",
    jitter: float = 0.25,
    clusters: int = 5,
    spread: float = 0.12,
    seed: int = 0,
    name: str | None = None,
) -> Instance:
    """Draw a network in a square. The defaults follow Castaño, Velasco, Rossi and Sevaux (2016).

    There are `ranges` evenly spaced ranges up to `max_range`, each at power `(range / max_range) ** exponent`.
    Targets (by default 0.3 for each sensor) are uniform and at least `target_margin` from the border. Sensors are
    uniform, at the centres of a grid's cells, moved from those by up to `jitter` cells along each axis, or normal
    around `clusters` centres with a deviation of `spread` sides. A planned field is scarce everywhere: its sensors
    are jittered in rows that span the square, and its targets also keep `max_range` from the border (at most a
    quarter of the side). The same arguments give the same network, and arguments that do not concern positions leave
    them alone. A draw may be infeasible.
    """
    Allowed(1, limits.MAX_SENSORS, whole=True).check(sensors, "sensors")
    targets = max(1, round(0.3 * sensors)) if targets is None else targets
    Allowed(1, limits.MAX_TARGETS, whole=True).check(targets, "targets")
    Allowed(1, 1000, whole=True).check(ranges, "ranges")
    Allowed(0, 2**128, whole=True).check(seed, "seed")
    Allowed(0, 100).check(exponent, "exponent")
    values.LENGTH.check(side, "side")
    values.LENGTH.check(max_range, "max_range")
    Allowed(0, side / 2).check(target_margin, "target_margin")
    for place, choice, choices in (("placement", placement, Placement), ("sinks", sinks, Sinks)):
        if choice not in get_args(choices):
            raise InputError(f"must be one of {', '.join(get_args(choices))}, not {values.shown(choice)}", place)

    if placement == "planned":  # a target near the border has fewer sensors, and would set the lifetime alone
        target_margin = max(target_margin, min(max_range, side / 4))
    for_sensors, for_targets = np.random.default_rng(seed).spawn(2)
    sensor_xy = side * _in_unit_square(placement, sensors, jitter, clusters, spread, for_sensors)
    target_xy = for_targets.uniform(target_margin, side - target_margin, (targets, 2))
    digits = 5 - math.floor(math.log10(side))  # short files, whatever the unit
    return Instance(
        name=f"{placement}-s{sensors}-t{targets}-r{ranges}-seed{seed}" if name is None else name,
        battery=battery,
        radio_range=radio_range,
        roles=disc_roles([max_range * step / ranges for step in range(1, ranges + 1)], exponent=exponent),
        sinks=tuple(Sink(f"b{i}", x * side, y * side) for i, (x, y) in enumerate(_SINK_SITES[sinks], 1)),
        sensors=tuple(Sensor(f"s{i}", x, y) for i, (x, y) in enumerate(sensor_xy.round(digits).tolist(), 1)),
        targets=tuple(Target(f"t{i}", x, y) for i, (x, y) in enumerate(target_xy.round(digits).tolist(), 1)),
    )


def _in_unit_square(
    placement: Placement, count: int, jitter: float, clusters: int, spread: float, random: np.random.Generator
) -> np.ndarray:
    Allowed(0, 0.5).check(jitter, "jitter")
    values.COUNT.check(clusters, "clusters")
    Allowed(0, 10).check(spread, "spread")
    if placement == "uniform":
        return random.random((count, 2))
    if placement == "clustered":
        points = random.normal(random.random((clusters, 2))[np.arange(count) % clusters], spread)
        return 1 - np.abs(1 - points % 2)  # mirrored at the border, where clipping would pile sensors up
    if placement == "planned":
        return _in_full_rows(count, random.uniform(-jitter, jitter, (count, 2)))
    columns = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), columns)[::-1]) + 0.5
    if placement == "jittered":
        cells += random.uniform(-jitter, jitter, (count, 2))
    return cells / (columns, math.ceil(count / columns))


def _in_full_rows(count: int, shifts: np.ndarray) -> np.ndarray:
    """Cells of equal area that tile the square, whatever the count. A grid's last row may be partly empty."""
    rows = round(math.sqrt(count))
    first = np.arange(rows + 1) * count // rows
    row = np.repeat(np.arange(rows), np.diff(first))
    length, (across, up) = np.diff(first)[row], (0.5 + shifts).T
    return np.column_stack([(np.arange(count) - first[row] + across) / length, (first[row] + up * length) / count])
