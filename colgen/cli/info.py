"""colgen info"""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from colgen.cli.common import add_output_arguments, deliver, interpreted_first, note
from colgen.cli.inputs import add_input_arguments, reading_options
from colgen.documents.display.wording import duration_text, lifetime_text, printable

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
        facts = count(instance) if missing else interpreted_first(lambda: overview(instance))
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
    units = _units(facts)
    for key, pair in facts.spans.items():
        yield key.replace("_", " ").capitalize(), f"{_span(pair)}{units.get(key, '')}"
    if facts.units and facts.units.voltage:
        yield "Voltage", f"{facts.units.voltage:.8g} V"
    for key, words in facts.rules.items():
        yield key.replace("_", " ").capitalize(), words
    if facts.seasons:
        lengths, factors = zip(*facts.seasons, strict=True)
        year = duration_text(sum(lengths), facts.time_unit)
        yield "Seasons", f"{len(lengths):,} in {year}, with {min(factors):.3g} to {max(factors):.3g} times the harvest"
    if facts.always_on:
        yield "Always on", "no sensor sleeps"
    if traffic := facts.traffic:
        terms = [f"{_bit_cost(cost, facts)} x d^{exponent:g}" for cost, exponent in traffic.amplifier]
        amplifier = [f"max({', '.join(terms)})"] if len(terms) > 1 else terms
        yield "Sending a bit", " + ".join([_bit_cost(traffic.send, facts), *amplifier])
        yield "Receiving a bit", _bit_cost(traffic.receive, facts)
        if traffic.retries:
            yield "Retries", traffic.retries
        if heads := traffic.clusters:
            power = f"{heads.head_power:.4g}{units.get('power', '')}"
            yield "Cluster heads", f"pay {_bit_cost(heads.aggregate, facts)} for a bit, and draw {power} more"


def _bit_cost(cost: float, facts: "Overview") -> str:
    """In nJ where that is possible, as papers and datasheets give it."""
    from colgen.network.units import UNITS, convert

    if facts.units is None or facts.units.battery is None:
        return f"{cost:.4g}"
    own = UNITS[facts.units.battery]
    unit = UNITS["nJ"] if own.quantity == "energy" or facts.units.voltage else own
    return f"{convert(cost, own, unit, facts.units.voltage):.4g} {unit.symbol}"


def _units(facts: "Overview") -> dict[str, str]:
    """By key of `spans`, each with a space before it."""
    if facts.units is None:
        return {}
    symbols = {"battery": facts.units.battery, "rate": facts.time_unit and f"bit/{facts.time_unit}"}
    symbols |= {"capacity": facts.units.battery}
    symbols |= dict.fromkeys(["power", "sleep_power", "harvest"], facts.units.power)
    symbols |= dict.fromkeys(["sensing_range", "radio_range"], facts.units.length)
    return {key: f" {symbol}" for key, symbol in symbols.items() if symbol}


def _coverage_and_bounds(facts: "Overview") -> Iterator[tuple[str, str]]:
    if facts.components is not None:
        stranded = f"; {facts.stranded_sensors:,} sensors have no path to a sink" if facts.sinks else ""
        yield "Components", f"{facts.components:,}, with {facts.links:,} links{stranded}"
    if facts.unreachable_area is not None:
        yield "Unreachable area", f"{100 * facts.unreachable_area:.4g}%"
    if facts.quick_bound is None:
        return
    if facts.weakest_targets:
        unit, digits = facts.time_unit, 4 if facts.time_unit else 6
        times = (f"{name!r} ({duration_text(time, unit, digits)})" for name, time in facts.weakest_targets.items())
        yield "Weakest targets", ", ".join(times)
    if facts.unserved_targets:
        yield "Unserved targets", f"{facts.unserved_targets:,}"
    endless = "mains or harvest may suffice" if "harvest" in facts.spans else "sensors on mains reach the targets"
    if facts.traffic and facts.spans.get("power", (1,))[0] == 0:
        endless = "only traffic spends, and this bound leaves it out"
    if facts.rules:
        endless = "none follows from the weakest targets"
    remark = {0: ": the network is infeasible", math.inf: f": {endless}"}.get(facts.quick_bound, "")
    ignored = ", without the cost of traffic" if facts.traffic and not remark else ""
    ignored += "; dark seasons may allow much less" if facts.seasons and not remark and not facts.rules else ""
    ignored += "; the rules may allow much less" if facts.rules and not remark else ""
    yield "Quick bound", f"{lifetime_text(facts.quick_bound, facts.time_unit)}{remark}{ignored}"
