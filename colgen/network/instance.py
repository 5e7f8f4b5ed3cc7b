"""The instance: a network as its user describes it, validated."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from colgen.network.arrays import Arrays, LinkArrays, tabulate, tabulate_links
from colgen.network.from_arrays import keys_from_arrays
from colgen.network.rates import Rates, tabulate_rates
from colgen.network.records import (
    Area,
    Continuous,
    InstanceKeys,
    Link,
    Node,
    Obstacle,
    Record,
    Role,
    Sensor,
    Sink,
    Target,
)
from colgen.network.validation import validate
from colgen.network.validation.energy import CALENDARS
from colgen.network.validation.network import pairs_and_rates

__all__ = ["Area", "Continuous", "Instance", "Node", "Obstacle", "Record", "Role", "Sensor", "Sink", "Target"]


class Instance(InstanceKeys, frozen=True, kw_only=True, dict=True):
    """A sensor network, validated when it is built. `docs/modelling.md` explains every key."""

    # A link may be given as (from, to, delivery rate). `links` then holds the pair, and this the triple.
    delivery: tuple[tuple[str, str, float], ...] = ()

    def __post_init__(self) -> None:
        # A caller's list could change later and leave `arrays` stale.
        for key in ("roles", "sinks", "sensors", "targets", "links", "obstacles", "rules", "barriers", *CALENDARS):
            if isinstance(getattr(self, key), list | Iterator):
                msgspec.structs.force_setattr(self, key, tuple(getattr(self, key)))
        validate(self)
        links, delivery = pairs_and_rates(self.links, self.delivery)
        msgspec.structs.force_setattr(self, "links", links)
        msgspec.structs.force_setattr(self, "delivery", delivery)
        _ = self.arrays

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.counts()}>"

    def counts(self) -> str:
        """Such as "7 sensors, 3 targets, 1 sink"."""
        sizes = {"sensor": len(self.sensors), "target": len(self.arrays.target_ids), "sink": len(self.sinks)}
        return ", ".join(f"{size:,} {noun}{'s' * (size != 1)}" for noun, size in sizes.items())

    def rule_keys(self) -> list[str]:
        return list(self._rule_keys)

    @cached_property
    def _rule_keys(self) -> list[str]:
        return InstanceKeys.rule_keys(self)

    @cached_property
    def arrays(self) -> Arrays:
        """The nodes as NumPy arrays, with defaults filled in, positions on a plane and the area as targets."""
        return tabulate(self)

    @cached_property
    def rates(self) -> Rates:
        """Sleep, harvest and the worth of a unit of power, in the batteries' unit for each unit of time."""
        return tabulate_rates(self)

    @cached_property
    def capacities(self) -> np.ndarray:
        """The most that each sensor's cell holds. It is infinite on mains, and where none is given."""
        default = math.inf if self.capacity is None else self.capacity
        return np.array(
            [math.inf if s.mains else default if s.capacity is None else s.capacity for s in self.sensors], float
        )

    @cached_property
    def full_batteries(self) -> np.ndarray:
        """What 100% stands for in each sensor: its capacity, or else its `full_battery`, or else its battery."""
        sizes = zip(self.sensors, self.arrays.battery.tolist(), strict=True)
        full = [battery if s.mains or s.full_battery is None else s.full_battery for s, battery in sizes]
        return np.where(self.capacities < math.inf, self.capacities, full)

    @cached_property
    def is_seasonal(self) -> bool:
        """Whether the seasons change what some battery harvests."""
        is_scaled = any(factor != 1 for _, factor in self.seasons)
        return is_scaled and bool(self.rates.harvest[self.arrays.battery < math.inf].any())

    @cached_property
    def rated_links(self) -> tuple[Link, ...] | None:
        """The links as a file lists them: pairs, or triples where there is a delivery rate."""
        rated = {link[:2]: link for link in self.delivery}
        return tuple(rated.get(link[:2], link) for link in self.links or ()) if rated else self.links

    @cached_property
    def link_arrays(self) -> LinkArrays:
        """Those of `links` that can carry bits, with what `traffic.retries` makes of their delivery rates."""
        return tabulate_links(self, self.traffic.retries if self.traffic else None)

    def roles_of(self, sensor: Sensor) -> Sequence[Role]:
        """The list of roles that a schedule's role indexes refer to."""
        return (self.roles or ()) if sensor.roles is None else sensor.roles

    def replace(self, **changes: Any) -> "Instance":
        """A validated copy with some keys changed. A link that is given as a pair keeps its delivery rate."""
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
        keys = keys_from_arrays(sensors, targets, ranges, powers, sinks, radio_range, battery, degree)
        return Instance(name=name, coverage=coverage, **keys)

    @staticmethod
    def from_networkx(graph: Any, **options: Any) -> "Instance":
        """Build an instance from a graph's nodes, with its edges as the radio links. `options` are those of `read`.

        The nodes' attributes are read as a table's columns are; `pos` is a position.
        """
        from colgen.files.reading import from_networkx

        return from_networkx(graph, **options)

    def to_networkx(self) -> Any:
        """A `DiGraph` of the sensors, the sinks and their radio links, from which `from_networkx` restores this.

        Each node has its keys, a `type` and a `pos`. An edge has its `delivery` rate, if any. The other keys,
        `targets` among them, are in `graph.graph`.
        """
        from colgen.files.formats.networkx_graphs import to_networkx

        return to_networkx(self)
