"""The page's sections of text, tables and fixed charts."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from colgen.advice.explain.explanation import Explanation
from colgen.documents.comparison import Comparison, comparison_html
from colgen.documents.display.wording import Summary
from colgen.report.content.playback import Playback, progress
from colgen.report.palette import BLUE, ORANGE

BOUNDS_HEADROOM = 3  # times the last bound; a far higher first one would flatten the chart


class Section(NamedTuple):
    """`content` is HTML. The script draws the `chart` below it, and the `fact` joins those at the top of the page."""

    key: str
    heading: str
    content: str
    chart: dict[str, Any] | None = None
    fact: Mapping[str, str] = {}

    def html(self) -> str:
        chart = ""
        if self.chart:
            label = escape(f"{self.chart['up']} against {self.chart['across'].lower()}")
            chart = f'<canvas id="{self.key}-chart" role="img" aria-label="{label}"></canvas>'
            chart += f'<ul id="{self.key}-chart-legend" class="legend"></ul>'
        heading = f'<div class="heading"><h2>{self.heading}</h2></div>'
        return f'<section id="{self.key}">{heading}{self.content}{chart}</section>'


def paragraphs(sentences: Iterable[str], quiet: bool = False) -> str:
    start = '<p class="hint">' if quiet else "<p>"
    return "".join(f"{start}{escape(sentence)}</p>" for sentence in sentences)


def figures(facts: Mapping[str, str]) -> str:
    entries = "".join(f"<div><dt>{escape(key)}</dt><dd>{escape(value)}</dd></div>" for key, value in facts.items())
    return f'<dl class="figures">{entries}</dl>'


def tone_of(status: str) -> str:
    """Of a result, a purchase or a replay."""
    if status in ("optimal", "unbounded", "completed", "endless"):
        return "proved"
    return "failed" if status in ("infeasible", "failed") else "open"


def verdict(summary: Summary, status: str) -> str:
    badge = f'<span class="badge {tone_of(status)}">{escape(summary.proof)}</span>'
    return f'<p class="verdict"><strong>{escape(summary.headline)}</strong> {badge}</p>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="scroller"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def place_button(playback: Playback, place: int) -> str:
    return f'<button type="button" class="link" data-place="{place}">{escape(playback.place_names[place])}</button>'


def map_links(playback: Playback, places: Sequence[int]) -> str:
    buttons = " ".join(place_button(playback, place) for place in places)
    return f'<p class="hint on-screen">Show on the map: {buttons}</p>' if places else ""


def blamed_places(playback: Playback, why: Explanation | None) -> list[int]:
    """Those that the text names, targets first. It names only the first few of a long list."""
    targets, sensors = playback.infeasible_nodes()
    if why:
        targets = [playback.target_number[name] for name in why.limiting_targets]
        named = [*why.limiting_relays, *why.valuable_sensors, *why.emptied_by_sleep]
        sensors = [playback.node_number[name] for name in named]
    text = " ".join(why.sentences if why else playback.summary.remarks)
    places = dict.fromkeys([*(len(playback.layout.nodes) + target for target in targets), *sensors])
    return [place for place in places if _mentions(text, playback.place_names[place])]


def _mentions(text: str, name: str) -> bool:
    return name in text and bool(re.search(rf" {re.escape(name)}[,.:]?( |$)", text))


def bottleneck_section(playback: Playback, why: Explanation, blamed: Sequence[int]) -> Section:
    return Section("bottleneck", "What limits it", paragraphs(why.sentences) + map_links(playback, blamed))


def bounds_section(playback: Playback) -> Section | None:
    across, places, values = progress(playback.result)
    if not any(0 < value < math.inf for own in values.values() for value in own):
        return None
    curves = [
        {"label": label, "xs": places, "ys": own, "tint": tint, "dashed": tint == ORANGE, "steps": "after"}
        for (label, own), tint in zip(values.items(), (BLUE, ORANGE), strict=True)
    ]
    chart = {"across": across, "up": next(iter(values)).capitalize(), "curves": curves, "wholeSteps": across == "Round"}
    last = max(own[-1] for own in values.values())
    return Section(
        "bounds",
        "Bounds during the search",
        "",
        chart | ({"ceiling": BOUNDS_HEADROOM * last} if 0 < last < math.inf else {}),
    )


def comparison_section(comparison: Comparison) -> Section:
    name = paragraphs([f"Network: {comparison.name}"] if comparison.name else [])
    return Section("comparison", "Comparison", f'{name}<div class="scroller">{comparison_html(comparison)}</div>')
