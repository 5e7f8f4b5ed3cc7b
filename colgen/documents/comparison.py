"""What a comparison of methods returns."""

import csv
import io

import msgspec

from colgen.documents.plan import ModelName, Plan
from colgen.documents.result import Result
from colgen.documents.wording import (
    counted,
    gap_percent,
    html_text,
    table_html,
    untypeset,
)
from colgen.version import FIRST_VERSION


class Row(msgspec.Struct, frozen=True, kw_only=True):
    """One method's figures. `bound` limits the objective from below, or the continuous lifetime from above."""

    method: str
    status: str
    covered_lifetime: float
    energy: float
    unmet_percent: float
    mean_awake: float
    objective: float | None  # the continuous optimum has none
    bound: float | None  # nothing is proved about everyone staying awake
    gap: float | None
    seconds: float


class Comparison(msgspec.Struct, frozen=True, kw_only=True):
    """Several methods on one network: a row each, the `plans` by method, and the continuous `result`."""

    format: str = "colgen-comparison/1"
    name: str = ""
    status: str  # "complete", or "interrupted" by Ctrl-C
    model: ModelName
    periods: int
    period_length: float
    seconds: float
    rows: list[Row]
    plans: dict[str, Plan]
    result: Result | None
    version: str = FIRST_VERSION

    def __repr__(self) -> str:
        return f"<Comparison {self.status}: {', '.join(row.method for row in self.rows)}>"

    def _repr_html_(self) -> str:
        return comparison_html(self)

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [Row.__struct_fields__, *map(msgspec.structs.astuple, self.rows)]
        )
        return text.getvalue()


def comparison_html(comparison: Comparison) -> str:
    headings = ("Method", "Status", "Covered lifetime", "Energy", "Unmet", "Mean awake", "Objective", "Gap", "Seconds")
    rows = [
        (
            row.method,
            row.status.replace("_", " "),
            f"{row.covered_lifetime:.7g}",
            f"{row.energy:.8g}",
            f"{row.unmet_percent:.2f}%",
            f"{row.mean_awake:.1f}",
            "–" if row.objective is None else f"{row.objective:.10g}",
            "–" if row.gap is None else gap_percent(row.gap),
            f"{row.seconds:.2f}",
        )
        for row in comparison.rows
    ]
    periods = f"{counted(comparison.periods, 'period')} of {comparison.period_length:g}"
    about = f"{periods}, in the model {comparison.model} ({comparison.status})."
    return untypeset(f"<p>{html_text(about)}</p>{table_html(headings, rows)}")
