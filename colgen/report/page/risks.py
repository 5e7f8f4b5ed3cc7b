"""The sections on what may go wrong: the costliest failures, and a replay."""

import math
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from colgen.advice.failures import Failure, FailureRanking
from colgen.advice.variants import found_lifetime
from colgen.documents.display.wording import SHOWN, duration_text
from colgen.documents.plan import Plan
from colgen.documents.replay import Replay, summarise_replay
from colgen.documents.result import OPTIMALITY_GAP
from colgen.errors import InputError
from colgen.network.values import shown
from colgen.report.content.playback import Playback, axis_unit
from colgen.report.page.data import rounded
from colgen.report.page.sections import Section, map_links, paragraphs, place_button, table, verdict
from colgen.report.palette import ALARM, BLUE, GREEN, GREY, PURPLE

REPLAY_TINTS = (BLUE, GREEN, PURPLE)  # of the sensors whose charge falls lowest


def failures_section(playback: Playback, ranking: FailureRanking) -> Section:
    result, unit = playback.result, playback.instance.rates.time_unit
    if isinstance(result, Plan):
        raise InputError("failures are ranked for a lifetime result, not for a period plan")
    places = _places(playback, [failure.sensor for failure in ranking.failures], "ranking of failures")
    if not result.lifetime * (1 - OPTIMALITY_GAP) <= ranking.lifetime <= result.upper_bound * (1 + OPTIMALITY_GAP):
        raise InputError(
            f"the ranking of failures is for another network, which lasts {duration_text(ranking.lifetime, unit)}"
        )
    content = ""
    if places:
        whole = "has no end" if ranking.lifetime == math.inf else f"is {duration_text(ranking.lifetime, unit)}"
        hint = f"Each row is solved anew, without that node from the start. With all nodes, the lifetime {whole}."
        content = paragraphs([hint], quiet=True)
        rows = [
            [
                ("Sink " if failure.is_sink else "") + place_button(playback, place),
                *_loss(failure, ranking.lifetime, unit),
            ]
            for failure, place in zip(ranking.failures, places, strict=True)
        ]
        content += table(["Without", "Lifetime", "", "Loss"], rows)
    return Section("failures", "The costliest failures", content + paragraphs(ranking.sentences[len(places) :]))


def _loss(failure: Failure, whole: float, unit: str | None) -> list[str]:
    """The lifetime that is left, and what is lost of it as a bar and in words."""
    lifetime = found_lifetime(failure.status, failure.lifetime, failure.upper_bound, unit)
    lost, is_exact = 1 - failure.upper_bound / whole, failure.status in ("optimal", "infeasible")
    gauge = f'<div class="gauge" style="--filled:{lost:.1%}"></div>'
    loss = f"{'' if is_exact else 'at least '}{100 * lost:.3g}%" if whole < math.inf else ""
    return ["no schedule exists" if failure.status == "infeasible" else escape(lifetime), gauge, loss]


def replay_section(playback: Playback, replay: Replay) -> Section:
    result, summary = playback.result, summarise_replay(replay)
    planned = playback.times[-1] if isinstance(result, Plan) else result.lifetime
    if not math.isclose(replay.planned, planned, rel_tol=OPTIMALITY_GAP):
        theirs, ours = (duration_text(time, replay.time_unit) for time in (replay.planned, planned))
        raise InputError(f"the replay is of another result: that one lasts {theirs}, and this one {ours}")
    _places(playback, replay.charges, "replay")
    if any(len(curve) != len(replay.times) for curve in replay.charges.values()):
        raise InputError("the replay must have a charge for each of its times", "charges")
    content = verdict(summary, replay.status) + paragraphs(summary.remarks)
    content += map_links(playback, _places(playback, replay.sensors[: SHOWN.names], "replay"))
    return Section("replay", "Replay", content, _replay_chart(replay), {"In the replay below": summary.headline})


def _replay_chart(replay: Replay) -> dict[str, Any] | None:
    if not replay.charges or len(replay.times) < 2:
        return None
    (unit, size), charges = axis_unit(replay.times[-1], replay.time_unit), replay.charges
    lowest = sorted(charges, key=lambda name: (name not in replay.sensors, min(charges[name])))[: len(REPLAY_TINTS)]
    times = rounded(np.array(replay.times) / size)
    curves: list[dict[str, Any]] = [
        {"label": f"sensor {name}", "xs": times, "ys": charges[name], "tint": tint}
        for name, tint in zip(lowest, [ALARM] * bool(replay.sensors) + [*REPLAY_TINTS], strict=False)
    ]
    if len(charges) > len(lowest):
        median = rounded(np.median(list(charges.values()), axis=0))
        curves.append({"label": "the median sensor", "xs": times, "ys": median, "tint": GREY, "dashed": True})
    up = "Lowest charge" + (f" in {replay.charge_unit}" if replay.charge_unit else "")
    return {"across": f"Time in {unit}" if unit else "Time", "up": up, "curves": curves[::-1]}


def _places(playback: Playback, names: Iterable[str], owner: str) -> list[int]:
    try:
        return [playback.node_number[name] for name in names]
    except KeyError as error:
        raise InputError(f"the {owner} is for another network: this one has no {shown(error.args[0])}") from None
