"""Which column holds what: by the usual names, or as the user says."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from colgen.errors import InputError
from colgen.files.options import Columns
from colgen.network.values import shown, suggestion

_OWNER = "node|sensor|mote|device|station|site|target|point|detector"
_PLACE = f"{_OWNER}|location|loc|position|pos|coordinates?|coords?|gps|utm|wgs84|geo|decimal|local|axis|in"
LENGTH_UNITS = "m|km|cm|mm|ft|feet|met(?:er|re)s?"


def _coordinate(names: str, units: str = LENGTH_UNITS) -> list[str]:
    return [f"(?:{_PLACE}){{0,3}}(?:{names})(?:{_PLACE}|{units}){{0,3}}"]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """`names` has patterns for each key, best first. A header holds all the keys of one of `pairs`."""

    names: Mapping[str, Sequence[str]]
    pairs: Sequence[tuple[str, str]]
    numbers_in_a_row: int  # the least that a row of data holds
    flag: str

    def match(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each key, the columns that have its best name."""
        meanings = [(meaning, i) for i, cell in enumerate(header) if (meaning := _meaning(self, cell))]
        best = dict(sorted((meaning for meaning, _ in meanings), reverse=True))
        return {key: [i for meaning, i in meanings if meaning == (key, rank)] for key, rank in best.items()}

    def key_of(self, name: str) -> str | None:
        meaning = _meaning(self, name)
        return meaning[0] if meaning else None


@functools.lru_cache(4096)
def _meaning(vocabulary: Vocabulary, name: str) -> tuple[str, int] | None:
    """The key that a name stands for, and how good a name it is."""
    if re.search(r"[(\[]m?V[)\]]$", name):  # a battery's voltage is not its capacity
        return None
    word = squash(name)
    ranked = ((key, *entry) for key, patterns in vocabulary.names.items() for entry in enumerate(patterns))
    return next(((key, rank) for key, rank, pattern in ranked if re.fullmatch(pattern, word)), None)


NODES = Vocabulary(
    {
        "id": [
            "id",
            f"(?:{_OWNER})(?:id|no|nr|number)|identifier",
            f"(?:{_OWNER})?name|nom|nombre|nome",
            f"(?:{_OWNER})?(?:mac|macaddress|eui|eui64|deveui|uid|uuid|serial|serialnumber|label|tag)",
            _OWNER.replace("|target", ""),
            "index|no|nr|number|fid|objectid",
        ],
        "x": _coordinate("x|easting|east"),
        "y": _coordinate("y|northing|north"),
        "z": _coordinate("z") + _coordinate("height|altitude|alt|elevation|elev|ele"),
        "lat": _coordinate("lat|latitude|latitud|breitengrad", "deg|degrees|dd|n"),
        "lon": _coordinate("lon|lng|long|longitude|longitud|langengrad", "deg|degrees|dd|e"),
        "battery": [
            "(?:initial)?(?:battery|batt|batterie|bateria)(?:capacity|charge|energy|level)?(?:in)?(?:m?[aw]h|k?j)?",
            "(?:initial|residual)?energy(?:m?wh|k?j)?|capacitym?ah",
        ],
        "radio_range": [f"(?:radio|comms?|communication|tx|transmission)(?:range|radius)(?:{LENGTH_UNITS})?"],
        "range": [f"(?:sensing|sense|detection)(?:range|radius)(?:{LENGTH_UNITS})?"],
        "power": ["power(?:m[aw])?"],
        "degree": ["(?:coverage)?degree"],
        "type": [],  # told by its values, since "type" as often means the model of the device
        "sink": ["is(?:sink|gateway|basestation|root)", "sink|gateway|basestation"],
        "target": ["istarget", "target"],
        "mains": ["(?:is|on)?mains(?:powered)?"],
    },
    [("x", "y"), ("lat", "lon")],
    2,
    "--columns",
)

_END = "(?:node|mote|sensor)?(?:id|mac|name)?"
LINKS = Vocabulary(
    {
        "sender": [f"(?:sender|from|source|src|tx|transmitter){_END}"],
        "receiver": [f"(?:receiver|to|destination|dest|dst|rx|target){_END}"],
        "rate": [
            "(?:packet)?(?:(?:delivery|reception|success)(?:rate|ratio|probability)?|pdr|prr)(?:pct|percent)?",
            "rate|ratio|probability|prob|reliability|(?:link)?quality",
        ],
    },
    [("sender", "receiver")],
    0,
    "--link-columns",
)


def squash(name: str) -> str:
    """A name without case, accents, punctuation or a unit in brackets."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=\S) ?[(\[].*[)\]]$", "", name[:80])).casefold()
    return "".join(letter for letter in plain if letter.isalnum())


def parse_spec(spec: Columns | None, vocabulary: Vocabulary) -> dict[str, str | int | None]:
    """By key: a column's name, its index from 0, or None for "there is none"."""
    if spec is None:
        return {}
    pairs: list[tuple[str, str | int]]
    if isinstance(spec, Mapping):
        pairs = list(spec.items())
    elif not isinstance(spec, str):
        raise InputError(f"must be a text or a dict, not {shown(spec)}", vocabulary.flag)
    elif "=" in spec:
        pairs = [(part.partition("=")[0], part.partition("=")[2]) for part in spec.split(",")]
    else:
        pairs = [(key, i) for i, key in enumerate(spec.split(","), 1) if key.strip() not in ("", "-", "_")]
    chosen: dict[str, str | int | None] = {}
    for word, column in pairs:
        key = word.strip().lower()
        key = key if key in vocabulary.names else vocabulary.key_of(key) or key
        name = str(column).strip()
        if key not in vocabulary.names:
            advice = suggestion(key, vocabulary.names) or f"; the keys are {', '.join(vocabulary.names)}"
            raise InputError(f"unknown key {shown(key)}{advice}", vocabulary.flag)
        if key in chosen or name in ("", "0"):
            raise InputError(f"{key} needs one column: a name, a number from 1, or - for none", vocabulary.flag)
        chosen[key] = None if name == "-" else int(name) - 1 if re.fullmatch(r"\d{1,6}", name) else name
    return chosen


def locate(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this name, spelled exactly or else loosely."""
    exact = [i for i, cell in enumerate(header) if cell == name]
    return exact or [i for i, cell in enumerate(header) if squash(cell) == squash(name) != ""]
