"""A table of links as the delivery rate of each, one way. A file's own links come here as such a table too."""

import math
import re
from collections.abc import Iterator, Set
from typing import NamedTuple

from colgen.errors import InputError
from colgen.files.notes import WARNING
from colgen.files.options import ReadOptions
from colgen.files.syntax.text import Exact
from colgen.files.tables.numerals import BLANKS, NO, YES, Numerals
from colgen.files.tables.rows import Grid, Row
from colgen.files.tables.table import Table
from colgen.files.tables.unused import link_key_like, refuse_unused, unused_columns
from colgen.network import limits
from colgen.network.values import shown, suggestion

Deliveries = list[float | None]

UNNAMED = "third value"  # the title of what follows a link's ends in a document, unless that is a rate
_MEASURES = ("rate", "back_rate", "loss", "etx", "sent", "received", "lost")


class ListedLink(NamedTuple):
    """`rate` is the mean of the link's measurements, if it has any. `place` is where it is first listed."""

    rate: float | None
    place: str


ListedLinks = dict[tuple[str, str], ListedLink]  # by sender and receiver


def read_links(table: Table, ids: Set[str], options: ReadOptions) -> ListedLinks:
    if table.header is None and not table.columns:
        _guess_by_position(table, options)
    if not table.columns.keys() >= {"sender", "receiver"}:
        raise InputError("a sender and a receiver are needed; give --link-columns, as in sender=1,receiver=2")
    _choose_measure(table)
    if UNNAMED in (table.header or ()) and table.columns.keys().isdisjoint(_MEASURES) and not table.named:
        cause = "The links' third values are not all between 0 and 1, so they were not read as delivery rates"
        options.notify(f"{WARNING}{cause}; --link-columns rate=3 reads them.")
    forth, back, weights = _rates(table, options)
    measured: dict[tuple[str, str], list[tuple[float, float]]] = {}
    places: dict[tuple[str, str], str] = {}
    ends = zip(map(str, table.cells("sender")), map(str, table.cells("receiver")), _two_way(table), strict=True)
    for i, (sender, receiver, two_way) in enumerate(ends):
        for name in (sender, receiver):
            if name not in ids:
                cause = f"no sensor or sink has the id {shown(name)}{suggestion(name, ids)}"
                raise InputError(cause if name else "the sender or the receiver is missing", table.rows[i].place)
        ways = [((sender, receiver), forth[i])]
        if back[i] is not None or two_way:
            ways.append(((receiver, sender), forth[i] if back[i] is None else back[i]))
        for link, rate in ways:
            places.setdefault(link, table.rows[i].place)
            if rate is not None:
                measured.setdefault(link, []).append((rate, weights[i]))
    limits.check_limit(len(places), limits.MAX_LINKS, "radio links")
    if repeated := sum(len(rates) > 1 for rates in measured.values()):
        options.notify(f"Averaged the repeated measurements of {repeated:,} link(s).")
    return {link: ListedLink(_mean(measured.get(link, [])), place) for link, place in places.items()}


def from_matrix(grid: Grid, ids: Set[str]) -> Grid:
    """A square of rates with the ids along its top and its side, as a row for each link. Any other grid is kept."""
    if len(grid.rows) < 3:
        return grid
    top, *rows = grid.rows
    receivers = top.cells[-len(rows) :]
    is_square = len(top.cells) - len(rows) in (0, 1) and sorted(receivers) == sorted(row.cells[0] for row in rows)
    if not is_square or (len(top.cells) > len(rows) and top.cells[0] in ids) or len(set(receivers)) < len(rows):
        return grid
    if any(any(row.cells[len(rows) + 1 :]) or (grid.by_spaces and len(row.cells) <= len(rows)) for row in rows):
        return grid
    links = [
        Row(row.place, [row.cells[0], receiver, cell])
        for row in rows
        for receiver, cell in zip(receivers, row.cells[1:], strict=False)
        if cell.lower() not in BLANKS and receiver != row.cells[0]
    ]
    return Grid([Row(top.place, ["sender", "receiver", "rate"]), *links], grid.separator)


def _mean(measurements: list[tuple[float, float]]) -> float | None:
    """Rounded, so that a loss of 0.8 is saved as a rate of 0.2."""
    total = math.fsum(weight for _, weight in measurements)
    return float(f"{math.fsum(rate * weight for rate, weight in measurements) / total:.15g}") if total else None


def _guess_by_position(table: Table, options: ReadOptions) -> None:
    filled = [i for i in range(table.width) if any(table.column(i))]
    if len(filled) > 3:
        raise InputError(
            "there is no header; name the columns in order with --link-columns, as in sender,receiver,rate"
        )
    table.columns = dict(zip(("sender", "receiver", "rate"), filled, strict=False))
    options.notify(f"No header: read the columns as {','.join(table.columns)}; --link-columns changes that.")


