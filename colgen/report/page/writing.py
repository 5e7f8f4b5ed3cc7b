"""A result as one HTML file that works offline."""

import base64
import hashlib
import os
from html import escape
from importlib.resources import files
from string import Template

import msgspec

from colgen.advice.explain.explanation import growing_explanation
from colgen.advice.failures import FailureRanking
from colgen.argument_types import checked
from colgen.documents.comparison import Comparison
from colgen.documents.plan import Plan
from colgen.documents.purchase import Purchase
from colgen.documents.replay import Replay
from colgen.documents.result import Result
from colgen.files.atomic import write_atomically
from colgen.network.instance import Instance
from colgen.report import palette
from colgen.report.content.playback import Playback
from colgen.report.page import remarks, sections
from colgen.report.page.data import page_data
from colgen.report.page.risks import failures_section, replay_section
from colgen.report.page.shopping import purchase_marks, purchase_section
from pricing.support.deadline import Deadline

# They run as one script, in this order. Views are drawn in the order in which they come.
_SCRIPTS = {
    "basics/": "text state wording canvas chart tables tip gestures",
    "map/": "view drawing labels legend controls",
    "views/": "picking player timeline relays details charge batteries figures",
    "": "start",
}
_COLOURS = ("INK", "GREY", "PALE", "FAINT", "BLUE", "GREEN", "PURPLE", "ALARM", "SUN")


@checked
def write_report(
    instance: Instance,
    result: Result | Plan,
    path: str | os.PathLike[str],
    *,
    comparison: Comparison | None = None,
    title: str | None = None,
    failures: FailureRanking | None = None,
    replay: Replay | None = None,
    purchase: Purchase | None = None,
) -> None:
    """Write a lifetime result or a period plan as one page.

    It also shows what `compare`, `rank_failures`, `replay` and `upgrade` returned, where that is given.
    The result is checked first. Whatever does not fit `instance` raises `InputError`.
    """
    playback = Playback(instance, result)
    summary = playback.summary
    # An infeasible result's cause is among the remarks, at the top.
    why = None
    if isinstance(result, Result) and result.status != "infeasible":
        *_, why = growing_explanation(playback.view, result, Deadline())
    blamed = sections.blamed_places(playback, why)
    advice = [sections.bottleneck_section(playback, why, blamed)] if why else []
    advice += [purchase_section(playback, purchase)] if purchase else []
    advice += [failures_section(playback, failures)] if failures else []
    advice += [replay_section(playback, replay)] if replay else []
    appendix = [bounds] if (bounds := sections.bounds_section(playback)) else []
    appendix += [sections.comparison_section(comparison)] if comparison else []
    limits = (why.limiting_targets, why.valuable_sensors) if why else ([], [])
    data = page_data(playback, *limits, purchase_marks(playback, purchase) if purchase else {})
    data |= {"blamed": blamed, "charts": {f"{each.key}-chart": each.chart for each in advice + appendix if each.chart}}
    script = "\n".join(_asset(f"{folder}{name}.js") for folder, names in _SCRIPTS.items() for name in names.split())
    colours = "".join(f"--{name.lower()}:{getattr(palette, name)};" for name in _COLOURS)
    page = Template(_asset("page.html")).substitute(
        title=escape(title or result.name or instance.name or "Sensor network"),
        counts=instance.counts(),
        headline=summary.headline,
        proof=summary.proof,
        tone=sections.tone_of(result.status),
        facts=sections.figures(summary.facts | {key: text for each in advice for key, text in each.fact.items()}),
        remarks=sections.paragraphs(summary.remarks) + sections.paragraphs(remarks.reading_aids(playback), quiet=True),
        caption=playback.layout.caption,
        advice="".join(each.html() for each in advice),
        relay_note=remarks.relay_note(playback),
        appendix="".join(each.html() for each in appendix),
        footer=remarks.footer(playback),
        style=f":root{{{colours}}}\n{_asset('page.css')}{_asset('print.css')}",
        # Without "<", no name can end the element that holds the data.
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, page.encode(errors="replace"))


def _asset(name: str) -> str:
    return (files("colgen.report.page") / "assets" / name).read_text(encoding="utf-8")
