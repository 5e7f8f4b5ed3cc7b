"""Tables of a batch as papers print them."""

import contextlib
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from colgen.batch.factors import INSTANCE_SEED, REPORTED, SOLVER_SEED, factor_name, factors_of, value_text, varying
from colgen.batch.labels import Labels, Renaming, factor_word
from colgen.batch.measures import MEASURES, Measuring, Totals
from colgen.batch.rows import COLUMNS, Row
from colgen.documents.display.tables import Table
from colgen.errors import InputError
from colgen.network.values import Allowed, shown, suggestion

ABSENT = "-"  # the value of a factor that a run does not have
MOST_COLUMNS = 200  # side by side

_SELF_EXPLAINING = ("model", "group", "instance")  # their values need no name before them

Key = tuple[str, ...]  # of a line: the value of each factor, the problem and the competitor
Lines = dict[Key, dict[str, Totals]]  # by the name of what stands side by side, which is blank without `across`


class Layout(NamedTuple):
    """`colgen.summarise` explains these."""

    across: Sequence[str] = ()
    show: Sequence[str] = ()
    deviations: bool = False
    labels: Mapping[str, str] = {}
    decimals: int | None = None


class Grouping:
    """The line and the column of each run. The names in `by` and `across` are factors, or the summary's columns."""

    def __init__(self, rows: Sequence[Row], by: Sequence[str], across: Sequence[str] = ()) -> None:
        self.labels, self.note = Labels(rows), ""
        self._varying = varying(map(factors_of, rows))
        self._known = {*self._varying, *(factors_of(rows[0]) if rows else ())}
        self.by = [self._meaning(name, "by") for name in by]
        self._across = [self._meaning(name, "across") for name in across]
        if len({*self.by, *self._across}) < len(by) + len(across):
            raise InputError("a factor is named twice", "by and across" if across else "by")
        parameters = {name for name, owner in self.labels.owners.items() if owner in self._across}
        self._elsewhere = {*self.by, *self._across, *parameters}

    def line(self, row: Row) -> Key:
        rest = self.labels.problem(row, self._elsewhere), self.labels.competitor(row, self._elsewhere)
        return *(ABSENT if value is None else value_text(value) for value in self._values(row, self.by)), *rest

    def description(self, row: Row) -> str:
        """Its line in a few words, without the competitor."""
        return " ".join(filter(None, [*self._words(row, self.by), self.labels.problem(row, self.by)])) or "all runs"

    def column(self, row: Row) -> str:
        """A method or a solver brings its parameters along, unless the table shows them elsewhere."""
        parameters = (self.labels.parameters(row, name, (*self.by, *self._across)) for name in self._across)
        words = itertools.chain(*zip(self._words(row, self._across), parameters, strict=True))
        return " ".join(filter(None, words)) or (ABSENT if self._across else "")

    def _words(self, row: Row, names: list[str]) -> list[str]:
        return [
            "" if value is None else value_text(value) if name in _SELF_EXPLAINING else factor_word(name, value)
            for name, value in zip(names, self._values(row, names), strict=True)
        ]

    def _values(self, row: Row, names: list[str]) -> list[object]:
        factors = factors_of(row) if any(map(self._is_factor, names)) else {}

        def value(name: str) -> object:
            if self._is_factor(name) and (name in factors or name not in REPORTED):
                return factors.get(name)
            return getattr(row, "seed" if name == SOLVER_SEED else name)

        return [None if (found := value(name)) == "" else found for name in names]

    def _is_factor(self, name: str) -> bool:
        """A column such as `gap` holds a result, but a setting of that name is meant where it varies."""
        return name in self._varying or (name in self._known and name not in COLUMNS)

    def _meaning(self, word: str, place: str) -> str:
        if word == "seed":
            of_instances = INSTANCE_SEED in self._varying or (
                INSTANCE_SEED in self._known and SOLVER_SEED not in self._varying
            )
            self.note = f"Seed is the {'instance' if of_instances else 'solver'}'s."
            self.note += f" The solver's is {SOLVER_SEED}." * (of_instances and SOLVER_SEED in self._varying)
            return INSTANCE_SEED if of_instances else SOLVER_SEED
        for name in (word, factor_name(word), word.replace("-", "_"), word.removeprefix("asked_")):
            if name in self._known or name in (*COLUMNS, SOLVER_SEED):
                return name
        advice = suggestion(word, [*self._varying, *COLUMNS])
        advice = advice or (f"; those that vary are {', '.join(self._varying)}" if self._varying else "")
        raise InputError(f"the summary has no column or factor {shown(word)}{advice}", place)


