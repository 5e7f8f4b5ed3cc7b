"""A price list as a table. A row with a position or links is a new node, and any other a cell or a panel."""

import re
from dataclasses import replace
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.files.crs import Frame
from colgen.files.nodes.node_table import on_mains, read_nodes
from colgen.files.nodes.positions import SKIP_ADVICE
from colgen.files.notes import WARNING
from colgen.files.offers.offer_amounts import CODES, read_numbers
from colgen.files.options import Ignored, ReadOptions
from colgen.files.syntax.text import normalised
from colgen.files.tables.columns import NODES, Vocabulary
from colgen.files.tables.numerals import BLANKS, YES, looks_measured
from colgen.files.tables.rows import Grid, Row
from colgen.files.tables.table import Table, TableFinder, listed
from colgen.files.tables.unused import node_key_like, unused_columns, words_of
from colgen.files.workbooks.sheet import refuse_uncalculated
from colgen.network import units
from colgen.network.offers.records import Offer, PriceList
from colgen.network.records import InstanceKeys, Node, Role, Sensor, Sink
from colgen.network.values import shown

_POSITION = ("x", "y", "z", "lat", "lon", "position", "crs")
_OF_NEW_SENSORS = ("range", "power", "radio_range", "sleep_power")
_ADDED = "(?:adds?|added|extra|additional|more)?"
_COST = "price|cost|preis|kosten|prix|precio|preco|prezzo"
OFFERS = Vocabulary(
    {
        "price": [f"(?:unit|item|net|list)?(?:{_COST})s?(?:each|per(?:unit|piece|item))?(?:in)?(?:{CODES})?"],
        "name": ["(?:item|offer|product|article|part)(?:name)?|artikel", "name", "option|upgrade|what|description"],
        "type": ["(?:item|offer|node)?(?:type|kind|category)|typ|role"],
        "currency": ["currency|wahrung|devise|moneda"],
        "sensors": ["for(?:sensors?|nodes?)?|sensors|nodes|sensorids|(?:fits|applies)(?:to|on)?|at|on"],
        "id": ["(?:sensor|node|site|candidate)id|sensor|node", "id", "site|place|candidate"],
        "battery": [
            f"{_ADDED}(?:battery|batt|cell)?(?:capacity|charge|energy|size)?@(?:charge|energy)",
            f"{_ADDED}(?:(?:battery|batt|akku)(?:capacity|charge|size)?|(?:cell)?capacity|charge){_ADDED}(?:@.*)?",
        ],
        "harvest": [
            f"{_ADDED}(?:{NODES.names['harvest'][0]})",
            "(?:solar|pv|panel)(?:power|current|yield|output)?(?:@current|@power)?",
        ],
        "range": [*NODES.names["range"], "range"],
        "links": ["links?(?:to)?|neighbou?rs|reaches"],
        **{key: NODES.names[key] for key in (*_POSITION, "power", "radio_range", "sleep_power", "mains", "sink")},
    },
    [("price",)],
    1,
    "--offer-columns",
)
_KINDS = {
    "sink": r"\b(?:sink|gateway|gw|base ?station|border ?router|coordinator|concentrator|hub|collector)s?\b",
    "relay": r"\b(?:relay|repeater|router)s?\b",
}
_NODE_TYPE = re.compile("(?:new)?(?:sensor|node|mote|relay|repeater|router|sink|gateway|basestation)")
_PART_TYPE = re.compile("cell|battery|(?:solar)?panel|solar")
_ANY_SENSOR = BLANKS | {"any", "all", "*", "every", "each", "any sensor", "all sensors"}
_MATTERS = {"price": rf"\b(?:{_COST}|fee)s?\b", "limit": r"\b(?:quantity|qty|stock|available|max|limit|count)\b"}


