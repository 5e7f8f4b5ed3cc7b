"""Record in a result the flags that its network was read with, and use them again."""

import argparse
import contextlib
import json
import os
import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from colgen.cli.common import check_outputs, note, warn
from colgen.cli.inputs import reading_options
from colgen.documents.display.wording import printable
from colgen.documents.read_with import PATH_OPTIONS, file_name, located, record
from colgen.documents.result import ReadWith, Result
from colgen.errors import ColgenError, InputError
from colgen.files.atomic import is_stream, write_atomically
from colgen.files.options import ReadOptions, flag

if TYPE_CHECKING:
    from colgen.documents.plan import Plan
    from colgen.documents.purchase import Purchase

Saved = TypeVar("Saved", Result, "Plan", "Purchase")
ReadKeywords = dict[str, Any]

_Numbers = float | str | list[float | str | list[float | str]]
_Columns = str | dict[str, str | int]
# By the keyword of `colgen.read`, the values that a record may hold. Other keywords take one plain value.
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("ranges", "powers", "sinks", "rates", "amplifier"), _Numbers),
    **dict.fromkeys(("units", "preset", "ignore"), str | list[str]),
    **dict.fromkeys(("columns", "target_columns", "sink_columns", "link_columns", "battery_columns"), _Columns),
    "season_columns": _Columns,
    **dict.fromkeys((*PATH_OPTIONS, "sheet", "encoding", "decimal", "start_date"), str),
    "area": list[float],
    "change": dict[str, Any],
    "sink_ids": str | list[str | int],
}
_REPEATED = {"sinks": "--sink", "sink_ids": "--sink-id", "amplifier": "--amplifier"}
# Recorded options that make no sense beside one that is given anew.
_DISPLACED = {
    "seasons": ("season_columns",),
    "radio_range": ("links", "link_columns", "min_delivery", "two_way", "both_ways", "retries"),
    "links": ("radio_range",),
}


def with_flags(args: argparse.Namespace, saved: Saved) -> Saved:
    return msgspec.structs.replace(saved, read_with=record(args.file, reading_options(args)))


def checkpoint_to(
    args: argparse.Namespace, finish: Callable[[Saved], Saved] | None = None
) -> Callable[[Saved], None] | None:
    """Saves the best so far where `-o` asks, with its flags unless `finish` does that. A pipe gets only the last."""
    if args.output is None or is_stream(args.output):
        return None

    def save(best: Saved) -> None:
        try:
            write_atomically(args.output, (finish(best) if finish else with_flags(args, best)).to_json() + "\n")
        except ColgenError as error:  # the run goes on, as the next try may succeed
            note(f"The best result so far was not saved: {error}")

    return save


def read_with_flags(args: argparse.Namespace, path: str, *, as_start: bool = False) -> Result:
    """Read a result, and `adopt_flags` from it. This comes before the network is read."""
    from colgen.documents.result_json import read_result

    result = read_result(path)
    adopt_flags(args, path, result.read_with, as_start=as_start)
    return result


def record_in(document: Any, path: str) -> ReadWith | None:
    """The record in a result or plan that has not been checked yet."""
    try:
        return msgspec.convert(document.get("read_with") if isinstance(document, dict) else None, ReadWith | None)
    except msgspec.ValidationError as error:
        raise InputError(str(error).lower(), "read_with", path) from None


def adopt_flags(
    args: argparse.Namespace, path: str, read_with: ReadWith | None, *, as_start: bool = False, may_differ: bool = False
) -> None:
    """Fill in the flags that the result at `path` records and the command lacks, and say where the two differ.

    A result that serves `as_start` may be another network's, so flags that describe one on their own are not added to.
    A command whose flags `may_differ` on purpose is not warned of it, nor of the options in its `from_now_on`.
    """
    if read_with is None:
        return
    given, recorded = reading_options(args), located(args.file, _checked(read_with.options, args, path))
    if read_with.file != file_name(args.file) and _is_instance(args.file):
        bought, name = recorded.pop("bought", None), printable(read_with.file)
        if recorded:
            note(
                f"{path} was made from {name} with {_spelt(recorded)}. {args.file} is complete, so these are not used."
            )
        if bought and "bought" not in given and _lacks_items(args.file, bought):
            _adopt(args, path, {"bought": bought})
        return
    tell = (lambda text: None) if may_differ else warn
    differing = [key for key in given if not _same(key, given[key], recorded.get(key))]
    for key in (key for key in differing if key not in getattr(args, "from_now_on", ())):
        before = f"with {_spelt({key: recorded[key]})}" if key in recorded else "without it"
        tell(f"The flags differ: {_spelt({key: given[key]})} is used, but {path} was made {before}.")
    lacking = {key: value for key, value in recorded.items() if key not in given}
    stand_alone = as_start and given and "ranges" not in lacking
    unused = set(lacking) if stand_alone else {other for key in given for other in _DISPLACED.get(key, ())}
    if "ranges" in differing and _count(given["ranges"]) != _count(lacking.get("powers")):
        unused.add("powers")
    if "ranges" in differing and _count(lacking.get("rates")) not in (1, _count(given["ranges"])):
        unused.add("rates")
    if dropped := {key: value for key, value in lacking.items() if key in unused - _of_later_times(args)}:
        tell(f"The flags differ: {path} was made with {_spelt(dropped)}, which this run does not use.")
    if adopted := {key: value for key, value in lacking.items() if key not in unused}:
        _adopt(args, path, adopted)


