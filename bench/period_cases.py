"""The networks on which the period models are measured, built from their descriptions."""

from typing import Any, NamedTuple

import msgspec

import colgen
from colgen import Instance, Role, Sensor, Sink, Target
from colgen.documents.energy import MICA2

BATTERY, CURRENT = 2200, 10.5  # mAh, and mA while awake


class ThesisRow(NamedTuple):
    """Four periods on a grid of Nakamura (2003), with the optimum of a model written outside this project."""

    sensors: int
    side: int
    reach: float
    hours: int
    objective: float
    energy: float
    mean_awake: float
    unmet_percent: float

    def settings(self) -> dict[str, Any]:
        return {"instance": grid(self.sensors, self.side, self.reach), "periods": 4, "period_length": self.hours}


THESIS_ROWS = [
    ThesisRow(16, 20, 8.8, 72, 12272.688, 12272.688, 4, 0),
    ThesisRow(16, 20, 6.6, 96, 204533.627, 28533.627, 7, 0.5),
    ThesisRow(16, 60, 15, 72, 15688546.308, 24546.308, 8, 4.944),
    ThesisRow(25, 20, 8.8, 96, 16304.928, 16304.928, 4, 0),
    ThesisRow(25, 20, 6.6, 192, 308839.536, 44839.536, 5.5, 0.75),
]


def _centres(count: int, side: float) -> list[tuple[float, float]]:
    cells = round(count**0.5)
    return [((i + 0.5) * side / cells, (j + 0.5) * side / cells) for i in range(cells) for j in range(cells)]


def grid(sensors: int, side: int, reach: float) -> Instance:
    """Sensors at the centres of a grid's cells, a point in every square metre, and a central sink."""
    return Instance(
        name=f"grid-s{sensors}-side{side}-range{reach:g}",
        battery=BATTERY,
        radio_range=25 if side == 60 else 11,
        roles=(Role(range=reach, power=CURRENT),),
        sinks=(Sink("b1", side / 2, side / 2),),
        sensors=tuple(Sensor(f"s{i}", *xy) for i, xy in enumerate(_centres(sensors, side), 1)),
        targets=tuple(Target(f"t{i}", *xy) for i, xy in enumerate(_centres(side**2, side), 1)),
    )


def aguiar_grid(side: int, sensors: int = 16) -> dict[str, Any]:
    """Six periods, of which a battery lasts three, with two phenomena at 100 points (Aguiar and others, 2009)."""
    points = enumerate(_centres(100, side), 1)
    instance = grid(sensors, side, 1).replace(
        name=f"aguiar-s{sensors}-side{side}",
        roles=(Role(senses={"fast": 8.8, "slow": 16}, power=CURRENT),),
        targets=tuple(Target(f"{kind}{i}", *xy, kind=kind) for i, xy in points for kind in ("fast", "slow")),
    )
    return {"instance": instance, "periods": 6, "period_length": 64, "energy": MICA2.replace(sampling={"slow": 1})}


def field(sensors: int, seed: int = 0, **recipe: Any) -> Instance:
    """A random field from `colgen.generate`, with a MICA2's battery and current."""
    drawn = colgen.generate(sensors, ranges=1, battery=BATTERY, seed=seed, **recipe)
    return drawn.replace(roles=tuple(msgspec.structs.replace(role, power=CURRENT) for role in drawn.roles or ()))


def print_row(*cells: object, heading: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n" + "|---" * len(cells) + "|") * heading, flush=True)
