"""The records that describe a network. They mirror the JSON format key for key."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import msgspec

from colgen.argument_types import checked_fields

Point = tuple[float, float]
"""(x, y), or (longitude, latitude) in a geographic instance."""

Retries = Literal["one-way", "acknowledged"]

if TYPE_CHECKING:
    Link = tuple[str, str] | tuple[str, str, float]
else:  # msgspec decodes no union of tuples, so it is given this, which `rated_links` turns into one of those

    class Link(NamedTuple):
        """A one-way radio link and, if it was measured, the share of its packets that arrive."""

        sender: str
        receiver: str
        delivery: float | None = None


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, repr_omit_defaults=True):
    """An immutable JSON object with a fixed set of keys."""

    def __init_subclass__(cls) -> None:
        if validate := vars(cls).get("__post_init__"):
            cls.__post_init__ = checked_fields(validate)  # type: ignore[attr-defined]


class Continuous(Record, frozen=True):
    """Lets a role use any fraction f of its range, at `idle_power + (power - idle_power) * f ** exponent`."""

    idle_power: float
    exponent: float = 2.0


class Detection(Record, frozen=True, kw_only=True):
    """Within its range, a role detects at the distance d with the chance `exp(-decay * max(d - certain, 0))`."""

    certain: float = 0.0
    decay: float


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
    rate: float = 0.0  # bits produced in each unit of a result's time
    detection: Detection | None = None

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
    """A sensor. Settings left out are the instance's. One on `mains` never runs out.

    `battery` is its charge at the start, and `capacity` the most that its cell holds.
    """

    battery: float | None = None
    radio_range: float | None = None
    roles: tuple[Role, ...] | None = None
    mains: bool = False
    sleep_power: float | None = None
    harvest: float | None = None
    capacity: float | None = None
    full_battery: float | None = None  # what 100% stands for, where there is no capacity; it limits nothing


class Target(Node, frozen=True):
    """A point to be watched by `degree` different sensors, for the phenomenon `kind`."""

    degree: int | None = None
    kind: str | None = None
    critical: bool = False  # puts it under the rule that limits how long one sensor may watch it
    min_share: float | None = None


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


class Units(Record, frozen=True, kw_only=True):
    """What the bare numbers are in. `voltage`, in volts, joins a charge to watts or an energy to amperes."""

    battery: str | None = None
    power: str | None = None
    length: str | None = None
    voltage: float | None = None


class Clusters(Record, frozen=True, kw_only=True):
    """A head pays `aggregate` for each bit that it gets or produces, and draws `head_power` besides its role's."""

    aggregate: float = 0.0
    head_power: float = 0.0


class Traffic(Record, frozen=True, kw_only=True):
    """What a bit costs, in the batteries' unit.

    Its sender pays `send` and the largest `coefficient * distance ** exponent` of the rows of `amplifier`.
    With `retries`, a bit is sent and received 1/q times over a link whose delivery rate is q. If they are
    "acknowledged", q is multiplied by the rate of the way back.
    """

    send: float = 0.0
    amplifier: tuple[tuple[float, float], ...] = ()
    receive: float = 0.0
    clusters: Clusters | None = None
    retries: Retries | None = None


class Rule(Record, frozen=True, kw_only=True):
    """In every slot, the weights of the awake `sensors` add up to at least `at_least` and at most `at_most`.

    A list gives each sensor the weight 1, and None means all sensors. With `roles`, a sensor counts only while it has
    one of these role indexes.
    """

    sensors: tuple[str, ...] | dict[str, float] | None = None
    roles: tuple[int, ...] | None = None
    at_least: float | None = None
    at_most: float | None = None
    meta: Any = None

    def __post_init__(self) -> None:
        # Copies, since a caller's own collection could change later.
        for key in ("sensors", "roles"):
            given = getattr(self, key)
            if isinstance(given, Mapping):
                msgspec.structs.force_setattr(self, key, dict(given))
            elif isinstance(given, Iterable) and not isinstance(given, str):
                ordered = sorted(given, key=str) if isinstance(given, set | frozenset) else given
                msgspec.structs.force_setattr(self, key, tuple(ordered))


class Barrier(Record, frozen=True, kw_only=True):
    """Every walk over the area's points, from the line `from_` to the line `to`, must be sensed by `degree` sensors.

    With `detection`, it must meet a point that is detected with the instance's `confidence`, as a target would be.
    """

    area: Area
    from_: tuple[Point, ...] = msgspec.field(name="from")
    to: tuple[Point, ...]
    degree: int = 1
    meta: Any = None


class InstanceKeys(Record, frozen=True, kw_only=True):
    """The keys of an instance, not yet validated."""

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
    origin: Point | None = None  # on the globe, where areas are laid out from; by default the nodes' centre
    links: tuple[Link, ...] | None = None
    obstacles: tuple[Obstacle, ...] = ()
    units: Units | None = None
    sleep_power: float = 0.0
    harvest: float = 0.0
    always_on: bool = False
    traffic: Traffic | None = None
    rules: tuple[Rule, ...] = ()
    conflict_range: float | None = None
    min_share: float | None = None
    active_sinks: int | None = None
    confidence: float | None = None
    barriers: tuple[Barrier, ...] = ()
    capacity: float | None = None
    seasons: tuple[tuple[float, float], ...] = ()  # [length, factor on every harvest]; they start at time 0 and repeat
    harvest_series: tuple[tuple[float, float], ...] = ()  # the seasons in finer steps, which only a replay follows
    meta: Any = None

    @property
    def rated_links(self) -> tuple[Link, ...] | None:
        """The links as a file lists them: pairs, or triples where there is a delivery rate."""
        return self.links and tuple(link[:2] if link[2:] == (None,) else link for link in self.links)

    def file_keys(self) -> dict[str, Any]:
        """The keys as a file has them, with each delivery rate on its link."""
        return {key: getattr(self, key) for key in InstanceKeys.__struct_fields__} | {"links": self.rated_links}

    def rule_keys(self) -> list[str]:
        """The keys that make this network a variant of the plain problem. `confidence` goes with `detection`."""
        used = {
            "rules": self.rules,
            "conflict_range": self.conflict_range is not None,
            "min_share": self.min_share or any(target.min_share for target in self.targets),
            "active_sinks": self.active_sinks,
            "detection": self.confidence and self.first_detection(),
            "barriers": self.barriers,
        }
        return [key for key, value in used.items() if value]

    def first_detection(self) -> str | None:
        """The place of the first `detection` in any list of roles."""
        for owner, roles in enumerate((self.roles, *(sensor.roles for sensor in self.sensors)), -1):
            for index, role in enumerate(roles or ()):
                if role.detection is not None:
                    return f"sensors[{owner}]." * (owner >= 0) + f"roles[{index}].detection"
        return None
