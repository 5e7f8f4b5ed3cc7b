"""`colgen.summarise`: the table of some batches, and their figures."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from colgen.analysis.curves import SavedRun, convergence, gaps_by_rival
from colgen.argument_types import checked
from colgen.batch.contradictions import contradictions, times_to_proof
from colgen.batch.labels import Renaming
from colgen.batch.runner import Batch
from colgen.batch.store import saved_runs
from colgen.batch.tables import Grouping, Layout, tabulate
from colgen.documents.display.frames import to_frame
from colgen.documents.display.tables import (
    as_csv,
    as_html,
    as_latex,
    as_markdown,
    as_text,
    as_values,
    format_of,
    table_file,
)
from colgen.errors import InputError
from colgen.files.atomic import write_atomically
from colgen.files.syntax.text import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Names = str | Sequence[str]


class BatchSummary:
    """A table of runs. Each figure is returned, and saved too if it is given a path that ends in .pdf, .svg or .png."""

    def __init__(self, runs: list[SavedRun], by: Sequence[str], shift: float, layout: Layout) -> None:
        self._runs, self._by, self._renaming = runs, by, Renaming(layout.labels)
        self.rows = [run.row for run in runs]
        self.table = tabulate(lambda: self.rows, by, shift, layout)
        self.contradictions = contradictions(self.rows)

    def __repr__(self) -> str:
        return "\n".join([as_text(self.table), *self._warnings()])

    def _repr_html_(self) -> str:
        return as_html(self.table._replace(note=" ".join([self.table.note, *self._warnings()]).strip()))

    def to_csv(self) -> str:
        return as_csv(self.table)

    def to_markdown(self) -> str:
        return as_markdown(self.table)

    def to_latex(self) -> str:
        """A tabular for the package booktabs."""
        return as_latex(self.table)

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """The table's figures as they are printed. `Batch.to_frame` has each run, with every digit."""
        return to_frame(self.table.header, as_values(self.table), library)

    def save(self, path: FilePath) -> None:
        """The ending chooses .csv, .md or .tex. Any other gives aligned text."""
        write_atomically(path, table_file(self.table, format_of(Path(path))))

    def convergence(self, path: FilePath | None = None) -> "Figure":
        """Lifetime and bound against seconds."""
        from colgen.report.paper.convergence import convergence_figure

        return _saved(convergence_figure(convergence(self._runs, *self._curve_names())), path)

    def quality_profile(self, path: FilePath | None = None) -> "Figure":
        """The share of the runs that came within each gap of the best bound."""
        from colgen.report.paper.profiles import quality_figure

        return _saved(quality_figure(gaps_by_rival(self.rows, *self._curve_names())), path)

    def time_profile(self, path: FilePath | None = None) -> "Figure":
        """The share of the problems that were proved within each factor of the fastest."""
        from colgen.report.paper.profiles import time_figure

        return _saved(time_figure(times_to_proof(self.rows, self._renaming.name)), path)

    def _curve_names(self) -> tuple[list[str], bool]:
        """Each run's curve, and whether the curves are rivals. With one competitor, they are the table's lines."""
        grouping = Grouping(self.rows, self._by)
        names = [grouping.labels.competitor(row) for row in self.rows]
        are_rivals = len(set(names)) > 1
        if not are_rivals:
            names = [grouping.description(row) for row in self.rows]
        renamed = {name: self._renaming.name(name) for name in set(names)}
        return [renamed[name] for name in names], are_rivals

    def _warnings(self) -> list[str]:
        return [f"CONTRADICTION: {sentence}." for sentence in self.contradictions]


@checked
def summarise(
    batches: FilePath | Batch | Iterable[FilePath | Batch],
    *,
    by: Names = "group",
    across: Names = (),
    show: Names = (),
    deviations: bool = False,
    labels: Mapping[str, str] | None = None,
    decimals: int | None = None,
    shift: float = 1.0,
) -> BatchSummary:
    """The table and the figures of the runs in some batches, each given as a folder, a summary.csv or a `Batch`.

    Parameters
    ----------
    by, across
        Factors of the design, or columns of the summary. `by` gives a line to each value, and `across` columns.
    show
        The measures, such as "lifetime,gap,seconds". `docs/experiments.md` lists them.
    deviations
        Put each mean's standard deviation beside it.
    labels
        By a heading or a name, such as "mine:grasp", what the table and the figures call it.
    decimals, shift
        The digits after the point in each mean; the seconds by which the geometric means are shifted.
    """
    given = [batches] if isinstance(batches, str | os.PathLike | Batch) else list(batches)
    paths = [batch.summary if isinstance(batch, Batch) else batch for batch in given]
    runs: list[SavedRun] = []
    for path in paths:
        folder = Path(path) if os.path.isdir(path) else Path(path).parent
        runs += (SavedRun(row, folder) for row in saved_runs(path)())
    if not runs:
        raise InputError("the summary holds no runs", file=next(iter(paths), None))
    measures = [name.lower().replace("-", "_") for name in _listed(show)]
    return BatchSummary(runs, _listed(by), shift, Layout(_listed(across), measures, deviations, labels or {}, decimals))


def _listed(names: Names | None) -> list[str]:
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names or ()) if name.strip()]


def _saved(figure: "Figure", path: FilePath | None) -> "Figure":
    from colgen.report.paper.style import save_for_paper

    if path is not None:
        save_for_paper(figure, path)
    return figure