class _Column(NamedTuple):
    rival: str
    measure: str
    is_deviation: bool
    cells: list[str]


def tabulate(
    rows: Callable[[], Iterable[Row]], by: Sequence[str] = ("group",), shift: float = 1.0, layout: Layout | None = None
) -> Table:
    """A line for each group and competitor, and totals.

    Seconds are the geometric mean of the times plus `shift`, less `shift`; other figures are plain means.
    """
    layout, runs = layout or Layout(), list(rows())
    _check(shift, layout)
    grouping, measuring, renaming = Grouping(runs, by, layout.across), Measuring(runs), Renaming(layout.labels)
    lines, rivals = _lines(runs, grouping, measuring, shift, bool(layout.across))
    names = [name.capitalize() for name in (*by, "problem", "run with")]
    texts = {name: [key[i] for key in lines] for i, name in enumerate(names)}
    texts = {name: cells for name, cells in texts.items() if set(cells) - {"", "default"}}
    measures = layout.show or _usual_measures(grouping.labels, measuring, bool(layout.across))
    columns = _columns(lines, rivals, measures, layout)

    stacked = [("", renaming.heading(name)) for name in texts]
    for column in columns:
        heading = MEASURES[column.measure].heading
        heading = renaming.heading(f"Mean {heading.lower()}" if heading in texts else heading)
        stacked.append((renaming.name(column.rival), heading + " SD" * column.is_deviation))
    header = [f"{lower} ({upper})" if upper else lower for upper, lower in stacked]
    if len({lower for upper, lower in stacked if upper}) == 1:  # one figure for each rival, so it stands above them
        stacked = [(lower, upper) if upper else (upper, lower) for upper, lower in stacked]
    cells = [*([renaming.name(cell) for cell in own] for own in texts.values()), *(each.cells for each in columns)]
    for competitor in {grouping.labels.competitor(row) for row in runs} if layout.labels else ():
        renaming.name(competitor)  # a label may be meant for the figures alone
    renaming.refuse_unused()
    notes = grouping.note, _unequal_rivals(runs, grouping.labels), _unused_solvers(runs, grouping.labels)
    return Table(
        header,
        [list(line) for line in zip(*cells, strict=True)],
        len(texts),
        " ".join(filter(None, notes)),
        stacked=stacked if layout.across else (),
        best=_best_cells(lines, columns, len(texts)),
    )


def _check(shift: float, layout: Layout) -> None:
    Allowed(1e-9, 1e9).check(shift, "shift")
    if layout.decimals is not None:
        Allowed(0, 12, whole=True).check(layout.decimals, "decimals")
    for name in layout.show:
        if name not in MEASURES:
            advice = suggestion(name, MEASURES) or f"; they are {', '.join(MEASURES)}"
            raise InputError(f"there is no measure {shown(name)}{advice}", "show")


def _lines(
    runs: list[Row], grouping: Grouping, measuring: Measuring, shift: float, side_by_side: bool
) -> tuple[Lines, list[str]]:
    """In order, with the totals last; and the rivals in the order of the design."""
    keys, count = [grouping.line(row) for row in runs], len(grouping.by)
    # A method without some parameter is the rival of those that have it, at each of its values.
    spread = {
        i: sorted({key[i] for key in keys} - {ABSENT})
        for i, name in enumerate(grouping.by)
        if side_by_side and name in grouping.labels.owners
    }
    groups: Lines = defaultdict(lambda: defaultdict(lambda: Totals(shift)))
    overall: Lines = defaultdict(lambda: defaultdict(lambda: Totals(shift)))
    rivals: dict[str, None] = {}
    for row, key in zip(runs, keys, strict=True):
        rival, figures = grouping.column(row), measuring.figures(row)
        rivals[rival] = None
        places = [spread[i] if value == ABSENT and i in spread else [value] for i, value in enumerate(key)]
        for line in itertools.product(*places):
            groups[line][rival].add(row, figures)
        overall[*["all"] * count, *key[count:]][rival].add(row, figures)
    if len(rivals) > MOST_COLUMNS:
        raise InputError(f"{len(rivals):,} values are too many to stand side by side; group by them instead", "across")
    lines = {key: groups[key] for key in sorted(groups, key=lambda key: [_in_natural_order(text) for text in key])}
    if len(groups) > len(overall):
        lines |= {(*key, "total"): totals for key, totals in overall.items()}  # a group may be called "all" too
    return lines, list(rivals)


