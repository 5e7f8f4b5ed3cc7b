"""The ways in which sensors are awake, and the few colours that tell them apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colgen.network.instance import Role
from colgen.report import palette


class Assignment(NamedTuple):
    """A duty as it is drawn: one sensor in one role, with the range and bearing that a slot chose."""

    sensor: int
    role_number: int
    role: Role
    fraction: float  # of the role's range
    bearing: float
    head: bool

    @staticmethod
    def of(sensor: int, role_number: int, role: Role, settings: dict[str, float], head: bool = False) -> "Assignment":
        fraction = min(1.0, settings.get("range", np.inf) / role.longest_range) if role.longest_range else 1.0
        return Assignment(sensor, role_number, role, fraction, settings.get("bearing", role.bearing or 0.0), head)

    @property
    def reach(self) -> float:
        return self.role.longest_range * self.fraction

    @property
    def fov(self) -> float:
        return self.role.fov or 360.0

    @property
    def senses_without_range(self) -> bool:
        return bool(self.role.covers or (self.role.rate and not self.reach))


class Shade(NamedTuple):
    label: str
    colour: str


def shade(assignments: Sequence[Assignment], unit: str = "") -> tuple[list[Shade], np.ndarray]:
    """The legend's entries, and each assignment's entry. Many different ranges share colours in bands."""
    rounded = [float(f"{assignment.reach:.3g}") for assignment in assignments]
    reaches = sorted(set(rounded) - {0.0})
    listing = any(assignment.senses_without_range for assignment in assignments)
    count = min(len(reaches), len(palette.SENSING) - listing)
    bands = np.array_split(reaches, count) if count else []
    labels = [f"range {_span(band[0], band[-1])} {unit}".rstrip() for band in bands] + ["senses"] * listing
    shades = [Shade(*pair) for pair in zip(labels, palette.sensing_colours(len(labels)), strict=True)]
    band_of = {reach: number for number, band in enumerate(bands) for reach in band.tolist()}
    entries = [
        count if s.senses_without_range else band_of.get(r, len(shades))
        for s, r in zip(assignments, rounded, strict=True)
    ]
    if any(entry == len(shades) and not s.head for s, entry in zip(assignments, entries, strict=True)):
        shades.append(Shade("relays only", palette.RELAY))
    if any(s.head for s in assignments):
        entries = [len(shades) if s.head else entry for s, entry in zip(assignments, entries, strict=True)]
        shades.append(Shade("cluster head", palette.INK))
    return shades, np.array(entries, int)


def _span(least: float, most: float) -> str:
    low, high = (f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in (least, most))
    return low if low == high else f"{low} to {high}"
