"""The instance: a network as its user describes it. The classes mirror the JSON format key for key."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from numpy.typing import ArrayLike

from colgen.argument_types import checked_fields

if TYPE_CHECKING:
    from colgen.network.arrays import Arrays

Point = tuple[float, float]
"""(x, y), or (longitude, latitude) in a geographic instance."""


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, repr_omit_defaults=True):
    """An immutable JSON object with a fixed set of keys."""

    def __init_subclass__(cls) -> None:
        if validate := vars(cls).get("__post_init__"):
            cls.__post_init__ = checked_fields(validate)  # type: ignore[attr-defined]


class Continuous(Record, frozen=True):
    """Lets a role use any fraction f of its range, at `idle_power + (power - idle_power) * f ** exponent`."""

    idle_power: float
    exponent: float = 2.0


class Role(Record, frozen=True, kw_only=True):
    """One thing that an awake sensor can do, and the battery that it spends on it per unit of time.

    `range` reaches targets without a kind, `senses` gives a range for each kind, and `covers` lists targets
    outright. With `fov` the role sees that many degrees around its `bearing` (clockwise from north, the +y axis),
    or around any one of `bearings` evenly spaced directions that start there.
    """

    range: float | None = None
    power: float
    covers: tuple[str, ...] | None = None
    senses: dict[str, float] | None = None
    fov: float | None = None
    bearing: float | None = None
    bearings: int | None = None
    continuous: Continuous | None = None
    meta: Any = None

    @property
    def longest_range(self) -> float:
        """The longest of its ranges over all kinds; 0 for a relay and for a role with `covers`."""
        return max([self.range or 0.0, *(self.senses or {}).values()])


class Node(Record, frozen=True):
    """Something with an id and, where it is needed, a position: x and y, or lat and lon. z is the height."""

    id: str
    x: float | None = None
    y: float | None = None
    z: float | None = None
    lat: float | None = None
    lon: float | None = None
    meta: Any = None


class Sink(Node, frozen=True):
    """A base station. It spends no battery."""


class Sensor(Node, frozen=True):
    """A sensor. Settings left out are the instance's. One on `mains` never runs out."""

    battery: float | None = None
    radio_range: float | None = None
    roles: tuple[Role, ...] | None = None
    mains: bool = False


class Target(Node, frozen=True):
    """A point to be watched by `degree` different sensors, for the phenomenon `kind`."""

    degree: int | None = None
    kind: str | None = None


class Obstacle(Record, frozen=True):
    """An open `wall` or a solid `polygon`, of unlimited height."""

    wall: tuple[Point, ...] | None = None
    polygon: tuple[Point, ...] | None = None
    blocks: Literal["both", "sensing", "radio"] = "both"
    meta: Any = None


class Area(Record, frozen=True, kw_only=True):
    """A `rectangle` (left, bottom, right, top) or `polygon`, with a target for each kind in every grid cell."""

    rectangle: tuple[float, float, float, float] | None = None
    polygon: tuple[Point, ...] | None = None
    spacing: float
    kinds: tuple[str, ...] | None = None


class Instance(Record, frozen=True, kw_only=True, dict=True):
    """A sensor network, validated when it is built. `docs/modelling.md` explains every key."""

    name: str = ""
    battery: float = 1.0
    radio_range: float | None = None
    degree: int = 1
    coverage: float = 1.0
    roles: tuple[Role, ...] | None = None
    sinks: tuple[Sink, ...] = ()
    sensors: tuple[Sensor, ...]
    targets: tuple[Target, ...] = ()
    area: Area | None = None
    links: tuple[tuple[str, str], ...] | None = None
    obstacles: tuple[Obstacle, ...] = ()
    meta: Any = None

    def __post_init__(self) -> None:
        from colgen.network.validation import validate

        # A caller's list could change later and leave `arrays` stale.
        for key in ("roles", "sinks", "sensors", "targets", "links", "obstacles"):
            if isinstance(getattr(self, key), list | Iterator):
                msgspec.structs.force_setattr(self, key, tuple(getattr(self, key)))
        validate(self)
        _ = self.arrays

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.counts()}>"

    def counts(self) -> str:
        """Such as "7 sensors, 3 targets, 1 sink"."""
        sizes = {"sensor": len(self.sensors), "target": len(self.arrays.target_ids), "sink": len(self.sinks)}
        return ", ".join(f"{size:,} {noun}{'s' * (size != 1)}" for noun, size in sizes.items())

    @cached_property
    def arrays(self) -> "Arrays":
        """The nodes as NumPy arrays, with defaults filled in, positions on a plane and the area as targets."""
        from colgen.network.arrays import tabulate

        return tabulate(self)

    def roles_of(self, sensor: Sensor) -> Sequence[Role]:
        """The list of roles that a schedule's role indexes refer to."""
        return (self.roles or ()) if sensor.roles is None else sensor.roles

    def replace(self, **changes: Any) -> "Instance":
        """A validated copy with some keys changed."""
        return Instance(**{**msgspec.structs.asdict(self), **changes})

    @staticmethod
    def from_arrays(
        sensors: ArrayLike,
        targets: ArrayLike | None = None,
        *,
        ranges: ArrayLike,
        powers: ArrayLike | None = None,
        sinks: ArrayLike | None = None,
        radio_range: ArrayLike | None = None,
        battery: ArrayLike = 1.0,
        degree: ArrayLike = 1,
        coverage: float = 1.0,
        name: str = "",
    ) -> "Instance":
        """Build an instance from positions, one row of two or three numbers for each node.

        Ids are s1, t1, b1 and so on. `targets` defaults to the sensors' positions and `powers` to
        `(range / largest range) ** 2`. `radio_range`, `battery` and `degree` take one value, or one for each node.
        `ranges` and `powers` take one row, with a value for each role, or such a row for each sensor.
        """
        from colgen.network.from_arrays import from_arrays

        return from_arrays(sensors, targets, ranges, powers, sinks, radio_range, battery, degree, coverage, name)
