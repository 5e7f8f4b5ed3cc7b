"""What a caller may say about a file, and what a reader makes of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, NamedTuple, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from colgen.files.crs import Frame
from colgen.files.notes import Notify
from colgen.files.syntax.text import FilePath, normalised, silent
from colgen.network.instance import Sensor, Sink, Target
from colgen.network.units import Unit


@runtime_checkable
class DataFrame(Protocol):
    """A pandas or polars table."""

    columns: Any


Source = FilePath | DataFrame
ColumnNames = str | Mapping[str, str | int]
FULL = "full"  # as a capacity: each cell holds what a full battery does


class Ignored:
    """The columns, keys and sheets that the user wants left out. `unmet` are the names that nothing has had so far."""

    def __init__(self, names: str | Iterable[object] = ()) -> None:
        text = str(names) if isinstance(names, str) else ",".join(map(str, names))
        self.names = [name for part in text.split(",") if (name := part.strip())]
        self.unmet = set(self.names)

    def among(self, titles: Sequence[str]) -> set[int]:
        """A name means the titles that are spelled exactly so, or else loosely, and the keys nested under it."""
        found: set[int] = set()
        for name in self.names:
            exact = {i for i, title in enumerate(titles) if title == name or title.startswith(f"{name}.")}
            if meant := exact or {i for i, title in enumerate(titles) if normalised(title) == normalised(name) != ""}:
                found |= meant
                self.unmet.discard(name)
        return found

    def covers(self, title: str) -> bool:
        return bool(self.among([title]))


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `colgen.read`, with their numbers parted from their units."""

    ranges: ArrayLike | None = None
    powers: ArrayLike | None = None
    radio_range: float | None = None
    sinks: ArrayLike | None = None
    sink_file: Source | None = None
    sink_ids: Sequence[str] = ()
    targets: Source | None = None
    area: Sequence[float] | None = None
    spacing: float | None = None
    battery: float | None = None
    batteries: Source | None = None
    degree: int | None = None
    coverage: float | None = None
    max_awake: int | None = None
    conflict_range: float | None = None
    min_share: float | None = None
    active_sinks: int | None = None
    confidence: float | None = None
    units: str | Sequence[str] | None = None
    preset: str | Sequence[str] | None = None
    voltage: float | None = None
    sleep_power: float | None = None
    harvest: float | None = None
    capacity: float | str | None = None
    seasons: Any = None  # a table, or the figures themselves
    start_date: str | date | None = None
    always_on: bool | None = None
    rates: Sequence[float] | None = None
    send: float | None = None
    receive: float | None = None
    amplifier: Sequence[float] | None = None
    aggregate: float | None = None
    head_power: float | None = None
    retries: str | None = None
    links: Source | None = None
    min_delivery: float | None = None
    two_way: bool = False
    both_ways: bool = False
    skip_unplaced: bool = False
    watch_neighbours: bool = False
    change: Mapping[str, Any] | None = None
    bought: FilePath | None = None
    columns: ColumnNames | None = None
    target_columns: ColumnNames | None = None
    sink_columns: ColumnNames | None = None
    link_columns: ColumnNames | None = None
    battery_columns: ColumnNames | None = None
    season_columns: ColumnNames | None = None
    ignore: Ignored = field(default_factory=Ignored)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    notify: Notify = silent
    # The rest are not keywords.
    frame: Frame | None = None  # the network's, while a further table of its nodes is read
    is_site: bool = False  # a purchase is to follow, so sensors and sinks may be lacking
    takes_lines: bool = False  # a map's lines are rows of targets
    replaces_powers: bool = False  # `powers` are for the roles that an instance has
    exponents: Sequence[float] = ()  # beside the coefficients in `amplifier`
    stated: dict[str, Unit] = field(default_factory=dict)  # by keyword
    bare_units: dict[str, Unit] = field(default_factory=dict)  # `units`, by what they measure

    @property
    def gives_sinks(self) -> bool:
        return self.sinks is not None or self.sink_file is not None or bool(self.sink_ids)


_NAMES = [each.name for each in fields(ReadOptions)]
KEYWORDS = _NAMES[: _NAMES.index("frame")]


def flag(key: str) -> str:
    return "--sinks" if key == "sink_file" else "--" + key.replace("_", "-")


class Fence(NamedTuple):
    """A map's line, which becomes a row of targets once the unit of the spacing is settled."""

    name: str
    corners: list[Target]


@dataclass
class Draft:
    """What a file holds, before the options complete it. `keys` are the instance's other keys."""

    sensors: list[Sensor] = field(default_factory=list)
    sinks: list[Sink] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)
    unplaced: dict[str, str] = field(default_factory=dict)  # by id, the type of each row that was skipped
    role_keys: dict[str, dict[str, float]] = field(default_factory=dict)  # by sensor: its fov, bearing and rate
    links: Any = None  # the file's own, as a grid
    listed_targets: set[str] = field(default_factory=set)  # the ids of the file's own, which its links may name
    sink_ids: list[str] = field(default_factory=list)  # the nodes that a key beside them names as sinks
    frame: Frame | None = None
    units: dict[str, Unit] = field(default_factory=dict)  # that the columns state, by keyword, and of "length"
    remedies: dict[str, str] = field(default_factory=dict)  # by key, how to do without its column
    fences: list[Fence] = field(default_factory=list)
    full_batteries: dict[str, float] = field(default_factory=dict)  # by sensor, what its percentage is of

    def lacks(self, key: str) -> bool:
        """Whether some sensor has neither its own value nor the network's."""
        return self.keys.get(key) is None and any(getattr(sensor, key) is None for sensor in self.sensors)

    @property
    def geographic(self) -> bool:
        corners = (fence.corners[0] for fence in self.fences)
        return any(node.lat is not None for node in (*self.sensors, *self.sinks, *self.targets, *corners))
