"""Which column holds what: by the usual names, or as the user says."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from colgen.errors import InputError
from colgen.files.options import ColumnNames
from colgen.files.syntax.text import normalised
from colgen.files.tables.header_units import in_volts, mean_rate, split_title
from colgen.network.units import RATE_OF
from colgen.network.values import shown, suggestion

_OWNER = "node|sensor|mote|device|station|site|target|point|detector"
_PLACE = f"{_OWNER}|location|loc|position|pos|coordinates?|coords?|gps|utm|wgs84|geo|decimal|local|axis|in"
_CONTAINER = re.compile(
    "properties|props|attributes|attrs|fields|meta|metadata|data|config|settings|params|info|specs?|hardware|status"
    f"|defaults?|tags|variables|pose|geometry|ids|(?:{_OWNER})s?"
)
_NESTED_RANK = 100  # a name that needs its parents dropped is worse than any that does not
_STORE = "(?:initial|residual|remaining|nominal|rated|usable|full|total|node|sensor|cell)?"
_HELD = "(?:capacity|cap|charge|energy|level|size|remaining|left|soc|value)?"
_BATTERY = f"{_STORE}(?:battery|batt?|batterie|bateria|akku){_HELD}"
_LEVEL = f"{_STORE}(?:battery|batt?|charge|energy)(?:level|lvl|soc|state)|soc"
_DRAW = "(?:active|awake|on|sensing|operating|average|avg|mean|typical|supply|load|node|sensor)?"
_DRAWN = "(?:draw|drawn|drain|consumption|usage|use|active|awake|avg|average|mean)?"
_ASLEEP = "(?:deep)?(?:sleep|sleeping|asleep|standby)(?:mode)?"
_HARVEST = "(?:mean|avg|average|daily)?(?:solar|energy)?harvest(?:ed|ing)?(?:power|current|rate|energy)?"
# Keys for a whole position in one cell, and the coordinates that they put first.
ONE_CELL = {"position": (), "x_y": ("x", "y"), "lat_lon": ("lat", "lon"), "lon_lat": ("lon", "lat")}
LENGTH_UNITS = "m|km|cm|mm|ft|feet|yd|mi|inch(?:es)?|yards?|miles?|(?:kilo)?met(?:er|re)s?"
_SINK = "sink|gateway|gw|basestation|root|borderrouter|coordinator"
_HEIGHT = "(?:mast|antenna|mount(?:ing)?|pole|install(?:ation)?)?(?:height|altitude|alt|elevation|elev|ele)"


def _coordinate(names: str, units: str = LENGTH_UNITS) -> list[str]:
    return [f"(?:{_PLACE}){{0,3}}(?:{names})(?:{_PLACE}|{units}){{0,3}}"]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """`names` has patterns for each key, best first. A header holds all the keys of one of `pairs`.

    Patterns match squashed names. A name with a unit is first tried as name@quantity, such as `battery@charge`.
    """

    names: Mapping[str, Sequence[str]]
    pairs: Sequence[tuple[str, ...]]
    numbers_in_a_row: int  # the least that a row of data holds
    flag: str

    def match(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each key, the columns that have its best name."""
        meanings = [(meaning, i) for i, cell in enumerate(header) if (meaning := _meaning(self, cell))]
        best = dict(sorted((meaning for meaning, _ in meanings), reverse=True))
        if any(best.keys() >= set(pair) for pair in self.pairs if len(pair) > 1):
            best.pop("position", None)
        found = {key: [i for meaning, i in meanings if meaning == (key, rank)] for key, rank in best.items()}
        if len(found.get("battery", ())) == 2:
            found["battery"] = [i for i in found["battery"] if not names_capacity(header[i])] or found["battery"]
        if found.keys() >= {"battery", "power"}:  # of a current and a power, take the one that suits the battery
            quantity = {
                i: unit.quantity for i in found["battery"] + found["power"] if (unit := split_title(header[i])[1])
            }
            rate = RATE_OF.get(quantity.get(found["battery"][0], ""), "")
            found["power"] = [i for i in found["power"] if quantity.get(i) == rate] or found["power"]
        return found

    def key_of(self, name: str) -> str | None:
        meaning = _meaning(self, name)
        return meaning[0] if meaning else None


