"""What a comparison of methods returns."""

import csv
import io
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import msgspec

from colgen.documents.display.frames import to_frame
from colgen.documents.display.tables import Table, as_html, as_latex, as_markdown
from colgen.documents.display.wording import TIME_UNITS, counted, html_text, table_html, untypeset
from colgen.documents.energy import MICA2, NO_ENERGY
from colgen.documents.plan import ModelName, Plan
from colgen.documents.result import Result
from colgen.version import FIRST_VERSION

CONTINUOUS = "continuous"


class Row(msgspec.Struct, frozen=True, kw_only=True):
    """One method's figures at one period length.

    `bound` limits the objective from below on a fixed horizon. With `periods="max"`, and in the continuous row, it
    limits the lifetime from above. The losses add up to the continuous bound less the row's lifetime.
    """

    method: str
    status: str
    covered_lifetime: float
    energy: float
    unmet_percent: float
    mean_awake: float
    objective: float | None  # only a plan on a fixed horizon has one
    bound: float | None  # on a fixed horizon, nothing is proved about everyone staying awake
    gap: float | None
    seconds: float
    period_length: float | None = None
    covered_periods: int | None = None
    cut_short: bool | None = None  # every period is covered, and so could one more be; None if not settled
    lost_to_rounding: float | None = None
    lost_to_waking_and_traffic: float | None = None  # and to an efficiency below 1
    lost_to_gap: float | None = None
    losses_proved: bool | None = None  # whether plans reach the bounds that the losses are taken between
    remark: str = ""
    # These are None where the model has no such term.
    lost_to_shrinking_ranges: float | None = None
    lost_to_run_rules: float | None = None
    ratio: float | None = None  # of the covered lifetime to the continuous optimum, or to its bound if not proved


class Comparison(msgspec.Struct, frozen=True, kw_only=True):
    """Several methods on one network: a row each, the `plans` by method, and the continuous `result`.

    With several period lengths, `period_length` is the first, and the keys of `plans` are as in "milp@72".
    `free_plans` last longest when whole periods are the only rule, and so tell what rounding alone costs.
    """

    format: str = "colgen-comparison/1"
    name: str = ""
    status: str  # "complete", or "interrupted" by Ctrl-C
    model: ModelName
    periods: int | Literal["max"]
    period_length: float
    seconds: float
    rows: list[Row]
    plans: dict[str, Plan]
    result: Result | None
    version: str = FIRST_VERSION
    time_limit: float | None = None
    time_unit: str | None = None
    free_plans: list[Plan] = []

    def __repr__(self) -> str:
        return f"<Comparison {self.status}: {', '.join(dict.fromkeys(row.method for row in self.rows))}>"

    def _repr_html_(self) -> str:
        return comparison_html(self)

    @property
    def period_lengths(self) -> list[float]:
        return list(dict.fromkeys(row.period_length or self.period_length for row in self.rows))

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def to_csv(self) -> str:
        return _csv_text([Row.__struct_fields__, *map(msgspec.structs.astuple, self.rows)])

    def to_markdown(self) -> str:
        return as_markdown(comparison_table(self))

    def to_latex(self) -> str:
        """A tabular for the package booktabs."""
        return as_latex(comparison_table(self))