def offers_in(table: Table, site: InstanceKeys, options: ReadOptions) -> PriceList:
    """An offer for each row."""
    _settle_columns(table, options)
    numbers, currency = read_numbers(table, site, options)
    texts = {key: [_text(cell) for cell in table.cells(key)] for key in table.columns if key not in numbers}
    columns: dict[str, list[Any]] = texts | numbers | {"mains": on_mains(table, options)}
    rows = [{key: column[i] for key, column in columns.items()} for i in range(len(table.rows))]
    kinds = [_kind(row, place) for row, (place, _) in zip(rows, table.rows, strict=True)]
    new = [i for i, kind in enumerate(kinds) if kind != "part"]
    ids = dict(zip(new, _new_ids([rows[i] for i in new], [kinds[i] for i in new], site), strict=True))
    nodes = _placed(table, {i: ids[i] for i in new if _has_position(rows[i])}, site, options)
    known = {*ids.values(), *(node.id for node in (*site.sensors, *site.sinks))}
    offers = []
    for i, (row, kind, (place, _)) in enumerate(zip(rows, kinds, table.rows, strict=True)):
        if row["price"] is None:
            raise InputError("the price is missing", place)
        if kind == "part":
            keys = _part(row, known, place)
        else:
            keys = _node(row, kind, nodes.get(i) or Node(ids[i]), site, place)
            near = _ids_in(row.get("links", ""), known)
            keys["links"] = tuple(link for name in near for link in ((ids[i], name), (name, ids[i])))
        offers.append(Offer(name=row.get("name") or row.get("type") or "", price=row["price"], **keys))
    for kind, meaning in (("sink", "New sinks"), ("relay", "New relays, which sense nothing")):
        if taken := [shown(ids[i]) for i in new if kinds[i] == kind]:
            options.notify(f"{meaning}: {listed(taken)}.")
    return PriceList(currency=currency, offers=tuple(offers))


def _text(cell: str) -> str:
    return "" if cell.lower() in BLANKS else str(cell)


def _settle_columns(table: Table, options: ReadOptions) -> None:
    if "price" not in table.columns:
        raise InputError("a column of prices is needed; give --offer-columns, as in name=1,price=2,battery=3")
    if table.columns.keys() & {"x", "lat"}:
        table.columns.pop("position", None)
    refuse_uncalculated(table)
    for index, key in unused_columns(table, _key_like):
        use = f"use it with --offer-columns {key}={index + 1}" if key in OFFERS.names else ""
        use = {"price": "add it to the price", "limit": "an offer is bought at most once for each sensor"}.get(key, use)
        remedies = ", or ".join(filter(None, [use, table.remedy(index)]))
        raise InputError(f"{table.title(index)} looks as if it matters, but would not be used; {remedies}")
    keys = sorted(table.columns, key=table.columns.__getitem__)
    used = [key if table.heading(key).lower() == key else f"{key} from {table.title(key)}" for key in keys]
    ignored = [table.title(i) for i, name in enumerate(table.header or ()) if name and i not in table.columns.values()]
    options.notify(f"Columns: {', '.join(used)}" + (f"; ignored {listed(ignored, 12)}." if ignored else "."))


def _key_like(title: str, cells: list[str]) -> str | None:
    if any(looks_measured(cell.strip("€$£ ")) for cell in cells):
        for key, words in _MATTERS.items():
            if re.search(words, words_of(title)):
                return None if key == "limit" and set(cells) == {"1"} else key
    return node_key_like(title, cells) or (NODES.key_of(title) if NODES.key_of(title) in ("fov", "rate") else None)


def _has_position(row: dict[str, Any]) -> bool:
    return any(row.get(key) for key in _POSITION if key != "crs")


def _kind(row: dict[str, Any], place: str) -> str:
    """A "part" for a sensor, or else what the type says, or failing that the name."""
    stated, is_placed = normalised(row.get("type", "")), _has_position(row) or row.get("links")
    if not is_placed and (_NODE_TYPE.fullmatch(stated) or _NODE_TYPE.fullmatch(normalised(row.get("name", "")))):
        raise InputError("a new node needs a position, or links", place)
    if is_placed and _PART_TYPE.fullmatch(stated):
        raise InputError(f"a {stated} has no position or links; name its sensors in a column 'for'", place)
    if not is_placed or row.get("sink", "").lower() in YES:
        return "sink" if is_placed else "part"
    for words in (words_of(row.get(key, "")) for key in ("type", "name")):
        if kind := next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None):
            return "sensor" if kind == "relay" and (row.get("range") or "sensor" in words) else kind
        if "sensor" in words:
            break
    return "sensor"


def _new_ids(rows: list[dict[str, Any]], kinds: list[str], site: InstanceKeys) -> list[str]:
    """A node without an id goes by its name, with a number where several share it."""
    ids = [row.get("id") or row.get("sensors") or "" for row in rows]
    names = [row.get("name") or kind for row, kind in zip(rows, kinds, strict=True)]
    taken = {*ids, *(node.id for node in (*site.sensors, *site.sinks))}
    for i, name in enumerate(names):
        number = int(names.count(name) > 1)
        while not ids[i]:
            if (proposed := f"{name}-{number}" if number else name) not in taken:
                ids[i] = proposed
                taken.add(proposed)
            number += 1
    return ids