@functools.lru_cache(4096)
def _meaning(vocabulary: Vocabulary, name: str) -> tuple[str, int] | None:
    """The key that a name stands for, and how good a name it is."""
    if in_volts(name) or re.search(r"[(\[](?:dBm?|°[CF])[)\]]$", name, re.IGNORECASE):  # no capacity or consumption
        return None
    if meaning := _plain_meaning(vocabulary, name):
        return None if meaning[0] == "position" and name.endswith(":") else meaning  # a caption above the table
    parent, dot, rest = name[:200].partition(".")
    meaning = _meaning(vocabulary, rest) if dot else None
    # Under an unknown parent, x may be a velocity and power a radio's setting.
    if meaning and (_CONTAINER.fullmatch(normalised(parent)) or _is_unmistakable(meaning[0], rest)):
        return meaning[0], meaning[1] + _NESTED_RANK
    return None


def names_capacity(title: str) -> bool:
    return bool(re.fullmatch(f"{_STORE}(?:battery|batt?)?{_STORE}capacity", normalised(split_title(title)[0])))


def _is_unmistakable(key: str, name: str) -> bool:
    return key in ("id", "lat", "lon") or "." in name or normalised(name) in ("altitude", "alt", "position", "location")


def _plain_meaning(vocabulary: Vocabulary, name: str) -> tuple[str, int] | None:
    stem, unit = split_title(name)
    unit = unit or mean_rate(name)
    words = [f"{normalised(stem)}@{unit.quantity}", normalised(name)] if unit else [normalised(name), normalised(stem)]
    ranked = [(key, *entry) for key, patterns in vocabulary.names.items() for entry in enumerate(patterns)]
    return next(((key, rank) for word in words for key, rank, pattern in ranked if re.fullmatch(pattern, word)), None)


NODES = Vocabulary(
    {
        "id": [
            "id",
            f"(?:{_OWNER})(?:id|no|nr|number)|identifier",
            f"(?:{_OWNER})?name|nom|nombre|nome",
            f"(?:{_OWNER})?(?:mac|macaddress|eui|eui64|deveui|uid|uuid|serial|serialnumber|label|tag)",
            _OWNER.replace("|target", ""),
            f"(?:{_OWNER})?index|no|nr|number|fid|objectid",
        ],
        "x": _coordinate("x|easting|east"),
        "y": _coordinate("y|northing|north"),
        "z": _coordinate("z") + _coordinate(_HEIGHT, f"{LENGTH_UNITS}|agl|am?sl|msl"),
        "lat": _coordinate("lat|latitude|latitud|breitengrad", "deg|degrees|dd|n"),
        "lon": _coordinate("lon|lng|long|longitude|longitud|langengrad", "deg|degrees|dd|e"),
        "position": [
            f"(?:{_OWNER}|gps|geo)?(?:{names})(?:wkt|xyz?|latlo?ng?|lo?ng?lat|{LENGTH_UNITS})?"
            for names in (
                "wkt(?:geom|geometry)?",
                "(?:the)?geom|geometry|geopoint",
                "lat(?:itude)?(?:lon|lng|long|longitude)|(?:lon|lng|long|longitude)lat(?:itude)?|xyz?",
                "(?:geometry|location|position)?(?:coordinates?|coords?)",
                "position|pos",
                "location|loc|gps",
            )
        ],
        **{key: [] for key in ONE_CELL if key != "position"},
        "percent": [
            f"(?:{_BATTERY}|{_STORE}(?:charge|energy)(?:level)?|soc|stateofcharge)@share|stateofcharge",
            _LEVEL,
        ],
        "battery": [
            f"{_BATTERY}@(?:charge|energy)",
            f"{_BATTERY}(?:@.*)?",
            f"{_STORE}energy(?:budget|capacity)?(?:@charge|@energy)?|{_STORE}(?:capacity|cap|charge|)@(?:charge|energy)",
        ],
        "capacity": [],  # only beside another column of batteries; alone it is the battery
        "radio_range": [f"(?:radio|comms?|communication|tx|transmission)(?:range|radius)(?:{LENGTH_UNITS})?"],
        "range": [f"(?:sensing|sense|detection)(?:range|radius)(?:{LENGTH_UNITS})?"],
        "power": [
            f"{_DRAW}(?:power|current|consumption){_DRAWN}@(?:current|power)",
            f"(?:{_DRAW}(?:draw|drain|i|p|)|energy{_DRAWN}|strom|leistung|courant|consumo)@(?:current|power)",
            f"{_DRAW}power{_DRAWN}(?:@.*)?",
            f"{_DRAW}(?:current{_DRAWN}|consumption)",
        ],
        "sleep_power": [
            f"(?:{_ASLEEP}(?:power|current|draw|consumption)|(?:power|current){_ASLEEP})(?:@.*)?",
            f"[ip]?{_ASLEEP}(?:@current|@power)?",
        ],
        "harvest": [f"{_HARVEST}(?:@.*)?", "(?:solar|pv)(?:power|current|input|yield|energy)?@(?:current|power)"],
        "fov": ["(?:camera|horizontal|h)?(?:fov|fieldofview|angleofview|view(?:ing)?angle)(?:deg|degrees|rad)?"],
        "bearing": [f"(?:camera)?(?:{name})(?:deg|degrees|rad)?" for name in ("bearing", "azimuth|heading|direction")],
        "rate": ["(?:data|bit|traffic)?rate(?:[km]?(?:bps|bits?|bytes?|b)(?:per)?(?:s|sec|min|h|hour|day)?)?"],
        "crs": [
            "(?:spatialreference)?latestwkid",
            "(?:crs|srs)(?:properties)?(?:name|code|wkt)?|srid|epsg(?:code)?|(?:spatialreference)?wkid",
            "spatialreference(?:wkt2?)?|(?:coordinate(?:reference)?|reference)system|projection",
        ],
        "degree": ["(?:coverage)?degree"],
        "min_share": ["min(?:imum)?share(?:@share)?"],
        "type": [],  # told by its values, since "type" as often means the model of the device
        "sink": [f"is(?:{_SINK}|hub)", _SINK],
        "target": ["istarget", "target"],
        "mains": ["(?:is|on|has)?(?:mains|grid|external)power(?:ed)?|(?:is|on)?mains", "power(?:source|supply|type)"],
    },
    [("x", "y"), ("lat", "lon"), ("position",)],
    2,
    "--columns",
)

