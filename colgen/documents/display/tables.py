"""A table as text, Markdown, LaTeX, CSV or HTML."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from colgen.documents.display.wording import html_text, untypeset
from colgen.files.spreadsheet import csv_file, csv_line

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
_LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"} | {c: "\\" + c for c in "&%$#_{}"}
# pdflatex knows these only as mathematics.
_LATEX |= {c: "$\\" + unicodedata.name(c).split()[-1].lower() + "$" for c in "αβγδεζηθικμνξπρστυφχψω"}
_LATEX |= {c: "$\\" + unicodedata.name(c).split()[-1].title() + "$" for c in "ΓΔΘΞΠΣΦΨΩ"}
_LATEX |= {"λ": r"$\lambda$", "Λ": r"$\Lambda$", "≤": r"$\leq$", "≥": r"$\geq$"}
_TO_LATEX = str.maketrans(_LATEX)


class Table(NamedTuple):
    header: list[str]
    body: list[list[str]]
    text_columns: int  # the first ones; the rest hold numbers
    note: str = ""  # one line
    ends_in_text: bool = False
    stacked: Sequence[tuple[str, str]] = ()  # the header in two lines, for the formats that can span columns
    best: frozenset[tuple[int, int]] = frozenset()  # the line and the column of each cell in bold

    def is_text(self, column: int) -> bool:
        return column < self.text_columns or (self.ends_in_text and column == len(self.header) - 1)


def as_text(table: Table) -> str:
    lines, upper = _aligned(table._replace(header=_lower_header(table)), str), []
    for name, first, count in _spans(table):
        width = sum(len(cell) + 2 for cell in lines[0][first : first + count]) - 2
        for line in lines:
            line[first] = " " * (len(name) - width) + line[first]
        upper.append(f" {name} ".center(width, "-") if name and len(name) + 4 <= width else name.rjust(width))
    return _with_note(["  ".join(line).rstrip() for line in [upper] * bool(upper) + lines], table, "\n")


def as_markdown(table: Table) -> str:
    header, *body = _aligned(table, lambda cell: re.sub(r"([\\|*_`<\[&$])", r"\\\1", cell), "**{}**")
    rule = ["-" * (len(cell) - 1) + ("-" if table.is_text(i) else ":") for i, cell in enumerate(header)]
    return _with_note([f"| {' | '.join(line)} |" for line in (header, rule, *body)], table, "\n")


def as_latex(table: Table) -> str:
    """A tabular for the package booktabs."""
    cells = _aligned(table._replace(header=_lower_header(table)), lambda c: c.translate(_TO_LATEX), r"\textbf{{{}}}")
    header, *body = (" & ".join(line) + r" \\" for line in cells)
    layout = "".join("l" if table.is_text(i) else "r" for i in range(len(table.header)))
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\toprule"]
    if spans := _spans(table):
        upper = (rf"\multicolumn{{{count}}}{{c}}{{{name.translate(_TO_LATEX)}}}" for name, _, count in spans)
        rules = (rf"\cmidrule(lr){{{first + 1}-{first + count}}}" for name, first, count in spans if name)
        lines += [" & ".join(upper) + r" \\", " ".join(rules)]
    return _with_note([*lines, header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"], table, "% ")


def as_html(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        sides = ("left" if table.is_text(i) else "right" for i in range(len(cells)))
        parts = (f'<{tag} style="text-align:{s}">{c.strip()}</{tag}>' for s, c in zip(sides, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    header, *body = _aligned(table._replace(header=_lower_header(table)), html_text, "<strong>{}</strong>")
    spans = [f'<th colspan="{n}" style="text-align:center">{html_text(name)}</th>' for name, _, n in _spans(table)]
    head = f"<tr>{''.join(spans)}</tr>" * bool(spans) + line("th", header)
    rows, note = "".join(line("td", cells) for cells in body), f"<p>{html_text(table.note)}</p>" * bool(table.note)
    return untypeset(f"<table><thead>{head}</thead><tbody>{rows}</tbody></table>{note}")


def as_values(table: Table) -> list[list[str | float | None]]:
    """The body, with numbers where a column holds nothing else."""
    numeric = [
        all(not cell or cell == "inf" or _NUMBER.fullmatch(cell) for cell in column) and not table.is_text(i)
        for i, column in enumerate(zip(*table.body, strict=True))
    ]
    return [[(float(c) if c else None) if numeric[i] else c for i, c in enumerate(line)] for line in table.body]


def as_csv(table: Table) -> str:
    """Without the note. Text that a spreadsheet would take for a formula gets an apostrophe, and numbers never do."""
    lines = [
        [cell if table.is_text(i) or not _NUMBER.fullmatch(cell) else Decimal(cell) for i, cell in enumerate(line)]
        for line in (table.header, *table.body)
    ]
    return "\n".join(csv_line(line).decode().removesuffix("\r\n") for line in lines)


def _with_note(lines: list[str], table: Table, opening: str) -> str:
    return "\n".join([*lines, opening + table.note] if table.note else lines)


FORMATS = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "csv": as_csv}
FORMAT_BY_ENDING = {".md": "markdown", ".tex": "latex", ".csv": "csv"}


def format_of(path: Path | None) -> str:
    return FORMAT_BY_ENDING.get(path.suffix.lower(), "text") if path else "text"


def table_file(table: Table, form: str) -> bytes:
    content = (FORMATS[form](table) + "\n").encode(errors="replace")
    return csv_file([content]) if form == "csv" else content


def _lower_header(table: Table) -> list[str]:
    return [lower for _, lower in table.stacked] or table.header


def _spans(table: Table) -> list[tuple[str, int, int]]:
    """Of the upper header: each name, its first column and how many it spans."""
    runs = [list(run) for _, run in groupby(range(len(table.stacked)), key=lambda i: table.stacked[i][0])]
    return [(_on_one_line(table.stacked[run[0]][0]), run[0], len(run)) for run in runs]


def _on_one_line(cell: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell)


def _aligned(table: Table, escape: Callable[[str], str], bold: str = "{}") -> list[list[str]]:
    lines = [[escape(_on_one_line(cell)) for cell in line] for line in (table.header, *table.body)]
    for line, column in table.best:
        lines[line + 1][column] = bold.format(lines[line + 1][column])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        [cell.ljust(widths[i]) if table.is_text(i) else cell.rjust(widths[i]) for i, cell in enumerate(line)]
        for line in lines
    ]