def _choose_measure(table: Table) -> None:
    """Keep the columns of one way to tell a link's rate: one that the user named, or else the most direct."""
    ways = [{"rate"}, {"sent", "received"}, {"sent", "lost"}, {"loss"}, {"etx"}]
    named = {key for key in _MEASURES if table.named.get(key) is not None}
    unwanted = table.named.get("rate", "") is None and not named
    ways = [way for way in ways if way <= table.columns.keys() and not unwanted]
    chosen = next((way for way in ways if way & named), ways[0] if ways else set())
    others = {key: table.columns.pop(key) for key in _MEASURES if key in table.columns and key not in chosen}
    if chosen == {"rate"} and "back_rate" in others:
        table.columns["back_rate"] = others.pop("back_rate")
    if left_out := sorted(named & others.keys()):
        raise InputError(f"{left_out[0]} is named, but rates come from rate, from sent and received, or from loss")
    for index, key in () if named or unwanted else unused_columns(table, link_key_like):
        if not chosen or index not in others.values():
            refuse_unused(table, index, key, f"name it as in --link-columns rate={index + 1}, or sent=3,received=4")


def _rates(table: Table, options: ReadOptions) -> tuple[Deliveries, Deliveries, list[float]]:
    """By row: the rate, that of the way back, and the weight of the measurement."""
    cells = {key: table.cells(key) for key in _MEASURES if key in table.columns}
    cells = {key: ["" if cell.lower() == "nan" else cell for cell in column] for key, column in cells.items()}
    for key in cells.keys() & {"sent", "received", "lost"}:  # counts are whole, so a mark can only group thousands
        cells[key] = [re.sub("[.,]", "", cell) if _is_grouped(cell) else cell for cell in cells[key]]
    places = [row.place for row in table.rows]
    unknown: Deliveries = [None] * len(places)
    equal = [1.0] * len(places)
    if not cells:
        return unknown, unknown, equal
    options.notify(f"Delivery rates are from {' and '.join(table.title(key) for key in cells)}.")
    try:
        numerals = Numerals(cells, places, table.separator, options.decimal, options.notify)
        numbers = {key: numerals.read(key) for key in cells}
        for key, unit in numerals.units.items():
            if unit != "%":
                raise InputError(f"{key} cannot be in {unit}", table.title(key))
        if "sent" in numbers:
            return list(_counted(numbers, places)), unknown, [sent or 0 for sent in numbers["sent"]]
        if "etx" in numbers:
            return list(_from_etx(numbers["etx"], places)), unknown, equal
        shares = _shares(table, numbers, options)
    except InputError as error:
        raise InputError(f"{error.cause}; --link-columns rate=- ignores the rates", error.place) from None
    if "loss" in shares:
        return [None if loss is None else 1 - loss for loss in shares["loss"]], unknown, equal
    return shares["rate"], shares.get("back_rate", unknown), equal


def _is_grouped(cell: str) -> bool:
    return not isinstance(cell, Exact) and bool(re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d{3})+", cell))


def _counted(numbers: dict[str, Deliveries], places: list[str]) -> Iterator[float | None]:
    key = "received" if "received" in numbers else "lost"
    for sent, count, place in zip(numbers["sent"], numbers[key], places, strict=True):
        if sent is not None and count is not None and not 0 <= count <= sent < math.inf:
            raise InputError(f"{count:g} packets cannot be {key} of {sent:g} sent", place)
        yield None if count is None or not sent else count / sent if key == "received" else 1 - count / sent


def _from_etx(counts: Deliveries, places: list[str]) -> Iterator[float | None]:
    for count, place in zip(counts, places, strict=True):
        if count is not None and not count >= 1:
            raise InputError(f"ETX counts the transmissions of a packet, so it cannot be {count:g}", place)
        yield count and 1 / count


def _shares(table: Table, numbers: dict[str, Deliveries], options: ReadOptions) -> dict[str, Deliveries]:
    """Fractions of 1, from fractions or percentages."""
    cells = {key: table.cells(key) for key in numbers}
    bare = [n for key in numbers for n, cell in zip(numbers[key], cells[key], strict=True) if n and cell[-1] != "%"]
    titled = any(word in table.heading(key).lower() for key in numbers for word in ("%", "pct", "percent"))
    # A spreadsheet saves 90% as 0.9 whatever its title says, but a loss of 0.9% is as likely as one of 90%.
    percent = (titled and (max(bare, default=0) > 1 or "loss" in numbers)) or 2 * sum(n > 1 for n in bare) > len(bare)
    if bare:
        doubt = WARNING if titled and not percent else ""
        options.notify(f"{doubt}Read them as {'percentages' if percent else 'fractions of 1'}.")
    shares: dict[str, Deliveries] = {key: [] for key in numbers}
    for key in numbers:
        for number, cell, row in zip(numbers[key], cells[key], table.rows, strict=True):
            top = 100 if percent or cell.endswith("%") else 1
            if number is not None and not 0 <= number <= top:
                raise InputError(f"the {key} must be between 0 and {top}, but is {number:g}", row.place)
            shares[key].append(number and number / top)
    return shares


def _two_way(table: Table) -> list[bool]:
    """By row, whether it stands for the way back too."""
    found = [False] * len(table.rows)
    for key, both in (("directed", NO - BLANKS), ("two_way", YES)):
        for i, cell in enumerate(map(str.lower, table.cells(key) if key in table.columns else ())):
            if cell not in YES and cell not in NO:
                raise InputError(f"{key} must be yes or no, not {shown(cell)}", table.rows[i].place)
            found[i] |= cell in both
    for index in set(range(table.width)) - set(table.columns.values()):  # as Gephi's column "Type"
        for i, cell in enumerate(table.column(index)):
            found[i] |= cell.lower() in ("undirected", "bidirectional", "two-way", "<->")
    return found
