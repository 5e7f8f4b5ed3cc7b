"""What a replay returns."""

import math
from typing import Literal

import msgspec

from colgen.argument_types import checked
from colgen.documents.display.wording import Summary, card_html, duration_text, lifetime_text
from colgen.files.atomic import write_atomically
from colgen.files.syntax.json_input import load_json, to_struct
from colgen.files.syntax.text import FilePath, check_path, naming

FORMAT = "colgen-replay/1"

ReplayStatus = Literal["completed", "failed", "endless", "stopped"]


class Replay(msgspec.Struct, frozen=True, kw_only=True):
    """How a schedule or a plan fares when it is run through time. Infinite times are null in JSON.

    `lifetime` is the time until it first fails, ends, or the replay is stopped, and `cause` says which and why.
    `charges` has for each sensor on a battery, and each of `times`, its lowest charge since the time before.
    """

    format: str = FORMAT
    name: str = ""
    status: ReplayStatus
    lifetime: float
    cause: str
    planned: float  # the lifetime that the result claims, or all of a plan's periods
    sensors: list[str] = []  # those that run empty at the failure
    slot: int | None = None  # the index of the slot or period that fails
    time_unit: str | None = None
    charge_unit: str | None = None
    cycle: float | None = None
    notes: list[str] = []
    charge_left: dict[str, float] = {}
    times: list[float] = []
    charges: dict[str, list[float]] = {}

    def __repr__(self) -> str:
        return f"<Replay {self.status}: lifetime {lifetime_text(self.lifetime, self.time_unit)}>"

    def _repr_html_(self) -> str:
        return card_html(self.name, summarise_replay(self), (), [], 0)

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def save(self, path: FilePath) -> None:
        """Write the JSON that `read_replay` opens, whole or not at all."""
        check_path(path)
        write_atomically(path, self.to_json() + "\n")


@checked
def read_replay(path: FilePath) -> Replay:
    """Read a replay that `colgen replay -o` or `Replay.save` wrote."""
    with naming(path):
        document = load_json(path)
        if isinstance(document, dict):
            document |= {key: math.inf for key in ("lifetime", "planned") if document.get(key, 0) is None}
        return to_struct(document, Replay, FORMAT)


def summarise_replay(replay: Replay) -> Summary:
    time, planned = lifetime_text(replay.lifetime, replay.time_unit), duration_text(replay.planned, replay.time_unit)
    missing = replay.planned - replay.lifetime
    against_plan = f"{duration_text(missing, replay.time_unit, 4)} short of the planned {planned}"
    against_plan = against_plan if missing < math.inf else "of a schedule without an end"
    headline, proof = {
        "completed": (f"Lasts {time}", "as planned"),
        "endless": ("Lasts for ever", "as planned"),
        "failed": (f"Fails after {time}", against_plan if missing < math.inf else "though planned to last for ever"),
        "stopped": (f"Still runs after {time}", against_plan),
    }[replay.status]
    if replay.status == "failed" and not replay.lifetime:
        headline = "Fails at the start"
        proof = f"though planned to last {planned}" if missing < math.inf else proof
    return Summary(headline, proof, {}, [replay.cause, *replay.notes])
