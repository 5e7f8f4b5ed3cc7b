"""The input file and the flags that complete or change it."""

import argparse
import contextlib
import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from colgen.cli.common import note
from colgen.files.notes import Notify, condensed

if TYPE_CHECKING:
    from colgen.network.instance import Instance


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("\u2212", "-").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers with commas between them, not {text!r}") from None


def amount(text: str) -> float | str:
    """A bare number, or a text such as 2400mAh for `colgen.read` to make out."""
    try:
        return float(text.replace("\u2212", "-"))
    except ValueError:
        return text


def amounts(text: str) -> list[float | str]:
    return [amount(part) for part in text.split(",")]


def factor_values(text: str) -> tuple[str, list[Any]]:
    """The parts of NAME=VALUE,VALUE. A value is JSON, such as 3 or [5,10], or else a word, such as 2400mAh."""
    name, _, listed = (part.strip() for part in text.partition("="))
    if not (name and listed):
        raise argparse.ArgumentTypeError(f"expected a name, an equals sign and a value, not {text!r}")
    with contextlib.suppress(ValueError, RecursionError):
        return name, json.loads(f"[{listed}]")
    if "[" in listed or "{" in listed:
        raise argparse.ArgumentTypeError(f"a value with brackets must be JSON, as in [5,10], not {listed!r}")
    words = {"none": None, "null": None, "true": True, "false": False}
    return name, [words.get(word.lower(), amount(word)) for word in map(str.strip, listed.split(","))]


def key_and_value(text: str) -> tuple[str, Any]:
    name, values = factor_values(text)
    if len(values) != 1:
        raise argparse.ArgumentTypeError(f"expected one value, or a list in brackets, not {text!r}")
    return name, values[0]


class _Gather(argparse.Action):
    """The pairs of a repeated flag, as a dict."""

    def __call__(self, parser: Any, args: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        if pair[0] in (given := getattr(args, self.dest) or {}):
            raise argparse.ArgumentError(self, f"{pair[0]} is named twice")
        setattr(args, self.dest, given | dict([pair]))


# By the keyword of `colgen.read`: the flag, its value's type and name, and its help.
_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "ranges": ("--ranges", amounts, "R,R", "sensing ranges, one for each role (metres with latitude and longitude)"),
    "powers": ("--powers", amounts, "P,P", "their powers, as in 3mA,10mA (default: (range / largest range)^2)"),
    "radio_range": ("--radio-range", amount, "R", "how far a sensor can send"),
    "sinks": ("--sink", numbers, "X,Y[,Z]", "a sink, as LAT,LON[,Z] in a geographic file; may be repeated"),
    "sink_file": ("--sinks", str, "FILE", "a table or map of sinks"),
    "sink_ids": ("--sink-id", str, "ID", "make this node a sink; may be repeated"),
    "targets": ("--targets", str, "FILE", "a table or GeoJSON of targets (default: the sensors' positions)"),
    "area": ("--area", numbers, "L,B,R,T", "cover this rectangle: left, bottom, right, top (or west, south, ...)"),
    "spacing": ("--spacing", amount, "D", "the distance between the area's points, or targets along a map's lines"),
    "battery": ("--battery", amount, "B", "the battery of sensors without their own, as in 2400mAh (default: 1)"),
    "batteries": ("--batteries", str, "FILE", "a table of each node's battery, beside --watch-neighbours"),
    "degree": ("--degree", int, "K", "how many sensors must sense a target (default: 1)"),
    "coverage": ("--coverage", float, "F", "the fraction of targets to cover at every moment (default: 1)"),
    "links": ("--links", str, "FILE", "a table of sender, receiver and delivery rate, instead of a radio range"),
    "min_delivery": ("--min-delivery", float, "F", "keep the links whose rate is at least this fraction"),
    "retries": ("--retries", str, "HOW", "charge traffic for the packets that links lose: one-way or acknowledged"),
    "columns": ("--columns", str, "SPEC", "name the columns, as id=Tag,x=3,y=4 or in order as id,-,lat,lon"),
    "target_columns": ("--target-columns", str, "SPEC", "the same for the targets' file"),
    "sink_columns": ("--sink-columns", str, "SPEC", "the same for the sinks' file"),
    "link_columns": ("--link-columns", str, "SPEC", "the same for the link table: sender, receiver, rate"),
    "battery_columns": ("--battery-columns", str, "SPEC", "the same for the table of batteries: id, battery"),
    "season_columns": ("--season-columns", str, "SPEC", "the same for the seasons' file: time, month, harvest"),
    "change": ("--change", key_and_value, "KEY=VALUE", "set any key, as in roles.0.power=2; may be repeated"),
    "bought": ("--bought", str, "FILE", "add the items of a purchase that `colgen upgrade -o` saved"),
    "ignore": ("--ignore", str, "NAME,NAME", "leave out these columns, keys or sheets; may be repeated"),
    "sheet": ("--sheet", str, "NAME", "the sheet of a workbook"),
    "encoding": ("--encoding", str, "NAME", "the text encoding, such as cp1250 (default: detected)"),
    "decimal": ("--decimal", str, "MARK", "the decimal mark, point or comma (default: detected)"),
}
_ENERGY_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "preset": ("--preset", amounts, "NAME,NAME", "micaz, mica2, mica2dot, z1 or tmote-sky; first-order or leach"),
    "units": ("--units", str, "U,U", "what the numbers without a unit are in, as in mAh,mA,m"),
    "voltage": ("--voltage", amount, "V", "joins mAh to mW, or J to mA"),
    "sleep_power": ("--sleep-power", amount, "P", "what a sleeping sensor draws, as in 15uA (default: 0)"),
    "harvest": ("--harvest", amount, "P", "what a sensor gains on average, as in 0.2mA or 5mWh/day (default: 0)"),
    "capacity": ("--capacity", amount, "B|full", "the most that a cell holds; full is what a full battery does"),
    "seasons": ("--seasons", str, "FILE", "twelve monthly figures, or irradiance from PVGIS, NASA POWER or TMY3"),
    "start_date": ("--start-date", str, "DATE", "where in those seasons the network starts, as in 2027-03-01"),
    "rates": ("--rates", amounts, "N,N", "the bits that each role produces, or all roles, as in 100bit/s or 32B/min"),
    "send": ("--send", amount, "E", "what sending a bit costs, as in 50nJ"),
    "amplifier": ("--amplifier", amounts, "E,K", "and E x distance^K, as in 10pJ,2; if repeated, the largest counts"),
    "receive": ("--receive", amount, "E", "what receiving a bit costs"),
    "aggregate": ("--aggregate", amount, "E", "send through cluster heads, which pay this for each bit"),
    "head_power": ("--head-power", amount, "P", "send through cluster heads, which draw this much more"),
}
_RULE_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "max_awake": ("--max-awake", int, "N", "at most this many sensors are awake at once"),
    "conflict_range": ("--conflict-range", amount, "R", "two sensors within this distance are never awake together"),
    "min_share": ("--min-share", float, "F", "with --coverage, cover each target for this share of the lifetime"),
    "active_sinks": ("--active-sinks", int, "K", "at most this many sinks are in use at once; 1 is a mobile sink"),
    "confidence": ("--confidence", float, "F", "the chance with which roles with 'detection' must detect a target"),
}
_REPEATING: dict[str, Any] = {"preset": "extend", "change": _Gather}  # what a flag does if it is given again
_REPEATING |= dict.fromkeys(("sinks", "sink_ids", "amplifier", "ignore"), "append")
_SWITCHES = ("two_way", "both_ways", "skip_unplaced", "always_on", "watch_neighbours")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an instance, node table, GeoJSON, Cooja simulation or zone list")
    add_table_arguments(parser)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes the value in `--sink -4,2` for a flag.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d|-,")
    group = parser.add_argument_group("completing or changing the input")
    _add_flags(group, _FLAGS)
    group.add_argument("--two-way", action="store_true", help="let a link that is listed one way work both ways")
    group.add_argument("--both-ways", action="store_true", help="keep a link only if its way back is kept too")
    group.add_argument("--skip-unplaced", action="store_true", help="leave out, and name, the rows without a position")
    group.add_argument(
        "--watch-neighbours", action="store_true", help="read a graph: each node senses itself and its neighbours"
    )
    _add_flags(parser.add_argument_group("rules"), _RULE_FLAGS)
    add_energy_arguments(parser)


