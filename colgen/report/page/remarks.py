"""What a reader must know to read the page rightly."""

from collections.abc import Iterator

from colgen.documents.display.wording import duration_text
from colgen.documents.result import Result
from colgen.lifetime.usage.caveats import harvest_too_late
from colgen.lifetime.usage.spending import mixes_in
from colgen.report.content.loads import Loads
from colgen.report.content.playback import Playback
from colgen.version import __version__


def reading_aids(playback: Playback) -> Iterator[str]:
    result, instance = playback.result, playback.instance
    if playback.repeats and playback.repeated_from:
        start = duration_text(playback.repeated_from, playback.time_unit)
        yield f"From {start} on, the schedule repeats for ever, and the page shows one cycle of that."
    elif playback.repeats and isinstance(result, Result) and instance.is_seasonal and result.repeats_from is None:
        yield "The schedule runs for ever, and the page shows it twice through the seasons."
    elif playback.repeats:
        yield "The schedule repeats for ever, and the page shows one cycle of it."
    if playback.mean_course:
        within = " of its seasons" * instance.is_seasonal
        if len(playback.frames) > len(mixes_in(playback.view.slots)):
            yield (
                f"Slots take turns in short cycles. Each is drawn once, with its time over all cycles{within}, and "
                "batteries follow their mean course."
            )
    elif isinstance(result, Result) and not result.warnings and not playback.repeats:  # older results have none
        yield from filter(None, [harvest_too_late(playback.view.network, result, playback.view.schedule.columns)])
    if playback.frames and playback.charges.is_overfilled():
        yield "Without a capacity, harvest beyond a full cell counts as stored. It shows as 100%."
    if (drawn := len(playback.sample())) < len(playback.frames):
        advice = " `colgen tidy --max-slots` makes a smaller schedule." if isinstance(result, Result) else ""
        yield (
            f"The map and the timeline show a sample: {drawn:,} of the {len(playback.frames):,} {playback.noun}s, each "
            f"until the next one starts. The figures and the charges count them all.{advice}"
        )
    if playback.charges.smoothed:
        yield "The curves of charge leave out their smallest bends."


def relay_note(playback: Playback) -> str:
    if (loads := Loads(playback)).in_bits:
        return f"What each sensor receives from others, in {loads.unit}{', retries included' * loads.with_retries}."
    note = "How many other sensors' data each sensor passes on"
    if isinstance(playback.result, Result):
        return f"{note}, along the routes on the map. The schedule fixes who is awake, and other routes may do too."
    return f"{note}."


def footer(playback: Playback) -> str:
    checked = f"Written by colgen {__version__}, which checked the result against the network."
    if playback.result.status in ("infeasible", "unbounded"):
        return checked
    again = "; <code>colgen verify --bound</code> proves it again" if isinstance(playback.result, Result) else ""
    return f"{checked} Any bound is as the solve stated it{again}."
