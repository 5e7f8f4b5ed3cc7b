"""The keys of an instance, from NumPy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colgen.errors import InputError
from colgen.network import limits, values
from colgen.network.records import Role, Sensor, Sink, Target


def keys_from_arrays(
    sensors: ArrayLike,
    targets: ArrayLike | None,
    ranges: ArrayLike,
    powers: ArrayLike | None,
    sinks: ArrayLike | None,
    radio_range: ArrayLike | None,
    battery: ArrayLike,
    degree: ArrayLike,
) -> dict[str, Any]:
    """See `Instance.from_arrays`."""
    sensor_rows = position_rows(sensors, "sensors")
    target_rows = sensor_rows if targets is None else position_rows(targets, "targets", limits.MAX_TARGETS)
    sink_rows = [] if sinks is None else position_rows(sinks, "sinks")
    if len({len(rows[0]) for rows in (sensor_rows, target_rows, sink_rows) if rows}) > 1:
        raise InputError("sensors, targets and sinks must all have two coordinates, or all three")
    shared: dict[str, Any] = {}
    batteries = _one_or_each(battery, len(sensor_rows), "battery", shared)
    radios = _one_or_each(radio_range, len(sensor_rows), "radio_range", shared)
    degrees = _one_or_each(degree, len(target_rows), "degree", shared)
    own_roles = _roles_of_each(ranges, powers, len(sensor_rows), shared)
    return dict(
        sinks=tuple(Sink(f"b{i + 1}", *row) for i, row in enumerate(sink_rows)),
        sensors=tuple(
            Sensor(f"s{i + 1}", **_axes(row), battery=batteries[i], radio_range=radios[i], roles=own_roles[i])
            for i, row in enumerate(sensor_rows)
        ),
        targets=tuple(Target(f"t{i + 1}", **_axes(row), degree=degrees[i]) for i, row in enumerate(target_rows)),
        **shared,
    )


def disc_roles(ranges: ArrayLike, powers: ArrayLike | None = None, exponent: float = 2.0) -> tuple[Role, ...]:
    """A role for each range. Without `powers`, power is `(range / largest range) ** exponent`."""
    reaches = _flat(ranges, "ranges")
    if not reaches:
        raise InputError("there must be at least one range", "ranges")
    for reach in reaches:
        values.RANGE.check(reach, "ranges")
    if powers is None and 0 in reaches:
        raise InputError("a range of 0 is a relay, whose power cannot be guessed; give the powers too", "ranges")
    if powers is None:
        largest = max(reaches)
        powers = [(reach / largest) ** exponent for reach in reaches]
    costs = _flat(powers, "powers")
    if len(costs) != len(reaches):
        raise InputError(f"there are {len(reaches)} ranges but {len(costs)} powers", "powers")
    for cost in costs:
        values.POWER.check(cost, "powers")
    return tuple(Role(range=reach, power=cost) for reach, cost in zip(reaches, costs, strict=True))


def _roles_of_each(
    ranges: ArrayLike, powers: ArrayLike | None, count: int, shared: dict[str, Any]
) -> Sequence[tuple[Role, ...] | None]:
    """Each sensor's own roles, where `ranges` or `powers` has a row for each. Otherwise they go into `shared`."""
    given = {"ranges": ranges} if powers is None else {"ranges": ranges, "powers": powers}
    tables = {key: np.atleast_2d(_numbers(value, key)) for key, value in given.items()}
    for key, table in tables.items():
        if table.ndim > 2 or len(table) not in (1, count):
            raise InputError(f"must be one row, or a row for each of the {count} sensors, not shape {table.shape}", key)
    if all(len(table) == 1 for table in tables.values()):
        shared["roles"] = disc_roles(ranges, powers)
        return [None] * count
    width = tables["ranges"].shape[1]
    if powers is not None and tables["powers"].shape[1] != width:
        raise InputError(f"each sensor has {width} ranges but {tables['powers'].shape[1]} powers", "powers")
    flat = {key: np.broadcast_to(table, (count, width)).ravel() for key, table in tables.items()}
    roles = disc_roles(flat["ranges"], flat.get("powers"))
    return [roles[i * width : (i + 1) * width] for i in range(count)]


def _flat(given: ArrayLike, place: str) -> list[float]:
    array = np.atleast_2d(_numbers(given, place))
    if array.ndim > 2 or len(array) > 1:
        raise InputError(f"must be one row of numbers, one for each role, not shape {array.shape}", place)
    return array.ravel().tolist()


def _axes(row: list[float]) -> dict[str, Any]:
    return dict(zip("xyz", row, strict=False))


def _numbers(given: Any, place: str) -> np.ndarray:
    if given is None:
        raise InputError("must be an array of numbers, not None", place)
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise TypeError
        return np.asarray(given, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be an array of numbers, with rows of equal length", place) from None


def position_rows(given: ArrayLike, place: str, limit: int = limits.MAX_SENSORS) -> list[list[float]]:
    array = np.atleast_2d(_numbers(given, place))
    if not array.size and len(array) <= 1:
        return []
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"must have a row of two or three coordinates for each node, not shape {array.shape}", place)
    limits.check_limit(len(array), limit, place, place)
    return array.tolist()


def _one_or_each(given: ArrayLike | None, count: int, key: str, shared: dict[str, Any]) -> Sequence[Any]:
    """Each node's own value. A single value goes into `shared` instead."""
    if given is None:
        return [None] * count
    array = _numbers(given, key)
    if array.shape not in ((), (count,)):
        raise InputError(f"must be one value or {count} values, not shape {array.shape}", key)
    numbers = [int(n) if key == "degree" and n.is_integer() else n for n in array.ravel().tolist()]
    if array.ndim:
        return numbers
    shared[key] = numbers[0]
    return [None] * count
