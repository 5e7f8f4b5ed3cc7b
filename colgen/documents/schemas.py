"""JSON Schemas made from the structs. `python -m colgen.documents.schemas schemas` rewrites the published ones."""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from colgen.documents import result_json
from colgen.documents.result import Result
from colgen.files import instance_json
from colgen.files.atomic import write_atomically
from colgen.network import values
from colgen.network.instance import Instance
from colgen.network.offers.records import FORMAT as OFFERS_FORMAT
from colgen.network.offers.records import PriceList
from colgen.network.offers.validation import PRICE
from colgen.network.validation import NODE_NUMBERS
from colgen.network.validation.energy import TRAFFIC_NUMBERS
from colgen.network.validation.rules import RULE_NUMBERS

_INSTANCE_NUMBERS = {
    **NODE_NUMBERS["sensors"],
    **NODE_NUMBERS["targets"],
    "coverage": values.SHARE,
    "range": values.RANGE,
    "power": values.POWER,
    "idle_power": values.POWER,
    "exponent": values.EXPONENT,
    "fov": values.FIELD_OF_VIEW,
    "bearing": values.BEARING,
    "bearings": values.BEARINGS,
    "spacing": values.LENGTH,
    "rate": values.RATE,
    "voltage": values.VOLTAGE,
    **TRAFFIC_NUMBERS,
    **RULE_NUMBERS,
    "at_least": values.WEIGHT,
    "at_most": values.WEIGHT,
    "certain": values.RANGE,
    "decay": values.DECAY,
}


def schemas() -> dict[str, dict[str, Any]]:
    """By file name. Rules that join several keys, such as unique ids, are beyond a schema."""
    instance, result = _schema(Instance, instance_json.FORMAT), _schema(Result, result_json.FORMAT)
    del instance["properties"]["delivery"]  # a file has the rates on its links
    offers = _schema(PriceList, OFFERS_FORMAT)
    for key, rule in (*_properties(instance), *_properties(offers)):
        if allowed := (_INSTANCE_NUMBERS | {"price": PRICE}).get(key):
            rule |= {"minimum": 0 if allowed.zero else allowed.low, "maximum": allowed.high}
    instance["$defs"]["Link"]["prefixItems"][2] |= {"minimum": values.FRACTION.low, "maximum": values.FRACTION.high}
    for key, rule in _properties(result):
        if key in result_json.UNBOUNDED_KEYS:
            rule |= {"type": ["number", "null"], "minimum": 0, "description": "null stands for infinity."}
    return {"instance.schema.json": instance, "offers.schema.json": offers, "result.schema.json": result}


def _schema(struct: type, format_name: str) -> dict[str, Any]:
    parts = msgspec.json.schema(struct)["$defs"]
    top = parts.pop(struct.__name__)
    top["properties"] |= {"format": {"const": format_name}, "$schema": {"type": "string"}}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, "$defs": parts}


def _properties(schema: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    found = [entry for part in (schema, *schema["$defs"].values()) for entry in part.get("properties", {}).items()]
    for key, rule in found:
        if key == "version":
            rule.pop("default")  # it changes with every release
    return found


if __name__ == "__main__":
    for name, content in schemas().items():
        write_atomically(Path(sys.argv[1], name), json.dumps(content, indent=1) + "\n")
