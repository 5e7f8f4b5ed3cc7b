"""What a table can say of a group of runs."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from colgen.batch.contradictions import exceeds
from colgen.batch.rows import Row
from colgen.batch.scores import BestBounds, is_scored
from colgen.documents.display.wording import duration_text
from colgen.documents.result import PROVED, relative_gap
from colgen.network.units import SECONDS


class Measure(NamedTuple):
    heading: str
    form: str
    kind: Literal["count", "mean", "geometric mean"] = "mean"
    better: int = 0  # 1 if more is better, and -1 if less is
    of_answers: bool = False  # it leaves failed runs out, and so flatters a group that has some


# By the name that `--show` takes, in the order of a table's columns.
MEASURES = {
    "runs": Measure("Runs", ".0f", "count"),
    "proved": Measure("Proved", ".0f", "count", 1),
    "failed": Measure("Failed", ".0f", "count"),
    "lifetime": Measure("Lifetime", ".6g", better=1, of_answers=True),
    "bound": Measure("Bound", ".6g", better=-1, of_answers=True),
    "gap": Measure("Gap %", ".2f", better=-1, of_answers=True),
    "below_best": Measure("Below best %", ".2f", better=-1, of_answers=True),
    "objective": Measure("Objective", ".9g", better=-1, of_answers=True),
    "seconds": Measure("Seconds", ".4f", "geometric mean", -1),
    "integral": Measure("Integral", ".4f", better=-1),
    "iterations": Measure("Iterations", ".1f"),
    "pricer_columns": Measure("Pricer columns", ".1f"),
    "pricer_seconds": Measure("Pricer seconds", ".4f"),
    "pricer_faults": Measure("Pricer faults", ".0f", "count"),
    "solver_calls": Measure("Solver calls", ".1f"),
    "solver_seconds": Measure("Solver seconds", ".4f", "geometric mean", -1),
}
_TIMES = ("lifetime", "bound")  # in seconds, where the runs have a unit
_AS_IN_THE_ROW = ("iterations", "pricer_columns", "pricer_seconds", "solver_calls", "solver_seconds")

Figures = dict[str, float | None]  # of one run, by measure


class Measuring:
    """Some figures of a run depend on what the other runs found or proved."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._bounds, self._longest = BestBounds(), dict[str, float]()
        for row in rows:
            self._bounds.add(row)
            self._longest[row.problem] = max(self._longest.get(row.problem, 0.0), row.lifetime or 0.0)
        self.any_scored = any(map(is_scored, rows))
        self.any_unproved = any(row.status not in (*PROVED, "error") for row in rows)

    def figures(self, row: Row) -> Figures:
        """A crash must not pass for a quick run: it is charged its time limit."""
        row = self._bounds.scored(row) if is_scored(row) else row
        failed, limit = row.status == "error", row.time_limit if row.time_limit != math.inf else None
        unit = SECONDS[row.time_unit] if row.time_unit else 1
        seconds = row.seconds if not failed else max(row.seconds or 0, limit) if limit else None
        gap, below_best = row.gap, None
        if row.lifetime is not None and row.upper_bound is not None:
            gap = self._bounds.gap(row) if self.any_scored else relative_gap(row.lifetime, row.upper_bound)
            longest = self._longest[row.problem]
            below_best = 100 * relative_gap(row.lifetime, longest) if exceeds(longest, row.lifetime) else 0.0
        return {name: getattr(row, name) for name in _AS_IN_THE_ROW} | {
            "runs": 1,
            "proved": row.status in PROVED,
            "failed": failed or None,
            "lifetime": row.lifetime and row.lifetime * unit,
            "bound": row.upper_bound and row.upper_bound * unit,
            "gap": gap and 100 * gap,
            "below_best": below_best,
            "objective": row.objective if row.upper_bound is None else None,  # old rows for the most periods have one
            "seconds": seconds,
            "integral": seconds if failed and row.task == "lifetime" else row.integral,
            "pricer_faults": row.pricer_faults or None,
        }


class Totals:
    """The figures of a group of runs. `shift` is that of the geometric means."""

    def __init__(self, shift: float) -> None:
        self._shift, self._time_units = shift, set[str]()
        self._values: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, row: Row, figures: Figures) -> None:
        if row.lifetime is not None:
            self._time_units.add(row.time_unit)
        for name, value in figures.items():
            if value is not None:
                self._values[name].append(value)

    def value(self, name: str) -> float:
        """Not a number where no run has this figure, or where their units cannot be joined."""
        values, kind = self._values.get(name), MEASURES[name].kind
        if not values or self._has_mixed_units(name):
            return math.nan
        if kind == "geometric mean":
            return math.exp(sum(math.log(max(each, 0) + self._shift) for each in values) / len(values)) - self._shift
        return sum(values) / (1 if kind == "count" else len(values))

    def merit(self, name: str) -> float:
        """The value, signed so that more is better, if it can be set against another group's."""
        measure = MEASURES[name]
        is_unfair = not measure.better or (measure.of_answers and "failed" in self._values)
        return math.nan if is_unfair else measure.better * self.value(name)

    def cell(self, name: str, decimals: int | None) -> str:
        return "mixed units" if self._has_mixed_units(name) else self._text(self.value(name), name, decimals)

    def deviation_cell(self, name: str, decimals: int | None) -> str:
        """The standard deviation of the sample."""
        values = self._values.get(name, ())
        if len(values) < 2 or self._has_mixed_units(name):
            return ""
        mean = sum(values) / len(values)
        deviation = math.sqrt(sum((each - mean) ** 2 for each in values) / (len(values) - 1))
        return self._text(0.0 if deviation < 1e-9 * abs(mean) else deviation, name, decimals)

    def _text(self, value: float, name: str, decimals: int | None) -> str:
        if math.isnan(value):
            return ""
        if name in _TIMES and any(self._time_units):
            return duration_text(value, "s", 6 if decimals is None else decimals + 2)
        measure = MEASURES[name]
        return format(value, measure.form if decimals is None or measure.kind == "count" else f".{decimals}f")

    def _has_mixed_units(self, name: str) -> bool:
        return name in _TIMES and "" in self._time_units and len(self._time_units) > 1
