"""Results in words and HTML tables, for notebooks, pictures and pages. It needs the standard library alone."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from colgen.documents.comparison import Comparison
    from colgen.documents.moves import MobilityResult
    from colgen.documents.plan import Plan
    from colgen.documents.result import Result

MOST_ROWS = 10
MOST_NAMES = 8

_STATUS_WORDS = {
    "optimal": "proved optimal",
    "feasible": "not proved optimal",
    "gap_limit": "not proved optimal: stopped at the gap asked for",
    "time_limit": "not proved optimal: stopped at the time limit",
    "interrupted": "not proved optimal: interrupted",
    "stalled": "not proved optimal",
    "infeasible": "infeasible",
    "unbounded": "sensors on mains suffice",
}


class Summary(NamedTuple):
    """Plain text: the main figure, how far it is proved, labelled figures, and remarks."""

    headline: str
    proof: str
    facts: dict[str, str]
    remarks: list[str]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(name: str) -> str:
    """Control characters never reach a terminal."""
    return name if name.isprintable() else repr(name)


def some_names(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMES
    return ", ".join(names[:MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def _gap(gap: float) -> str:
    return f"{100 * round(gap, 8):.3g}%"


def _span(counts: Sequence[int]) -> str:
    return f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")


def summarise_result(result: "Result") -> Summary:
    headline, facts, remarks = f"Lifetime {result.lifetime:.8g}", {}, list(result.notes)
    if result.status == "infeasible":
        headline = "No schedule exists"
    elif result.status == "unbounded":
        headline = "Unbounded lifetime"
    elif result.upper_bound < math.inf:
        facts = {"Upper bound": f"{result.upper_bound:.8g}", "Gap": _gap(result.gap)}
    else:
        facts = {"Upper bound": "none proved"}
    if result.schedule:
        facts |= {"Slots": f"{len(result.schedule):,}", "Awake": _span([len(s.roles) for s in result.schedule])}
    elif result.status != "infeasible":
        headline = "No schedule found yet"
    if why := result.diagnosis:
        lists = {"Out of range": why.out_of_range, "Cut off": why.cut_off, "No path to a sink": why.stranded_sensors}
        remarks += [why.reason, *(f"{label}: {some_names(ids)}." for label, ids in lists.items() if ids)]
    if result.unreachable_area:
        remarks.append(f"{100 * result.unreachable_area:.3g}% of the area is out of every sensor's reach.")
    return Summary(headline, _STATUS_WORDS[result.status], facts | {"Solved in": f"{result.seconds:.3g} s"}, remarks)


def summarise_plan(plan: "Plan") -> Summary:
    facts = {"Energy": f"{plan.energy:.8g}", "Unmet": f"{plan.unmet_percent:.3g}%"}
    if plan.covered_periods_bound is None:
        headline = f"Objective {plan.objective:.10g}"
        covered = f"{plan.covered_periods} of {len(plan.periods)}"
        facts = {"Lower bound": f"{plan.lower_bound:.10g}", "Gap": _gap(plan.gap), "Periods covered": covered} | facts
    else:  # the status is about the number of periods, not the objective
        headline = f"{counted(plan.covered_periods, 'period')} covered"
        facts = {"Upper bound": str(plan.covered_periods_bound), "Gap": _gap(plan.gap)} | facts
    if plan.awake:
        facts["Awake"] = _span(plan.awake)
    if plan.status == "infeasible":
        headline, facts = "No plan exists", {}
    facts |= {"Model": plan.model, "Solved in": f"{plan.seconds:.3g} s"}
    return Summary(headline, _STATUS_WORDS[plan.status], facts, list(plan.notes))


def summarise_moves(result: "MobilityResult") -> Summary:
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
    return Summary(headline, _STATUS_WORDS[result.status], facts, [result.diagnosis.reason] if result.diagnosis else [])


def table_html(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table><thead>{line('th', headings)}</thead><tbody>{''.join(line('td', r) for r in rows)}</tbody></table>"


def _text(text: str) -> str:
    """Notebooks typeset whatever lies between two dollars of one text node."""
    return escape(text).replace("$", "<span>$</span>")


def _card(name: str, summary: Summary, headings: Sequence[str], rows: Sequence[Sequence[object]], total: int) -> str:
    title = f"<p>{_text(name + ': ' if name else '')}<strong>{summary.headline}</strong>, {summary.proof}</p>"
    parts = [title, table_html(summary.facts, [summary.facts.values()]) if summary.facts else ""]
    parts += [f"<p>{_text(remark)}</p>" for remark in summary.remarks]
    parts += [table_html(headings, rows) if rows else ""]
    parts += [f"<p>The first {len(rows)} of {total:,} rows.</p>" if total > len(rows) else ""]
    return _untypeset("".join(parts))


def _untypeset(content: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def result_html(result: "Result") -> str:
    slots = enumerate(result.schedule[:MOST_ROWS], 1)
    rows = [(i, f"{slot.duration:.6g}", len(slot.roles), some_names(list(slot.roles))) for i, slot in slots]
    headings = ("Slot", "Duration", "Awake", "Sensors")
    return _card(result.name, summarise_result(result), headings, rows, len(result.schedule))


def plan_html(plan: "Plan") -> str:
    periods = enumerate(plan.periods[:MOST_ROWS], 1)
    rows = [(i, len(p.roles), len(p.unmet), "yes" if p.covered else "no", f"{p.energy:.6g}") for i, p in periods]
    headings = ("Period", "Awake", "Unmet points", "Covered", "Energy")
    return _card(plan.name, summarise_plan(plan), headings, rows, len(plan.periods))


def moves_html(result: "MobilityResult") -> str:
    rows = [(move.start, move.end, f"{move.energy:.6g}") for move in result.moves[:MOST_ROWS]]
    return _card(result.name, summarise_moves(result), ("From", "To", "Joules"), rows, len(result.moves))


def comparison_html(comparison: "Comparison") -> str:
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
            "–" if row.gap is None else _gap(row.gap),
            f"{row.seconds:.2f}",
        )
        for row in comparison.rows
    ]
    periods = f"{counted(comparison.periods, 'period')} of {comparison.period_length:g}"
    about = f"{periods}, in the model {comparison.model} ({comparison.status})."
    return _untypeset(f"<p>{_text(about)}</p>{table_html(headings, rows)}")
