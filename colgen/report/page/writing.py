"""A result as one HTML file that works offline."""

import base64
import hashlib
import os
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from string import Template

import msgspec

from colgen.advice.explain.explanation import growing_explanation
from colgen.argument_types import checked
from colgen.documents.comparison import Comparison, comparison_html
from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.files.atomic import write_atomically
from colgen.lifetime.usage.caveats import harvest_too_late
from colgen.network.instance import Instance
from colgen.report import palette
from colgen.report.charges import follows_mean_course
from colgen.report.page.data import page_data
from colgen.report.playback import Playback
from colgen.version import __version__
from pricing.support.deadline import Deadline

_SCRIPTS = ("shared.js", "map.js", "charts.js", "batteries.js", "player.js")
_COLOURS = ("INK", "GREY", "PALE", "FAINT", "BLUE", "ORANGE", "PURPLE", "ALARM")
_TONES = {"optimal": "proved", "unbounded": "proved", "infeasible": "failed"}


@checked
def write_report(
    instance: Instance,
    result: Result | Plan,
    path: str | os.PathLike[str],
    *,
    comparison: Comparison | None = None,
    title: str | None = None,
) -> None:
    """Write a lifetime result or a period plan as one page, with the table of `comparison` if there is one.

    The result is checked first, and one that does not fit `instance` raises `InputError`.
    """
    playback = Playback(instance, result)
    summary = playback.summary
    # An infeasible result's cause is among the remarks, at the top.
    why = None
    if isinstance(result, Result) and result.status != "infeasible":
        *_, why = growing_explanation(playback.view, result, Deadline())
    data = page_data(playback, why.limiting_targets if why else [], why.valuable_sensors if why else [])
    script = "\n".join(map(_asset, _SCRIPTS))
    colours = "".join(f"--{name.lower()}:{getattr(palette, name)};" for name in _COLOURS)
    page = Template(_asset("page.html")).substitute(
        title=escape(title or result.name or instance.name or "Sensor network"),
        counts=instance.counts(),
        headline=summary.headline,
        proof=summary.proof,
        tone=_TONES.get(result.status, "open"),
        facts="".join(f"<div><dt>{key}</dt><dd>{escape(value)}</dd></div>" for key, value in summary.facts.items()),
        remarks=_paragraphs([*summary.remarks, *_reading_aids(playback), *_sampling(playback, len(data["frames"]))]),
        caption=playback.layout.caption,
        bottleneck=_section("bottleneck", "What limits it", _paragraphs(why.sentences)) if why else "",
        comparison=_section("comparison", "Comparison", _comparison(comparison)) if comparison else "",
        footer=_footer(result),
        style=f":root{{{colours}}}\n{_asset('page.css')}",
        # Without "<", no name can end the element that holds the data.
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, page.encode(errors="replace"))


def _reading_aids(playback: Playback) -> Iterator[str]:
    result = playback.result
    if playback.repeats:
        yield "The schedule repeats for ever, and the page shows one cycle of it."
    elif follows_mean_course(result):
        yield "Each slot is drawn once, with its time over all cycles, and batteries follow their mean course."
    elif isinstance(result, Result) and not result.warnings:  # older results have none
        yield from filter(None, [harvest_too_late(playback.view.network, result, playback.view.schedule.columns)])
    if playback.frames and (playback.instance.rates.net_harvest > 0).any():
        yield "Harvest beyond a full battery counts as stored, and is drawn as 100%."


def _sampling(playback: Playback, drawn: int) -> list[str]:
    if drawn == len(playback.frames):
        return []
    advice = " `colgen tidy --max-slots` makes a smaller schedule." if isinstance(playback.result, Result) else ""
    return [
        f"The map and the timeline show a sample: {drawn:,} of the {len(playback.frames):,} {playback.noun}s, each "
        f"until the next one starts. The figures and the charges count them all.{advice}"
    ]


def _asset(name: str) -> str:
    return (files("colgen.report.page") / "assets" / name).read_text(encoding="utf-8")


def _paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)


def _section(key: str, heading: str, content: str) -> str:
    return f'<section id="{key}"><h2>{heading}</h2>{content}</section>'


def _comparison(comparison: Comparison) -> str:
    return _paragraphs([f"Network: {comparison.name}"] if comparison.name else []) + comparison_html(comparison)


def _footer(result: Result | Plan) -> str:
    checked = f"Written by colgen {__version__}, which checked the result against the network."
    if result.status in ("infeasible", "unbounded"):
        return checked
    again = "; <code>colgen verify --bound</code> proves it again" if isinstance(result, Result) else ""
    return f"{checked} Any bound is as the solve stated it{again}."
