"""What a mobility solve returns."""

import os
from typing import Literal

import msgspec

from colgen.argument_types import checked
from colgen.documents.display.wording import (
    SHOWN,
    STATUS_WORDS,
    Summary,
    card_html,
    counted,
)
from colgen.documents.scenario import Cell, Hop
from colgen.files.syntax.json_input import read_json
from colgen.version import FIRST_VERSION

FORMAT = "colgen-moves/1"

Status = Literal["optimal", "gap_limit", "time_limit", "interrupted", "infeasible"]


class Move(msgspec.Struct, frozen=True, rename={"start": "from", "end": "to"}):
    """One node's move, and the joules that it costs."""

    start: Cell
    end: Cell
    energy: float


class DeadEnd(msgspec.Struct, frozen=True):
    """The node `at` has nowhere to forward the video of `source`."""

    source: Cell
    at: Cell


class Unserved(msgspec.Struct, frozen=True):
    """Why no placement exists: dead ends, or else cells and hops without which one would."""

    reason: str
    cells: list[Cell] = []
    hops: list[Hop] = []
    dead_ends: list[DeadEnd] = []


class MobilityResult(msgspec.Struct, frozen=True, kw_only=True):
    """The moves, their energy in joules and a proved bound. Without a placement, `energy` is None."""

    format: str = FORMAT
    name: str = ""
    status: Status
    energy: float | None = None  # moving plus communication
    lower_bound: float | None = None
    gap: float | None = None
    movement_energy: float | None = None
    communication_energy: float | None = None
    movement_share: float | None = None  # of `energy`
    energy_before: float | None = None  # if nobody moved, whatever rules that breaks
    valid_before: bool = False  # whether the starting cells keep every rule
    energy_saved: float | None = None  # negative where the rules force costly moves
    moves: list[Move] = []  # nodes that stay are left out
    hops: list[Hop] = []  # all traffic, routed video included, by starting cells
    diagnosis: Unserved | None = None
    seconds: float = 0.0
    solver: str = ""
    threads: int = 1
    seed: int = 0
    version: str = FIRST_VERSION

    def __repr__(self) -> str:
        found = "no placement" if self.energy is None else f"{self.energy:.8g} J, {len(self.moves)} moves"
        return f"<MobilityResult {self.status}: {found}>"

    def _repr_html_(self) -> str:
        rows = [(move.start, move.end, f"{move.energy:.6g}") for move in self.moves[: SHOWN.rows]]
        return card_html(self.name, summarise_moves(self), ("From", "To", "Joules"), rows, len(self.moves))

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()


@checked
def read_moves(path: str | os.PathLike[str]) -> MobilityResult:
    """Read a saved mobility result."""
    return read_json(path, MobilityResult, FORMAT)


def summarise_moves(result: MobilityResult) -> Summary:
    joules = {
        "Lower bound": result.lower_bound,
        "Moving": result.movement_energy,
        "Communication": result.communication_energy,
        "Saved": result.energy_saved,
    }
    facts = {label: f"{value:.6g} J" for label, value in joules.items() if value is not None}
    if result.energy is not None:
        headline = f"{result.energy:.8g} J with {counted(len(result.moves), 'move')}"
    else:
        headline = "No placement exists" if result.status == "infeasible" else "No placement found yet"
    remarks = [result.diagnosis.reason] if result.diagnosis else []
    return Summary(headline, STATUS_WORDS[result.status].page, facts, remarks)
