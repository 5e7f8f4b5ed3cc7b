"""What a comparison of methods returns."""

import csv
import io

import msgspec

from colgen.documents.plan import ModelName, Plan
from colgen.documents.result import Result
from colgen.version import __version__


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
    version: str = __version__

    def __repr__(self) -> str:
        return f"<Comparison {self.status}: {', '.join(row.method for row in self.rows)}>"

    def _repr_html_(self) -> str:
        from colgen.documents.display import comparison_html

        return comparison_html(self)

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [Row.__struct_fields__, *map(msgspec.structs.astuple, self.rows)]
        )
        return text.getvalue()
