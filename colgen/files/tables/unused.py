"""A column that looks as if it matters is used, or stops the reading. It is never just passed over."""

import re
import unicodedata
from collections.abc import Callable
from itertools import islice

from colgen.errors import InputError
from colgen.files.notes import WARNING, Notify
from colgen.files.tables.columns import names_capacity
from colgen.files.tables.header_units import amount_per_time, bracketed, in_volts, split_title
from colgen.files.tables.numerals import BLANKS, YES, looks_measured, rough
from colgen.files.tables.rows import SAMPLE
from colgen.files.tables.table import Table

_MEANINGS = {
    "battery": "a battery",
    "percent": "how full a battery is",
    "power": "a power",
    "sleep_power": "a sleep power",
    "harvest": "a harvest",
    "z": "a height",
    "crs": "a reference system",
    "sink": "it names sinks",
    "rate": "a delivery rate",
}
# Patterns for the words of a title, with the first that fits.
_NODE_WORDS = {
    "harvest": r"harvest\w*|solar\w*|pv|photovoltaic|panel",
    "sleep_power": r"(?:sleep\w*|standby|idle) (?:.* )?(?:power|current|draw|consumption)",
    "battery": r"batt?|batt?er\w*|akku\w*|soc|charge|energ(?:y|i[ea])|capacity|kapazitat|mah|^remaining$|^e ?[o0]$",
    "power": r"power|pwr|consum\w+|drain|current(?: \w+ )?$|current draw|strom\w*|leistung\w*|\w*verbrauch|puissance",
    "z": r"height|hgt|alt|altitud\w*|elev|elevati\w+|depth|\w*hohe|\w*hoehe|altura|altezza|hauteur|agl|am?sl|msl",
    "crs": r"crs|srid|srs|epsg|wkid|utm zone|^zone$",
    "sink": r"sinks?|gateways?|gw|base ?station|bs|root|coordinator|border ?router",
}
_SOMETHING_ELSE = re.compile(
    r"\b(?:temp\w*|date|year|time|timestamp|type|model|serial|version|count|cycles|num|accuracy|acc|error|precision"
    r"|threshold|kg|tilt|angle|dbm?|rssi|snr|tx power|radio power|transmi\w+ power|snow|water|wave|tree|plant|crop"
    r"|capacity (?:l|lit(?:re|er)s?|[kmg]?b(?:ps|it|its|ytes)?))\b"
)
_LINK_WORDS = re.compile(
    r"\b(?:pdr|prr|per|plr|etx|n?lq|tq|deliver\w*|recei?ved|reception|success\w*|loss|lost|dropped|fail\w*|quality"
    r"|reliab\w*|probab\w*|rx (?:count|packets|ok)|ack(?:ed|s)?)\b|^rx$"
)

Resemblance = Callable[[str, list[str]], str | None]


