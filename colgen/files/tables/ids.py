"""The ids of a table's nodes."""

import re

from colgen.errors import InputError
from colgen.files.syntax.text import Notify
from colgen.files.tables.columns import NODES, normalised
from colgen.files.tables.table import Table
from colgen.network.values import shown

_LETTER = {"sensor": "s", "sink": "b", "target": "t"}
_MAY_IDENTIFY = re.compile(r".*(?:id|code|key|eui|imei|addr|serial(?:no|nr|num)?|tag|name)|sn")


def node_ids(table: Table, types: list[str], notify: Notify) -> list[str]:
    if "id" not in table.columns:
        counts, ids = dict.fromkeys(_LETTER, 0), []
        for kind in types:
            counts[kind] += 1
            ids.append(f"{_LETTER[kind]}{counts[kind]}")
        return ids
    if fault := _fault(table, table.columns["id"], types):
        other = next((i for i in _other_columns(table) if not _fault(table, i, types)), None)
        if other is None:
            raise InputError(f"{fault[0]}; fix it, or number the rows with --columns id=-", fault[1])
        notify(
            f"Took the ids from {table.title(other)}, not {table.title(table.columns['id'])}: {fault[1]}: {fault[0]}."
        )
        table.columns["id"] = other
    return [str(cell) for cell in table.cells("id")]


def _fault(table: Table, index: int, types: list[str]) -> tuple[str, str] | None:
    """Why a column cannot hold the ids, and where. A target may share the id of a sensor."""
    seen: dict[tuple[bool, str], int] = {}
    for i, (name, kind) in enumerate(zip(table.column(index), types, strict=True)):
        first = seen.setdefault((kind == "target", name), i)
        if not name:
            return "the id is missing", table.rows[i].place
        if first != i:
            return f"the id {shown(name)} is repeated: {table.rows[first].place} has it too", table.rows[i].place
    return None


def _other_columns(table: Table) -> list[int]:
    """The other columns whose titles suit an id, best first."""
    if table.header is None or "id" in table.named:
        return []
    free = ["" if i in table.columns.values() else title for i, title in enumerate(table.header)]
    found: list[int] = []
    while best := NODES.match(["" if i in found else title for i, title in enumerate(free)]).get("id"):
        found += best
    found += [i for i, title in enumerate(free) if _MAY_IDENTIFY.fullmatch(normalised(title))]
    # A log lists one node many times, and counting its rows would make a sensor of each.
    keys = [key for key in ("id", "x", "y", "lat", "lon") if key in table.columns]
    is_log = len(set(zip(*map(table.cells, keys), strict=True))) < len(table.rows)
    devices = re.compile("serial|mac|eui|imei")
    return [i for i in found if not is_log or devices.search(normalised(free[i]))]
