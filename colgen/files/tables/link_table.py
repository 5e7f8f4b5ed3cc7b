"""A table of sender, receiver and delivery rate as directed links."""

from collections.abc import Iterable, Set
from typing import NamedTuple

from colgen.errors import InputError
from colgen.files.options import Draft, ReadOptions
from colgen.files.tables.numerals import Numerals
from colgen.files.tables.table import Table, listed
from colgen.network.values import Allowed, shown, suggestion


class Link(NamedTuple):
    place: str
    sender: str
    receiver: str


def read_links(table: Table, ids: Set[str], unplaced: Set[str], options: ReadOptions) -> tuple[tuple[str, str], ...]:
    """The links whose rate reaches `min_delivery`; without one, those that deliver anything."""
    if table.header is None and not table.columns:
        _guess_by_position(table, options)
    if not table.columns.keys() >= {"sender", "receiver"}:
        raise InputError("a sender and a receiver are needed; give --link-columns, as in sender=1,receiver=2")
    good = _meets_min_delivery(table, options)
    verdicts: dict[tuple[str, str], int] = {}
    for i, link in enumerate(zip(map(str, table.cells("sender")), map(str, table.cells("receiver")), strict=True)):
        for name in link:
            if name not in ids and name not in unplaced:
                cause = f"no sensor or sink has the id {shown(name)}{suggestion(name, ids)}"
                raise InputError(cause if name else "the sender or the receiver is missing", table.rows[i].place)
        if good[first := verdicts.setdefault(link, i)] != good[i]:
            cause = f"{table.rows[first].place} has the same link, on the other side of the threshold; keep one rate"
            raise InputError(cause, table.rows[i].place)
    links = [link for link, i in verdicts.items() if good[i] and unplaced.isdisjoint(link)]
    _note_unplaced(verdicts, unplaced, options)
    options.notify(f"Kept {len(links):,} of {len(verdicts):,} links.")
    if options.two_way:
        links += [(b, a) for a, b in links if (b, a) not in verdicts]
    elif not any((b, a) in verdicts for a, b in verdicts if a != b):
        options.notify("Every link is listed one way only; --two-way adds the way back.")
    return tuple(links)


def keep_own_links(draft: Draft, links: list[Link], ids: Set[str], options: ReadOptions) -> None:
    """Links that a file lists beside its nodes. `ids` includes the targets, and any node that was left out."""
    for link in links:
        for name in (link.sender, link.receiver):
            if name not in ids:
                raise InputError(f"no node has the id {shown(name)}{suggestion(name, ids)}", link.place)
    if options.links is not None:
        options.notify("--links replaces the file's own links.")
        return
    stations = {node.id for node in (*draft.sensors, *draft.sinks)}
    pairs = dict.fromkeys((a, b) for _, a, b in links if a in stations and b in stations and a != b)
    _note_unplaced(((a, b) for _, a, b in links), draft.unplaced - stations, options)
    one_way = sum((b, a) not in pairs for a, b in pairs)
    options.notify(f"Kept the file's {len(pairs):,} links, of which {one_way:,} have no way back.")
    if options.sinks is not None:
        raise InputError("the file lists its links, and none leads to a new sink; name a node with --sink-id", "--sink")
    draft.keys |= {"links": tuple(pairs), "radio_range": None}


def _note_unplaced(links: Iterable[tuple[str, str]], unplaced: Set[str], options: ReadOptions) -> None:
    if dropped := {link for link in links if not unplaced.isdisjoint(link)}:
        names = sorted({shown(name) for link in dropped for name in link if name in unplaced})
        options.notify(f"Dropped {len(dropped):,} link(s) of the skipped {listed(names)}.")


def _guess_by_position(table: Table, options: ReadOptions) -> None:
    filled = [i for i in range(table.width) if any(table.column(i))]
    if len(filled) > 3:
        raise InputError(
            "there is no header; name the columns in order with --link-columns, as in sender,receiver,rate"
        )
    table.columns = dict(zip(("sender", "receiver", "rate"), filled, strict=False))
    options.notify(f"No header: read the columns as {','.join(table.columns)}; --link-columns changes that.")


def _meets_min_delivery(table: Table, options: ReadOptions) -> list[bool]:
    threshold = options.min_delivery
    if "rate" not in table.columns:
        if threshold is not None:
            raise InputError("--min-delivery needs a column of rates; name it with --link-columns, as in rate=3")
        return [True] * len(table.rows)
    rates = _rates(table, options)
    if threshold is None:
        options.notify("No --min-delivery: every link that delivers anything counts.")
    else:
        Allowed(0, 1).check(threshold, "--min-delivery")
    return [rate > 0 and rate >= (threshold or 0) - 1e-12 for rate in rates]


def _rates(table: Table, options: ReadOptions) -> list[float]:
    cells, places = table.cells("rate"), [row.place for row in table.rows]
    numbers = Numerals({"rate": cells}, places, table.separator, options.decimal, options.notify).read("rate")
    if None in numbers:
        raise InputError("the rate is missing", places[numbers.index(None)])
    rates = [number or 0.0 for number in numbers]
    bare = [rate for rate, cell in zip(rates, cells, strict=True) if rate and not cell.endswith("%")]
    # A workbook stores 90% as 0.9 whatever its header says, so a header counts only beside a value above 1.
    titled = "%" in table.title(table.columns["rate"]) and max(bare, default=0) > 1
    percent = titled or 2 * sum(rate > 1 for rate in bare) > len(bare)
    if bare:
        options.notify(f"Read the rates as {'percentages' if percent else 'fractions of 1'}.")
    tops = [100 if percent or cell.endswith("%") else 1 for cell in cells]
    for rate, top, place in zip(rates, tops, places, strict=True):
        if not 0 <= rate <= top:
            raise InputError(f"the rate must be between 0 and {top}, but is {rate:g}", place)
    return [rate / top for rate, top in zip(rates, tops, strict=True)]
