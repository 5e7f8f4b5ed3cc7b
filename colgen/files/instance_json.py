"""The instance format."""

from typing import Any, TypeVar

import msgspec

from colgen.argument_types import checked
from colgen.errors import InputError
from colgen.files.atomic import write_atomically
from colgen.files.syntax.json_input import list_at, objects_at, parse_json, to_struct
from colgen.files.syntax.text import FilePath, decode
from colgen.network.instance import Instance
from colgen.network.offers.applying import settled
from colgen.network.offers.records import Site
from colgen.network.records import InstanceKeys

FORMAT = "colgen-instance/1"

Keys = TypeVar("Keys", bound=InstanceKeys)


@checked
def write(instance: Instance, path: FilePath) -> None:
    """Save an instance as JSON, whole or not at all."""
    write_atomically(path, to_bytes(instance))


def to_bytes(instance: InstanceKeys) -> bytes:
    """JSON with a line for each node, role and link, so that it can be edited and compared."""
    encode = msgspec.json.Encoder(enc_hook=plain_value).encode
    lines, keys = [b'"format": ' + encode(FORMAT)], instance.file_keys()
    for field in msgspec.structs.fields(InstanceKeys):
        value = keys[field.name]
        if value is field.default or (field.default is not None and value == field.default):
            continue
        if isinstance(value, tuple) and value:
            text = b"[\n    " + b",\n    ".join(map(encode, value)) + b"\n  ]"
        else:
            text = encode(value)
        lines.append(encode(field.name) + b": " + text)
    return b"{\n  " + b",\n  ".join(lines) + b"\n}\n"


def from_bytes(data: bytes) -> Instance:
    return from_document(parse_json(decode(data)))


def is_instance(document: Any) -> bool:
    """Whether a document is meant as an instance, rather than being another program's list of "sensors"."""
    if not isinstance(document, dict):
        return False
    if str(document.get("format")).startswith("colgen"):
        return True
    owners = [document, *objects_at(document, "sensors")]
    roles = (role for owner in owners if isinstance(owner.get("roles"), list) for role in owner["roles"] or [{}])
    only_our_keys = document.keys() <= {*Instance.__struct_fields__, "$schema"}
    has_shapes = bool(document.get("obstacles") or document.get("barriers")) or (
        isinstance(area := document.get("area"), dict) and "spacing" in area
    )
    return any(isinstance(role, dict) and (role or only_our_keys) for role in roles) or (only_our_keys and has_shapes)


def from_document(document: Any) -> Instance:
    return decoded(document, Instance)


def site_from_document(document: Any) -> InstanceKeys:
    return settled(decoded(document, Site))


def decoded(document: Any, kind: type[Keys]) -> Keys:
    network = _converted(document, kind)
    # msgspec's own encoding of an instance has this key. A rate in it that no link took must not be lost in silence.
    if (given := document.get("delivery")) and not set(map(tuple, given)) <= set(network.rated_links or ()):
        raise InputError("give each delivery rate in 'links', as [from id, to id, delivery rate]", "delivery")
    return network


def _converted(document: Any, kind: type[Keys]) -> Keys:
    try:
        return to_struct(document, kind, FORMAT)
    except InputError as error:
        is_amount = str(error.place).endswith(("battery", "capacity", "power", "harvest"))
        if error.cause == "expected a number, got text" and is_amount:
            hint = 'a unit goes under "units", as in {"battery": "mAh", "power": "mA"}'
            raise InputError(f"{error.cause}; {hint}", error.place) from None
        if not error.cause.startswith("expected text"):
            raise
    _ids_as_text(document)
    return to_struct(document, kind, FORMAT)


def plain_value(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays
        return value.tolist()
    raise InputError(f"a {type(value).__name__} cannot be written as JSON")


def _ids_as_text(document: dict[str, Any]) -> None:
    """People number their nodes, and 7 can only mean the id "7"."""
    for node in (node for group in ("sensors", "targets", "sinks") for node in objects_at(document, group)):
        if type(node.get("id")) is int:
            node["id"] = str(node["id"])
    roles = [role for owner in (document, *list_at(document, "sensors")) for role in list_at(owner, "roles")]
    in_rules = [list_at(rule, "sensors") for rule in list_at(document, "rules")]
    for ids in (*(list_at(role, "covers") for role in roles), *in_rules):
        ids[:] = _as_text(ids)
    for link in list_at(document, "links"):
        if isinstance(link, list):
            link[:2] = _as_text(link[:2])


def _as_text(ids: list[Any]) -> list[Any]:
    return [str(name) if type(name) is int else name for name in ids]