def add_shared_batch_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="runs at a time (default: cores divided by --threads)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    meaning = "run each value of a key of the problem, as in coverage=0.7,1; may be repeated"
    parser.add_argument("--vary", type=factor_values, action=_Gather, metavar="KEY=VALUE,...", help=meaning)


def add_energy_arguments(parser: argparse.ArgumentParser, *also: str) -> None:
    """`also` names other flags of the input, for a command that has no file."""
    group = parser.add_argument_group("units, sleep, harvest and traffic")
    _add_flags(group, {key: _FLAGS[key] for key in also} | _ENERGY_FLAGS)
    group.add_argument("--always-on", action="store_true", help="let no sensor sleep; targets are then optional")


def _add_flags(group: Any, flags: dict[str, tuple[str, Any, str, str]]) -> None:
    for key, (flag, kind, metavar, text) in flags.items():
        action = _REPEATING.get(key, "store")
        group.add_argument(flag, dest=f"input_{key}", action=action, type=kind, metavar=metavar, help=text)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for `colgen.read`."""
    keys = (*_FLAGS, *_RULE_FLAGS, *_ENERGY_FLAGS)
    options = {key: value for key in keys if (value := getattr(args, f"input_{key}", None)) is not None}
    return options | {key: True for key in _SWITCHES if getattr(args, key, False)}


@contextlib.contextmanager
def condensing() -> Iterator[Notify]:
    """Gather a reader's notes, and print the routine ones in a line or two, even if the reading stops."""
    notes: list[str] = []
    try:
        yield notes.append
    finally:
        for line in condensed(notes):
            note(line)


def read_instance(args: argparse.Namespace, in_full: bool = False) -> "Instance":
    """Read FILE, stating each default and guess on standard error: `in_full`, each has a line of its own."""
    from colgen.files.reading import read

    with contextlib.nullcontext(note) if in_full else condensing() as notify:
        return read(args.file, notify=notify, **reading_options(args))