def _placed(table: Table, ids: dict[int, str], site: InstanceKeys, options: ReadOptions) -> dict[int, Node]:
    """By row. The reader of nodes brings the positions into the network's frame and unit."""
    if not ids:
        return {}
    keys = [key for key in _POSITION if key in table.columns]
    cells = [table.cells(key) for key in keys]
    rows = [Row(table.rows[i].place, [str(i), *(column[i] for column in cells)]) for i in ids]
    header = Row("the header", ["id", *(table.heading(key) or key for key in keys)])
    located = [node for node in (*site.sensors, *site.sinks, *site.targets) if (node.x, node.lat) != (None, None)]
    length = getattr(site.units, "length", None)
    frame = Frame(located[0].lat is not None, units.LENGTHS.get(length or "")) if located else None

    def warn(text: str) -> None:
        if text.startswith((WARNING, "Converted")):
            options.notify(text)

    own = replace(options, frame=frame, ignore=Ignored(), notify=warn)
    finder = TableFinder(NODES, {key: number for number, key in enumerate(("id", *keys), 1)}, own)
    try:
        nodes = read_nodes(finder.titled(Grid([header, *rows], table.separator, table.crs)), own, "sink").sinks
    except InputError as error:
        cause = error.cause.removesuffix(f"; {SKIP_ADVICE}").replace("--columns", OFFERS.flag)
        raise InputError(cause, error.place) from None
    return {i: msgspec.structs.replace(node, id=name) for (i, name), node in zip(ids.items(), nodes, strict=True)}


def _ids_in(cell: str, known: set[str]) -> list[str]:
    """An id may itself hold a space or a comma."""
    parts = [cell] if cell in known else [part.strip() for part in re.split("[,;|\n]", cell)]
    return [name for part in parts for name in ([part] if part in known else part.split())]


def _part(row: dict[str, Any], known: set[str], place: str) -> dict[str, Any]:
    if needless := [key for key in _OF_NEW_SENSORS if row.get(key)] + ["mains"] * row["mains"]:
        raise InputError(f"{needless[0]} is for a new sensor, but this row has no position", place)
    named = (
        row["sensors"] if "sensors" in row and row.get("id") not in known else row.get("sensors") or row.get("id", "")
    )
    sensors = None if named.lower() in _ANY_SENSOR and named not in known else tuple(_ids_in(named, known))
    return {"battery": row.get("battery") or None, "harvest": row.get("harvest") or None, "sensors": sensors}


def _node(row: dict[str, Any], kind: str, at: Node, site: InstanceKeys, place: str) -> dict[str, Any]:
    position = {key: getattr(at, key) for key in Node.__struct_fields__}
    if row.get("id") and row.get("sensors", "").lower() not in _ANY_SENSOR:
        raise InputError("a row with a position is a new node, so it is for no other sensors", place)
    if kind == "sink":
        if needless := [key for key in ("battery", "harvest", *_OF_NEW_SENSORS) if row.get(key)]:
            raise InputError(f"a sink has no {needless[0]}; leave it blank, or give the type sensor", place)
        return {"sink": Sink(**position)}
    own: dict[str, Any] = {key: row.get(key) for key in ("battery", "harvest", "radio_range", "sleep_power")}
    own["battery"] = own["battery"] or None if row["mains"] else own["battery"]
    return {"sensor": Sensor(**position, **own, mains=row["mains"], roles=_roles(row, kind, site, place))}


def _roles(row: dict[str, Any], kind: str, site: InstanceKeys, place: str) -> tuple[Role, ...] | None:
    """None stands for the network's. A relay without a power draws that of the network's cheapest role."""
    reach, power, shared = row.get("range"), row.get("power"), site.roles or ()
    if kind == "relay" or reach == 0:
        cheapest = min(
            (role.power for roles in (shared, *(s.roles for s in site.sensors)) for role in roles or ()), default=None
        )
        if power is None and cheapest is None:
            raise InputError("a relay needs a power, since the network has no roles to take one from", place)
        return (Role(range=0.0, power=cheapest if power is None else power),)  # type: ignore[arg-type]
    given = {key: value for key, value in (("range", reach), ("power", power)) if value is not None}
    if not given:
        return None
    if len(shared) == 1 and shared[0].range:
        return (msgspec.structs.replace(shared[0], **given),)
    if len(given) < 2:
        raise InputError("give both a range and a power, or neither to use the network's roles", place)
    return (Role(**given, rate=max((role.rate for role in shared), default=0.0)),)
