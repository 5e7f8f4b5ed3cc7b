"""Give any key of an instance a new value, by its path: `roles.0.power`, `sensors.s7.battery`, `rules[0].at_most`."""

import re
from collections.abc import Mapping
from typing import Any

import msgspec

from colgen.errors import InputError
from colgen.files.formats.contents import to_plain
from colgen.files.instance_json import Keys, decoded, to_bytes
from colgen.network.values import shown, suggestion

EVERY = "*"  # stands for each item of a list

_STEP = re.compile(r"\[(?:\d+|\*)\]|[^.\[\]]+")


def with_changes(instance: Keys, changes: Mapping[str, Any]) -> Keys:
    """A value of None removes the key, so that its default applies."""
    document = msgspec.json.decode(to_bytes(instance))
    for path, value in changes.items():
        steps = _STEP.findall(str(path))
        if not steps or ".".join(steps).replace(".[", "[") != path or steps[0] == "format":
            raise InputError(f"expected a key, or a path such as roles.0.power, not {shown(path)}", "--change")
        try:
            _change(document, steps, value, "the network")
        except InputError as error:
            raise InputError(error.cause, path) from None
    return decoded(document, type(instance))


def _change(owner: Any, steps: list[str], value: Any, name: str) -> None:
    step, *rest = steps
    if not isinstance(owner, dict | list):
        raise InputError(f"{name} is one value, and has no part {shown(step)}")
    keys: list[Any] = _items(owner, step, name) if isinstance(owner, list) else [step]
    for key in keys:
        if not rest and value is None and isinstance(owner, dict):
            owner.pop(key, None)
        elif not rest:
            owner[key] = to_plain(value)
        else:
            if isinstance(owner, dict) and key not in owner:
                if not rest[0].isidentifier():
                    raise InputError(f"{name} has no {shown(key)}{suggestion(key, owner)}")
                owner[key] = {}
            _change(owner[key], rest, value, step if isinstance(owner, dict) else f"{name}[{key}]")


def _items(items: list[Any], step: str, name: str) -> list[Any]:
    """Nodes go by their ids, which may be numbers. Brackets always hold a place in the list, counted from 0."""
    word, ids = step.strip("[]"), [item["id"] for item in items if isinstance(item, dict) and "id" in item]
    if word == EVERY:
        return list(range(len(items)))
    if ids and word == step:
        if word not in ids:
            raise InputError(f"none of the {name} has the id {shown(word)}{suggestion(word, ids)}")
        return [ids.index(word)]
    if not re.fullmatch(r"[0-9]{1,9}", word) or int(word) >= len(items):
        raise InputError(f"{name} is a list of {len(items):,}, counted from 0, and has no item {shown(word)}")
    return [int(word)]