_END = "(?:node|mote|sensor|device)?(?:id|mac|name|addr|address)?"
_MEAN = "(?:mean|avg|average|median|measured)?"
_DELIVERY = (
    f"{_MEAN}(?:packet|link)?(?:(?:delivery|reception|success)(?:rate|ratio|probability)?|pdr|prr|tq){_MEAN}"
    "(?:pct|percent)?"
)
_FORTH, _BACK = "source|src|forward|fwd|ab|out", "target|dst|dest|reverse|rev|back|backward|return|ba|in"
_PACKETS = "(?:n|num|total)?(?:packets?|pkts?|frames?|messages?|msgs?)?"
LINKS = Vocabulary(
    {
        "sender": [f"(?:sender|from|source|src|transmitter){_END}", f"tx{_END}", "(?:node|id)[1a]"],
        "receiver": [f"(?:receiver|to|destination|dest|dst|target){_END}", f"rx{_END}", "(?:node|id)[2b]"],
        "rate": [
            f"{_DELIVERY}|(?:{_FORTH}){_DELIVERY}|{_DELIVERY}(?:{_FORTH})",
            "rate|ratio|probability|prob|reliability|(?:link)?quality",
        ],
        "back_rate": [f"(?:{_BACK}){_DELIVERY}|{_DELIVERY}(?:{_BACK})"],
        "loss": [f"{_MEAN}(?:(?:packet)?loss(?:rate|ratio)?|packeterrorrate|per|plr)(?:pct|percent)?"],
        "etx": [f"{_MEAN}etx"],
        "sent": [f"{_PACKETS}(?:sent|transmitted){_PACKETS}(?:count)?|tx(?:count|packets|pkts)|(?:n|num|packets)tx"],
        "received": [f"{_PACKETS}(?:received|delivered|recv|rcvd){_PACKETS}(?:count)?|rx(?:count|packets|pkts)"],
        "lost": [f"{_PACKETS}(?:lost|dropped){_PACKETS}"],
        "directed": ["(?:is)?(?:directed|oneway)"],
        "two_way": ["(?:is)?(?:undirected|bidirectional|twoway|symmetric|bothways)"],
    },
    [("sender", "receiver")],
    0,
    "--link-columns",
)


def parse_spec(spec: ColumnNames | None, vocabulary: Vocabulary) -> dict[str, str | int | None]:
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
    return exact or [i for i, cell in enumerate(header) if normalised(cell) == normalised(name) != ""]
