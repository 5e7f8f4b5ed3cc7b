"""The input file and the flags that complete or change it."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from colgen.cli.common import note

if TYPE_CHECKING:
    from colgen.network.instance import Instance


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("\u2212", "-").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers with commas between them, not {text!r}") from None


# By the keyword of `colgen.read`: the flag, its value's type and name, and its help.
_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "ranges": ("--ranges", numbers, "R,R", "sensing ranges, one for each role (metres with latitude and longitude)"),
    "powers": ("--powers", numbers, "P,P", "their powers (default: (range / largest range)^2)"),
    "radio_range": ("--radio-range", float, "R", "how far a sensor can send"),
    "sinks": ("--sink", numbers, "X,Y[,Z]", "a sink, as LAT,LON[,Z] in a geographic file; may be repeated"),
    "sink_ids": ("--sink-id", str, "ID", "make this node a sink; may be repeated"),
    "targets": ("--targets", str, "FILE", "a table or GeoJSON of targets (default: the sensors' positions)"),
    "area": ("--area", numbers, "L,B,R,T", "cover this rectangle: left, bottom, right, top (or west, south, ...)"),
    "spacing": ("--spacing", float, "D", "the distance between the area's points"),
    "battery": ("--battery", float, "B", "the battery of sensors that have none of their own (default: 1)"),
    "degree": ("--degree", int, "K", "how many sensors must sense a target (default: 1)"),
    "coverage": ("--coverage", float, "F", "the fraction of targets to cover at every moment (default: 1)"),
    "links": ("--links", str, "FILE", "a table of sender, receiver and delivery rate, instead of a radio range"),
    "min_delivery": ("--min-delivery", float, "F", "keep the links whose rate is at least this fraction"),
    "columns": ("--columns", str, "SPEC", "name the columns, as id=Tag,x=3,y=4 or in order as id,-,lat,lon"),
    "target_columns": ("--target-columns", str, "SPEC", "the same for the targets' file"),
    "link_columns": ("--link-columns", str, "SPEC", "the same for the link table: sender, receiver, rate"),
    "sheet": ("--sheet", str, "NAME", "the sheet of a workbook"),
    "encoding": ("--encoding", str, "NAME", "the text encoding, such as cp1250 (default: detected)"),
    "decimal": ("--decimal", str, "MARK", "the decimal mark, point or comma (default: detected)"),
}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an instance, node table, GeoJSON, Cooja simulation or zone list")
    add_table_arguments(parser)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes the value in `--sink -4,2` for a flag.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d|-,")
    group = parser.add_argument_group("completing or changing the input")
    for key, (flag, kind, metavar, text) in _FLAGS.items():
        action = "append" if key in ("sinks", "sink_ids") else "store"
        group.add_argument(flag, dest=f"input_{key}", action=action, type=kind, metavar=metavar, help=text)
    group.add_argument("--two-way", action="store_true", help="let a link that is listed one way work both ways")
    group.add_argument("--skip-unplaced", action="store_true", help="leave out, and name, the rows without a position")


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords for `colgen.read`."""
    options = {key: value for key in _FLAGS if (value := getattr(args, f"input_{key}", None)) is not None}
    return options | {key: True for key in ("two_way", "skip_unplaced") if getattr(args, key, False)}


def read_instance(args: argparse.Namespace) -> "Instance":
    """Read FILE, stating each default and guess on standard error."""
    from colgen.files.reading import read

    return read(args.file, notify=note, **reading_options(args))