class Comparisons(msgspec.Struct, frozen=True, kw_only=True):
    """A comparison for each network and model, and a sentence for each run that failed or contradicts another."""

    format: str = "colgen-comparisons/1"
    status: str  # "complete", or "interrupted" by Ctrl-C
    comparisons: list[Comparison]
    failures: list[str] = []
    contradictions: list[str] = []

    def __repr__(self) -> str:
        return f"<Comparisons {self.status}: {counted(len({each.name for each in self.comparisons}), 'network')}>"

    def _repr_html_(self) -> str:
        table = comparisons_table(self)
        return as_html(table._replace(note=" ".join([table.note, *self.failures, *self.contradictions])))

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def to_csv(self) -> str:
        return _csv_text([_OF_SEVERAL, *self._lines()])

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        return to_frame(_OF_SEVERAL, self._lines(), library)

    def to_markdown(self) -> str:
        return as_markdown(comparisons_table(self))

    def to_latex(self) -> str:
        """A tabular for the package booktabs."""
        return as_latex(comparisons_table(self))

    def rows_with_ratios(self) -> dict[tuple[str, float, str], list[Row]]:
        """By model, period length and method, a row of each network that has a ratio in all of them."""
        rows: dict[tuple[str, float, str], dict[str, Row]] = defaultdict(dict)
        for each in self.comparisons:
            for row in each.rows:
                if row.ratio is not None and row.method != CONTINUOUS:
                    rows[each.model, row.period_length or each.period_length, row.method][each.name] = row
        whole = [name for name in next(iter(rows.values()), ()) if all(name in own for own in rows.values())]
        return {key: [own[name] for name in whole] for key, own in rows.items() if whole}

    def _lines(self) -> list[tuple[Any, ...]]:
        return [
            (each.name, each.model, *msgspec.structs.astuple(row)) for each in self.comparisons for row in each.rows
        ]


_OF_SEVERAL = ("network", "model", *Row.__struct_fields__)

# By the field of a row: its heading and its format.
_HORIZON = {
    "covered_lifetime": ("Covered lifetime", ".7g"),
    "energy": ("Energy", ".8g"),
    "unmet_percent": ("Unmet %", ".2f"),
    "mean_awake": ("Awake", ".2f"),
    "objective": ("Objective", ".10g"),
    "gap": ("Gap", ".2%"),
}
_LONGEST = {
    "covered_lifetime": ("Covered lifetime", ".7g"),
    "covered_periods": ("Periods", "d"),
    "bound": ("Bound", ".7g"),
    "gap": ("Gap", ".2%"),
}
_LOSSES = {
    "lost_to_rounding": ("Lost to rounding", ".5g"),
    "lost_to_shrinking_ranges": ("To shrinking ranges", ".5g"),
    "lost_to_run_rules": ("To run rules", ".5g"),
    "lost_to_waking_and_traffic": ("To waking and traffic", ".5g"),
    "lost_to_gap": ("To the gap", ".5g"),
}
# The continuous schedule neither has periods nor tries to save energy, so these would mislead.
_HIDDEN_FOR_LIMIT = ("period_length", "energy", "unmet_percent", "mean_awake")


def comparison_table(comparison: Comparison) -> Table:
    columns = _columns([comparison])
    body = [[_cell(row, field, form) for field, (_, form) in columns.items()] for row in _shown_rows(comparison)]
    header = [heading for heading, _ in columns.values()]
    return Table(header, body, list(columns).index("status") + 1, caption(comparison), "remark" in columns)


def comparisons_table(several: Comparisons) -> Table:
    """Each network's rows under each model, then its limit, and at the end the mean ratios."""
    if not several.comparisons:
        return Table(["Network"], [], 1, "No run gave a result.")
    columns, body = _columns(several.comparisons), []
    last = {each.name: each for each in several.comparisons}
    for each in several.comparisons:
        for row in _shown_rows(each):
            if row.method != CONTINUOUS or each is last[each.name]:
                cells = (_cell(row, field, form) for field, (_, form) in columns.items())
                body.append([each.name, "-" if row.method == CONTINUOUS else each.model, *cells])
    for (model, length, method), rows in several.rows_with_ratios().items() if len(last) > 1 else ():
        means = {name: statistics.fmean(getattr(row, name) for row in rows) for name in ("ratio", "seconds")}
        known = {"period_length": length, "method": method, "status": f"mean of {len(rows)}", "remark": ""} | means
        body.append(
            ["all", model, *(format(known[key], form) if key in known else "-" for key, (_, form) in columns.items())]
        )
    header = ["Network", "Model", *(heading for heading, _ in columns.values())]
    return Table(header, body, list(columns).index("status") + 3, caption(*several.comparisons), "remark" in columns)


