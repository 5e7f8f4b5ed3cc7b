"""YAML as the plain values that JSON has, within the limits on size and nesting."""

import functools
import re
from collections.abc import Iterable
from typing import Any

from colgen.errors import InputError
from colgen.files.syntax.text import Exact, check_size
from colgen.network import limits
from colgen.network.values import shown

_KEY = r"""(?:[^\s,;:"'][^,;:]{0,80}|"[^"]*"|'[^']*'):(?:\s|$)"""
_OPENING = re.compile(rf"\s*(?:---(?:\s|$)|%YAML|-(?:\s|$)|{_KEY})")
_NESTED = re.compile(rf"\s*-\s+(?:[\[{{&*-]|{_KEY})|\s+{_KEY}|{_KEY}\s*[\[{{&]")
_CONTINUED = re.compile(r"\s*[\[\]{}]|\s+[^\W\d]")
_DECIMAL = r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)"  # YAML 1.1 would not have 4e3
_LINES_SAMPLED = 1000


def is_yaml(text: str, flat: bool = False) -> bool:
    """A table's title may look like a key, but its rows do not, and nothing in it is nested. `flat` allows that."""
    lines = [line for line in text[:200_000].split("\n") if line.strip() and not line.lstrip().startswith("#")]
    lines = lines[:_LINES_SAMPLED]
    if flat and lines and all(re.fullmatch(rf"{_KEY}[^,;\t]*|---", line) for line in lines):
        return True
    if not lines or not _OPENING.match(lines[0]) or not any(map(_NESTED.match, lines)):
        return False
    others = [line for line in lines if not _OPENING.match(line) and not _CONTINUED.match(line)]
    return all(line[0] in " \t" or line.startswith("...") for line in others) or 4 * len(others) < len(lines) - 4


def parse_yaml(text: str) -> Any:
    """Several documents are a list. Decimals stay text, so that the id 2.10 is not 2.1."""
    import yaml

    try:
        _check_expansion(yaml.parse(text, _loader()))
        documents = [document for document in yaml.load_all(text, _loader()) if document is not None]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"broken YAML: {cause}", mark and f"line {mark.line + 1}, column {mark.column + 1}") from None
    return documents[0] if len(documents) == 1 else documents


def _check_expansion(events: Iterable[Any]) -> None:
    """Measure the document as if each alias were written out, before anything is built."""
    import yaml

    anchored: dict[str | None, tuple[int, int, int]] = {}
    open_nodes: list[list[Any]] = []  # each one's anchor, the totals at its start, and its depth so far
    values = size = repeated = 0
    for event in events:
        depth = 0
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            open_nodes.append([event.anchor, values, size, 0])
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, size_before, inner = open_nodes.pop()
            depth = inner + 1
            anchored[anchor] = values - values_before, size - size_before, depth
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = 1, len(event.value), 0
            values, size = values + 1, size + len(event.value)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise InputError(f"the alias {shown(event.anchor)} refers to itself, or to nothing before it")
            count, length, depth = anchored[event.anchor]
            values, size, repeated = values + count, size + length, repeated + count
            limits.check_limit(repeated, limits.MAX_ROWS, "values repeated by aliases")
            check_size(size)
        limits.check_limit(len(open_nodes) + depth, limits.MAX_DEPTH, "levels of nesting")
        if open_nodes:
            open_nodes[-1][3] = max(open_nodes[-1][3], depth)


@functools.cache
def _loader() -> Any:
    """The safe loader, but with text kept where YAML 1.1 would change it: 010 is not 8, and `no` is not false."""
    import yaml

    loader: Any = type("Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {})
    builders = dict.fromkeys(["int", "float", "bool", "timestamp", "binary", "value"], _scalar)
    builders |= dict.fromkeys(["python/tuple", "omap", "pairs"], _list) | dict.fromkeys(["map", "set"], _mapping)
    for tag, builder in builders.items():
        loader.add_constructor(f"tag:yaml.org,2002:{tag}", builder)
    loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(f"{_DECIMAL}$"), list("-+.0123456789"))
    return loader


def with_numbers(value: Any, key: str = "") -> Any:
    """With floats for the decimals of an instance, other than those that stand for ids. `key` holds the value."""
    if isinstance(value, dict):
        return {inner: with_numbers(item, inner) for inner, item in value.items()}
    if isinstance(value, list):  # a link's third entry is its delivery rate
        is_link = key == "links" and not any(isinstance(item, list) for item in value)
        return [with_numbers(item, "" if is_link and i >= 2 else key) for i, item in enumerate(value)]
    if not isinstance(value, Exact):
        return value
    return str(value) if key in ("id", "name", "links", "covers") else float(value)


def _scalar(loader: Any, node: Any) -> Any:
    text = loader.construct_scalar(node)
    if re.fullmatch(r"0|-?[1-9]\d{0,30}", text):
        return int(text)
    if re.fullmatch(_DECIMAL, text):
        return Exact(text)
    return {"true": True, "false": False, ".inf": "inf"}.get(text.lower(), text)


def _list(loader: Any, node: Any) -> Any:
    return loader.construct_sequence(node, deep=True)


def _mapping(loader: Any, node: Any) -> Any:
    if node.id != "mapping":
        return loader.construct_mapping(node)  # which says what is wrong
    seen = set()
    for key, _ in node.value:
        if key.id != "scalar" or (key.value in seen and key.value != "<<"):
            cause = f"the key {shown(key.value)} appears twice" if key.id == "scalar" else "a key must be plain text"
            raise InputError(cause, f"line {key.start_mark.line + 1}")
        seen.add(key.value)
    loader.flatten_mapping(node)
    node.value = list({key.value: (key, value) for key, value in node.value if key.id == "scalar"}.values())
    return {key.value: loader.construct_object(value, deep=True) for key, value in node.value}
