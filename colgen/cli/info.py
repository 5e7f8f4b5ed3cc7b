"""colgen info"""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from colgen.cli.common import add_output_arguments, deliver, note
from colgen.cli.inputs import add_input_arguments, reading_options
from colgen.documents.wording import printable

if TYPE_CHECKING:
    from colgen.lifetime.overview import Overview


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    import msgspec

    from colgen.files.reading import read_partly
    from colgen.files.syntax.text import naming
    from colgen.lifetime.overview import count, overview

    instance, missing = read_partly(args.file, notify=note, **reading_options(args))
    with naming(args.file):
        facts = count(instance) if missing else overview(instance)
    lines = [f"{label:<17}{text}" for label, text in (*_contents(facts), *_coverage_and_bounds(facts))]
    if missing:
        lines.append(f"For coverage, components and the bound, give {' and '.join(missing)}.")
    deliver(args, lambda: msgspec.json.encode(facts).decode(), "\n".join(lines))
    return 0


def _span(pair: tuple[float, float]) -> str:
    return " to ".join(f"{value:.8g}" for value in dict.fromkeys(pair))


def _contents(facts: "Overview") -> Iterator[tuple[str, str]]:
    yield "Name", printable(facts.name or "-")
    special = {"dead": facts.dead_sensors, "on mains": facts.mains_sensors}
    yield "Sensors", f"{facts.sensors:,}" + "".join(f", {n:,} {what}" for what, n in special.items() if n)
    partial = f", of which {facts.required_targets:,} must be covered" if facts.required_targets < facts.targets else ""
    yield "Targets", f"{facts.targets:,}{partial}"
    yield "Sinks", f"{facts.sinks:,}"
    if facts.obstacles:
        yield "Obstacles", f"{facts.obstacles:,}"
    if facts.extent:
        yield "Extent", ", ".join(f"{axis} {_span(pair)}" for axis, pair in facts.extent.items())
    for key, pair in facts.spans.items():
        yield key.replace("_", " ").capitalize(), _span(pair)


def _coverage_and_bounds(facts: "Overview") -> Iterator[tuple[str, str]]:
    if facts.components is not None:
        stranded = f"; {facts.stranded_sensors:,} sensors have no path to a sink" if facts.sinks else ""
        yield "Components", f"{facts.components:,}, with {facts.links:,} links{stranded}"
    if facts.unreachable_area is not None:
        yield "Unreachable area", f"{100 * facts.unreachable_area:.4g}%"
    if facts.quick_bound is None:
        return
    yield "Weakest targets", ", ".join(f"{name!r} ({value:.6g})" for name, value in facts.weakest_targets.items())
    if facts.unserved_targets:
        yield "Unserved targets", f"{facts.unserved_targets:,}"
    remark = {0: ": the network is infeasible", math.inf: ": sensors on mains reach the targets"}
    yield "Quick bound", f"{facts.quick_bound:.8g}{remark.get(facts.quick_bound, '')}"