def _columns(comparisons: Sequence[Comparison]) -> dict[str, tuple[str, str]]:
    rows = [row for each in comparisons for row in each.rows]
    columns = {"period_length": ("Period", ".12g")} if len({row.period_length for row in rows}) > 1 else {}
    columns |= {"method": ("Method", ""), "status": ("Status", "")}
    columns |= _LONGEST if comparisons[0].periods == "max" else _HORIZON
    optional = {"ratio": ("Ratio", ".4f")} | _LOSSES
    columns |= {key: optional[key] for key in optional if any(getattr(row, key) is not None for row in rows)}
    wasteful = any(plan.energy_model.efficiency < 1 for each in comparisons for plan in each.plans.values())
    if wasteful and (key := "lost_to_waking_and_traffic") in columns:
        columns[key] = "To waking, traffic and efficiency", ".5g"
    columns["seconds"] = "Seconds", ".2f"
    return columns | ({"remark": ("Remark", "")} if any(row.remark for row in rows) else {})


def _shown_rows(comparison: Comparison) -> list[Row]:
    if len(comparison.period_lengths) < 2:
        return comparison.rows
    limits = [row for row in comparison.rows if row.method == CONTINUOUS]  # the same at every length
    return [row for row in comparison.rows if row.method != CONTINUOUS] + limits[:1]


def _csv_text(lines: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def _cell(row: Row, field: str, form: str) -> str:
    value = getattr(row, field)
    if value is None or (row.method == CONTINUOUS and field in _HIDDEN_FOR_LIMIT):
        return "-"
    return "~" * (field in _LOSSES and not row.losses_proved) + format(value, form)


def caption(*comparisons: Comparison) -> str:
    """The one question that the rows answer, and on what terms."""
    comparison, rows = comparisons[0], [row for each in comparisons for row in each.rows]
    models = list(dict.fromkeys(each.model for each in comparisons))
    lengths = f"{comparison.period_length:.12g}" if len(comparison.period_lengths) < 2 else "each length"
    question = "The most covered periods"
    if comparison.periods != "max":
        question = f"The least energy, plus a penalty for unmet points, over {counted(comparison.periods, 'period')}"
    terms = [f"{question} of {lengths}", f"in the model{'s' * (len(models) > 1)} {' and '.join(models)}"]
    if plan := next(iter(comparison.plans.values()), None):
        energy = plan.energy_model
        preset = energy in (
            MICA2,
            NO_ENERGY.replace(penalty=energy.penalty),
        )  # none takes a penalty to suit the network
        terms.append(f"with the energy model {energy.name if preset else 'given'}")
        terms += [f"awake for at most {plan.max_awake_run} in a row"] if plan.max_awake_run else []
        terms += [f"watching a target for at most {plan.max_watch_run} in a row"] if plan.max_watch_run else []
    terms += [f"in at most {comparison.time_limit:g} s for each run"] if comparison.time_limit is not None else []
    sentences = [", ".join(terms) + "."]
    if comparison.time_unit in TIME_UNITS and all(each.time_unit == comparison.time_unit for each in comparisons):
        sentences.append(f"Periods and lifetimes are in {TIME_UNITS[comparison.time_unit]}s.")
    if comparison.result is not None:
        sentences.append("The continuous lifetime is a limit, not a competitor: it keeps no rule of the period model.")
    if any(row.ratio is not None for row in rows):
        sentences.append("Each ratio is that of the covered lifetime to that limit.")
    if losses := [row.losses_proved for row in rows if row.losses_proved is not None]:
        sentences.append("Losses are from that limit" + ("." if all(losses) else "; ~ marks bounds not proved tight."))
    if comparisons[-1].status == "interrupted":
        sentences.append("It was interrupted, so rows may be missing.")
    return " ".join(sentences)


def comparison_html(comparison: Comparison) -> str:
    table = comparison_table(comparison)
    return untypeset(f"<p>{html_text(table.note)}</p>{table_html(table.header, table.body)}")