def _usual_measures(labels: Labels, measuring: Measuring, side_by_side: bool) -> list[str]:
    has_gaps = measuring.any_scored or measuring.any_unproved
    if side_by_side:
        return ["runs", "failed", "lifetime", *["gap"] * has_gaps, "objective", "seconds", *["integral"] * has_gaps]
    hidden = ["bound", "below_best"] + ["gap"] * (not has_gaps)
    hidden += ["solver_calls", "solver_seconds"] * (not labels.compares_solvers)
    return [name for name in MEASURES if name not in hidden]


def _columns(lines: Lines, rivals: list[str], measures: Sequence[str], layout: Layout) -> list[_Column]:
    """Those that are not empty. Where the rivals have the same numbers of runs, one column says so for all."""
    columns = []
    for rival, name in itertools.product(rivals, dict.fromkeys(measures)):
        groups = [line.get(rival) for line in lines.values()]
        columns.append(_Column(rival, name, False, [own.cell(name, layout.decimals) if own else "" for own in groups]))
        if layout.deviations and MEASURES[name].kind != "count" and MEASURES[name].better:
            cells = [own.deviation_cell(name, layout.decimals) if own else "" for own in groups]
            columns.append(_Column(rival, name, True, cells))
    counts = [column for column in columns if column.measure == "runs"]
    if layout.across and len({tuple(column.cells) for column in counts}) == 1:
        columns = [counts[0]._replace(rival=""), *(column for column in columns if column.measure != "runs")]
    return [column for column in columns if any(column.cells)]


def _best_cells(lines: Lines, columns: list[_Column], offset: int) -> frozenset[tuple[int, int]]:
    """Figures that print alike share the mark."""
    by_measure: dict[str, dict[int, _Column]] = defaultdict(dict)
    for place, column in enumerate(columns, offset):
        if column.rival and not column.is_deviation:
            by_measure[column.measure][place] = column
    best = set()
    for number, line in enumerate(lines.values()):
        for name, rivals in by_measure.items():
            merits = {place: line[each.rival].merit(name) for place, each in rivals.items() if each.cells[number]}
            fair = {place: merit for place, merit in merits.items() if not math.isnan(merit)}
            if fair and len(merits) > 1:
                text = rivals[max(fair, key=fair.__getitem__)].cells[number]
                best |= {(number, place) for place in fair if rivals[place].cells[number] == text}
    return frozenset(best)


def _unequal_rivals(runs: list[Row], labels: Labels) -> str:
    by_rival: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in runs:
        by_rival[labels.problem(row)][labels.competitor(row)].add(row.problem)
    if all(len({frozenset(problems) for problems in rivals.values()}) == 1 for rivals in by_rival.values()):
        return ""
    return "The settings were not all run on the same instances, so compare their means with care."


def _unused_solvers(runs: list[Row], labels: Labels) -> str:
    if not labels.compares_solvers or not (unused := sum(row.solver_calls == 0 for row in runs)):
        return ""
    return (
        f"The solver was never called in {unused} of these {len(runs)} runs, whose times "
        "therefore do not compare solvers. --solver-only gives it whatever exact pricing a run needs, and "
        "--method textbook all pricing."
    )


def _in_natural_order(text: str) -> list[str | float]:
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return ["", number, ""]
    return [float(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+(?:\.[0-9]+)?)", text))]
