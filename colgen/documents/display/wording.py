"""The words and HTML tables in which every kind of result is shown. It needs the standard library alone."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple


class ShownParams(NamedTuple):
    """How much of a long list a summary shows."""

    rows: int = 10
    names: int = 8
    least_count: float = 2  # a time is told in the longest unit of which it has this many


class StatusWords(NamedTuple):
    page: str  # in notebooks, pictures and pages
    terminal: str = ""  # after the lifetime that `colgen solve` prints


SHOWN = ShownParams()
SECONDS_IN = {"year": 365.25 * 86400, "day": 86400, "hour": 3600, "minute": 60, "second": 1}
TIME_UNITS = {"h": "hour", "s": "second"}
STATUS_WORDS = {
    "optimal": StatusWords("proved optimal", "proved optimal"),
    "feasible": StatusWords("not proved optimal", "not proved optimal"),
    "gap_limit": StatusWords("not proved optimal: stopped at the gap asked for", "short of the bound by the gap below"),
    "time_limit": StatusWords("not proved optimal: stopped at the time limit", "stopped at the time limit"),
    "interrupted": StatusWords("not proved optimal: interrupted", "interrupted"),
    "stalled": StatusWords("not proved optimal", "not proved optimal: the search could go no further"),
    "infeasible": StatusWords("infeasible"),
    "unbounded": StatusWords("sensors on mains suffice"),
}


class Summary(NamedTuple):
    """Plain text: the main figure, how far it is proved, labelled figures, and remarks."""

    headline: str
    proof: str
    facts: dict[str, str]
    remarks: list[str]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def spoken_unit(value: float, time_unit: str) -> tuple[str, float]:
    """The unit that suits a time, such as "day", and how many of the result's `time_unit` it holds."""
    base = SECONDS_IN[TIME_UNITS[time_unit]]
    fitting = (name for name, seconds in SECONDS_IN.items() if abs(value) * base >= SHOWN.least_count * seconds)
    name = next(fitting, "second") if value else TIME_UNITS[time_unit]
    return name, SECONDS_IN[name] / base


def duration_text(value: float, time_unit: str | None, digits: int | None = None) -> str:
    """Such as "27.92 days". Without a unit it is the bare number, to eight digits unless told."""
    if time_unit not in TIME_UNITS or not math.isfinite(value):
        return f"{value:.{digits or 8}g}"
    name, size = spoken_unit(value, time_unit)
    number = f"{float(f'{value / size:.{digits or 4}g}'):,.12g}"
    return f"{number} {name}{'' if number == '1' else 's'}"


def lifetime_text(value: float, time_unit: str | None) -> str:
    """Such as "27.92 days (670.125 h)": with the number that the result holds."""
    spoken = duration_text(value, time_unit)
    if time_unit not in TIME_UNITS or not math.isfinite(value):
        return spoken
    if spoken_unit(value, time_unit)[0] == TIME_UNITS[time_unit]:
        return duration_text(value, time_unit, 8)
    return f"{spoken} ({value:.8g} {time_unit})"


def printable(name: str) -> str:
    """Control characters never reach a terminal."""
    return name if name.isprintable() else repr(name)


def some_names(names: Sequence[str]) -> str:
    more = len(names) - SHOWN.names
    return ", ".join(names[: SHOWN.names]) + (f" and {more:,} more" if more > 0 else "")


def gap_percent(gap: float) -> str:
    """Rounded to the millionth within which a result is optimal."""
    return f"{100 * round(gap, 6):.3g}%"


def span(counts: Sequence[int]) -> str:
    return f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")


def table_html(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html_text(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table><thead>{line('th', headings)}</thead><tbody>{''.join(line('td', r) for r in rows)}</tbody></table>"


def html_text(text: str) -> str:
    """Notebooks typeset whatever lies between two dollars of one text node."""
    return escape(text).replace("$", "<span>$</span>")


def card_html(
    name: str, summary: Summary, headings: Sequence[str], rows: Sequence[Sequence[object]], total: int
) -> str:
    title = f"<p>{html_text(name + ': ' if name else '')}<strong>{summary.headline}</strong>, {summary.proof}</p>"
    parts = [title, table_html(summary.facts, [summary.facts.values()]) if summary.facts else ""]
    parts += [f"<p>{html_text(remark)}</p>" for remark in summary.remarks]
    parts += [table_html(headings, rows) if rows else ""]
    parts += [f"<p>The first {len(rows)} of {total:,} rows.</p>" if total > len(rows) else ""]
    return untypeset("".join(parts))


def untypeset(content: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'