def earlier_options(args: argparse.Namespace, read_with: ReadWith | None) -> ReadKeywords | None:
    """The options for the time before a replan: those in `from_now_on` are as recorded. None if none of them is new."""
    applies = read_with and (read_with.file == file_name(args.file) or not _is_instance(args.file))
    given, recorded = reading_options(args), located(args.file, read_with.options) if read_with and applies else {}
    if all(_same(key, given[key], recorded.get(key)) for key in args.from_now_on if key in given):
        return None
    kept = {key: value for key, value in given.items() if key not in args.from_now_on}
    return kept | {key: value for key, value in recorded.items() if key in _of_later_times(args)}


def _of_later_times(args: argparse.Namespace) -> set[str]:
    """The options that hold only from now on, with those that they displace."""
    return {each for key in getattr(args, "from_now_on", ()) for each in (key, *_DISPLACED.get(key, ()))}


def _adopt(args: argparse.Namespace, path: str, options: ReadKeywords) -> None:
    for key, value in options.items():
        if key in PATH_OPTIONS and not os.path.isfile(value):
            raise InputError(
                f"it was made with {_spelt({key: value})}, which is not there; give {flag(key)}", file=path
            )
        setattr(args, _destination(args, key), value)
    check_outputs(args)
    note(f"Using the flags that {path} records: {_spelt(options)}")


def _destination(args: argparse.Namespace, key: str) -> str:
    return f"input_{key}" if hasattr(args, f"input_{key}") else key


def _checked(options: ReadKeywords, args: argparse.Namespace, path: str) -> ReadKeywords:
    """Without the keywords that this release has no flag for, which are named."""
    known = {}
    for key, value in options.items():
        if not reading_options(argparse.Namespace(**{_destination(args, key): True})):
            warn(f"{path} records the option {key!r}, which has no flag here and is not used.")
            continue
        try:
            msgspec.convert(value, _TYPES.get(key, bool | float | str))
        except msgspec.ValidationError as error:
            raise InputError(str(error).lower(), f"read_with.options.{key}", path) from None
        known[key] = value
    return {key: value for key, value in known.items() if value is not False}


def _is_instance(file: str) -> bool:
    """What `convert` and `--save-instance` write has the flags in it already. A pipe cannot be read twice."""
    from colgen.files.sources import read_source
    from colgen.network.instance import Instance

    with contextlib.suppress(InputError):
        return os.path.isfile(file) and isinstance(read_source(file, ReadOptions()), Instance)
    return False


def _lacks_items(file: str, purchase: str) -> bool:
    """Whether this instance has the nodes that a purchase started from, and so is not yet upgraded."""
    from colgen.documents.purchase import read_purchase
    from colgen.files.reading import read

    if not os.path.isfile(purchase):
        return False
    instance, before = read(file), read_purchase(purchase).network
    return (instance.sensors, instance.sinks) == (before.sensors, before.sinks)


def _same(key: str, given: Any, recorded: Any) -> bool:
    if key in PATH_OPTIONS and recorded is not None:
        return os.path.realpath(given) == os.path.realpath(recorded)
    return _spelt({key: given}) == _spelt({key: recorded})


def _count(numbers: Any) -> int:
    return len(numbers) if isinstance(numbers, list) else 1


def _spelt(options: ReadKeywords) -> str:
    """As one would type them."""
    words = []
    for key, value in options.items():
        repeated = key in _REPEATED and isinstance(value, list)
        repeated = repeated and (key == "sink_ids" or all(isinstance(point, list) for point in value))
        if key == "change" and isinstance(value, dict):
            value, repeated = [f"{path}={json.dumps(new)}" for path, new in value.items()], True
        for each in value if repeated else [value]:
            words.append(_REPEATED.get(key, flag(key)))
            words += [] if each is True else [shlex.quote(printable(_word(each)))]
    return " ".join(words)


def _word(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}={item}" for key, item in value.items())
    if isinstance(value, list):
        return ",".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