def words_of(title: str) -> str:
    """Without case or accents, and with one space between words, however they were joined."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", title[:200]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.encode("ascii", "ignore").decode().lower()))


def is_something_else(title: str) -> bool:
    """Whether a word shows that this is no amount of energy, whatever the others say."""
    return bool(_SOMETHING_ELSE.search(words_of(title)))


def node_key_like(title: str, cells: list[str]) -> str | None:
    """The key that a column may hold, going by its unit or a word of its title, if its cells suit that."""
    words, unit = words_of(title), split_title(title)[1]
    key = next((key for key, pattern in _NODE_WORDS.items() if re.search(rf"\b(?:{pattern})\b", words)), None)
    if unit and len(unit.symbol) == 1 and unit.quantity != "share" and not bracketed(title):
        unit = None  # a lone letter, as in "rotation.w"
    rate = amount_per_time(title) or (unit and (unit.quantity in ("current", "power") or "/" in bracketed(title)))
    if rate or (unit and unit.quantity in ("charge", "energy") and unit.symbol != "C"):
        by_unit = ("sleep_power" if re.search("sleep|standby", words) else "power") if rate else "battery"
        key = key if key == "harvest" else by_unit
    elif is_something_else(title) or in_volts(title):
        return None
    if key == "crs":  # a single zone is a plane like any other
        return key if "zone" not in words or (len(set(cells)) > 1 and "utm" in words) else None
    if key == "sink":
        return key
    if key == "battery" and unit and unit.quantity == "share":
        key = "percent"
    return key if _are_amounts(cells) else None


def link_key_like(title: str, cells: list[str]) -> str | None:
    words = words_of(title)
    in_decibels = re.search(r"\b(?:dbm?|path ?loss|rssi|lqi|snr|per \w+)\b", words)
    return "rate" if _LINK_WORDS.search(words) and not in_decibels else None


def _are_amounts(cells: list[str]) -> bool:
    measured = [cell for cell in cells if looks_measured(cell) or re.fullmatch(r"\d[\d.,]* ?[^\W\d_][^\d]*", cell)]
    return 2 * len(measured) >= len(cells) and any(map(rough, measured))


def unused_columns(table: Table, key_like: Resemblance) -> list[tuple[int, str]]:
    """The index and the likely key of each, unless the user has chosen that key's column, or a used one repeats it."""
    found, used = [], set(table.columns.values())
    for index, title in enumerate(table.titles):
        if not title or index in used:
            continue
        column = table.column(index)
        cells = list(islice((cell for cell in column if cell.lower() not in BLANKS), SAMPLE))
        key = key_like(title, cells) if cells else None
        if key is None or key in table.named or (key == "percent" and "battery" in table.named):
            continue
        if "capacity" in table.named and names_capacity(title):
            continue
        if key not in table.columns or list(map(rough, table.cells(key))) != list(map(rough, column)):
            found.append((index, key))
    return found


def refuse_unused(table: Table, index: int, key: str, way_to_use: str = "") -> None:
    way_to_use = way_to_use or f"use it with {table.vocabulary.flag} {key}={index + 1}"
    cause = f"{table.title(index)} looks like {_MEANINGS[key]}, but would not be used"
    raise InputError(f"{cause}; {way_to_use}, or {table.remedy(index)}")


def check_node_columns(table: Table, keys: set[str], sinks_known: bool, notify: Notify) -> None:
    """`keys` are those that matter in this table."""
    for index, key in unused_columns(table, node_key_like):
        if key not in keys or _restates(table, index, key):
            continue
        if key != "sink":
            refuse_unused(table, index, key)
        elif not sinks_known:
            _check_sink_column(table, index)
    for index, title in enumerate(table.titles if "battery" in keys else ()):
        unusable = in_volts(title) and not table.columns.keys() & {"battery", "percent"} and "bat" in title.lower()
        unusable |= "harvest" not in table.columns and _says_solar(table, index)
        if unusable and "battery" not in table.named and index not in table.columns.values():
            notify(f"{WARNING}{table.title(index)} is not used, since it gives no amount of charge or energy.")


def _restates(table: Table, index: int, key: str) -> bool:
    """A current beside a power, a charge beside an energy, or what colgen's own export says is left at the end."""
    if table.titles[index] == "charge_left" and "price" in table.titles:
        return True
    if key not in table.columns or table.vocabulary.key_of(table.titles[index]) != key:
        return False
    own, other = (split_title(table.titles[i])[1] for i in (index, table.columns[key]))
    return own is not None and other is not None and own.quantity != other.quantity


def _says_solar(table: Table, index: int) -> bool:
    titled = re.search(r"\b(?:solar|harvest\w*|pv)\b", words_of(table.titles[index]))
    return bool(titled) and any(cell.lower() in YES for cell in table.column(index))


def _check_sink_column(table: Table, index: int) -> None:
    cells = {cell for cell in table.column(index) if cell.lower() not in BLANKS}
    if re.search(r"\b(?:x|y|lat\w*|lon\w*|lng|pos\w*)$", words_of(table.titles[index])):
        refuse_unused(table, index, "sink", "give the sinks with --sink or --sinks")
    if "id" in table.columns and (named := sorted(cells & set(table.cells("id")))) and len(named) == len(cells):
        refuse_unused(table, index, "sink", f"give the sinks as in --sink-id {named[0]}")
    if any(cell.lower() in YES for cell in cells) and len(cells) <= 2:
        refuse_unused(table, index, "sink")
