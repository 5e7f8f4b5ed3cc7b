"""What waking up, sending and receiving cost."""

import math
import os
from pathlib import Path
from typing import Any

import msgspec

from colgen.errors import InputError

LARGEST = 1e15  # solvers read much larger numbers as infinite


class EnergyModel(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Charges are in the unit of the batteries and currents in that of the roles' power, which pays for being awake.

    `penalty` is paid for each sensor that a point lacks in each period, and `sensing_penalty` for each phenomenon
    that a sensor senses in each period. `transmit` holds rows of (reach, current) by rising reach. `sampling`
    replaces `samples_per_minute` for the kinds that it names. `efficiency` is the usable share of a battery.
    """

    format: str = "colgen-energy/1"
    name: str = ""
    activation: float
    penalty: float
    sensing_penalty: float = 0.0
    packet_bits: float = 0.0
    bits_per_second: float = 1.0
    samples_per_minute: float = 1.0
    sampling: dict[str, float] = {}
    receive: float = 0.0
    transmit: tuple[tuple[float, float], ...] = ()
    efficiency: float = 1.0

    def __post_init__(self) -> None:
        for key in ("activation", "sensing_penalty", "packet_bits", "samples_per_minute", "receive"):
            _check_number(getattr(self, key), key)
        for key in ("penalty", "bits_per_second", "efficiency"):
            _check_number(getattr(self, key), key, positive=True)
        if self.efficiency > 1:
            raise InputError(f"is the usable share of a battery, so at most 1, not {self.efficiency:g}", "efficiency")
        for kind, rate in self.sampling.items():
            _check_number(rate, f"sampling.{kind}")
        for row, (reach, current) in enumerate(self.transmit):
            _check_number(reach, f"transmit[{row}]", positive=True)
            _check_number(current, f"transmit[{row}]")
            if row and reach <= self.transmit[row - 1][0]:
                raise InputError("rows are (reach, current) and their reaches must rise", f"transmit[{row}]")
        if self.packet_bits and not self.transmit:
            raise InputError("packets need at least one row of (reach, current)", "transmit")
        if any(self.air_share(kind) > 1 for kind in (None, *self.sampling)):
            raise InputError("one source would send more bits than the radio can carry", "bits_per_second")

    def air_share(self, kind: str | None) -> float:
        """The share of the time that one source's packets take on the air."""
        rate = self.samples_per_minute if kind is None else self.sampling.get(kind, self.samples_per_minute)
        return self.packet_bits * rate / 60 / self.bits_per_second

    def replace(self, **changes: Any) -> "EnergyModel":
        """A validated copy with some keys changed."""
        return EnergyModel(**{**msgspec.structs.asdict(self), **changes})


def _check_number(value: float, place: str, positive: bool = False) -> None:
    if not (math.isfinite(value) and 0 <= value <= LARGEST) or (positive and value == 0):
        least = "above 0" if positive else "at least 0"
        raise InputError(f"must be {least} and at most {LARGEST:g}, not {value:g}", place)


# Nakamura (2003), section 6.2 and table 6.1, in mAh, mA and metres. The sensing penalty is our choice.
# fmt: off
MICA2 = EnergyModel(
    name="mica2", activation=22.0, penalty=22_000.0, sensing_penalty=1.0,
    packet_bits=160.0, bits_per_second=76_800.0, samples_per_minute=2.0, receive=10.0,
    transmit=(
        (8.435, 8.6), (9.464, 8.8), (10.619, 9.0), (11.915, 9.0), (13.369, 9.1), (15.0, 9.3), (16.83, 9.3),
        (18.884, 9.5), (21.188, 9.7), (23.773, 9.9), (26.674, 10.1), (29.929, 10.4), (33.581, 10.6), (37.678, 10.8),
        (42.276, 11.1), (47.434, 13.8), (53.222, 14.5), (59.716, 14.5), (67.003, 15.1), (75.178, 15.8),
        (84.351, 16.8), (94.644, 17.2), (106.192, 18.5), (119.149, 19.2), (133.688, 21.3), (150.0, 25.4),
    ),
)
# fmt: on

EnergySource = EnergyModel | str | os.PathLike[str]


def energy_model(source: EnergySource) -> EnergyModel:
    """The model itself, the preset "mica2", or the model in a JSON file."""
    if isinstance(source, EnergyModel):
        return source
    if str(source).lower() == MICA2.name:
        return MICA2
    if not Path(source).exists():
        raise InputError(f"{str(source)!r} is neither the preset mica2 nor a file", "energy")
    from colgen.files.json_input import read_json

    return read_json(source, EnergyModel, "colgen-energy/1")
