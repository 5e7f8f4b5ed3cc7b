"""Plain messages for arguments of the wrong type, from the annotations of the public functions."""

import functools
import os
import types
import typing
from collections import abc
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from colgen.errors import ColgenError, InputError

_NOUNS = {
    type(None): "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "a text",
    os.PathLike: "a path",
    abc.Callable: "a function",
}
_MADE_BY = {"Instance": "read", "Result": "read_result", "Plan": "read_plan"}
_MADE_BY |= {"Scenario": "read_scenario", "MobilityResult": "read_moves"}
_FAILURES = (TypeError, AttributeError, ValueError, LookupError)
_LISTS = (list, tuple, abc.Sequence, abc.Iterable, abc.Collection)
_DICTS = (dict, abc.Mapping)
_Function = TypeVar("_Function", bound=Callable[..., Any])


class ArgumentTypeError(InputError, TypeError):
    """Caught as either."""


def checked(function: _Function) -> _Function:
    """Near misses, such as None or 2.0 for a count, often work. They are blamed only if the call then fails."""

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        given = dict(zip(function.__code__.co_varnames[: function.__code__.co_argcount], args, strict=False)) | keywords
        _check(function, given, strict=False)
        try:
            return function(*args, **keywords)
        except _FAILURES as error:
            if not isinstance(error, ColgenError):
                _check(function, given, strict=True)
            raise

    return cast(_Function, call)


def checked_fields(validate: Callable[[Any], None]) -> Callable[[Any], None]:
    """For a struct's `__post_init__`: if it fails, blame the field of the wrong type, in the struct or its parts."""

    @functools.wraps(validate)
    def call(record: Any) -> None:
        try:
            validate(record)
        except _FAILURES as error:
            if not isinstance(error, ColgenError):
                _check_fields(record)
            raise

    return call


def _check_fields(value: Any) -> None:
    fields = {name: getattr(value, name) for name in getattr(value, "__struct_fields__", ())}
    if fields:
        _check(type(value), fields, strict=True)
    for part in value if isinstance(value, list | tuple) else fields.values():
        _check_fields(part)


def _check(function: Callable[..., Any], given: dict[str, Any], strict: bool) -> None:
    hints = typing.get_type_hints(function) if isinstance(function, type) else function.__annotations__
    for name, value in given.items():
        hint = hints.get(name, Any)
        if _fits(value, hint, strict):
            continue
        nouns = list(dict.fromkeys(map(_noun, _choices(hint))))
        wanted = " or ".join(noun for noun in nouns if noun != "a text" or "a path" not in nouns)
        short = value is None or (isinstance(value, str | int | float | list | tuple | dict) and len(repr(value)) < 60)
        cause = f"{name} must be {wanted}, not {repr(value) if short else _noun(type(value))}"
        reader = _MADE_BY.get(getattr(_choices(hint)[0], "__name__", ""))
        if reader and isinstance(value, str | os.PathLike):
            cause += f"; colgen.{reader} makes one from a file"
        raise ArgumentTypeError(cause, function.__name__) from None


def _choices(hint: Any) -> tuple[Any, ...]:
    return hint.__args__ if type(hint) is types.UnionType or typing.get_origin(hint) is typing.Union else (hint,)


def _fits(value: Any, hint: Any, strict: bool) -> bool:
    if type(value) is hint or type(value) in (choices := _choices(hint)):
        return True
    if len(choices) > 1:
        return any(_fits(value, choice, strict) for choice in choices)
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind is typing.Literal:  # the function itself lists the values
        kind = type(parts[0])
    if kind is Any or not isinstance(kind, type):
        return True
    if value is None:
        return kind is type(None) or (not strict and not kind.__module__.startswith("colgen"))
    if kind in (bool, int, float):
        is_number = hasattr(value, "__float__") and not isinstance(value, str) and not getattr(value, "ndim", 0)
        return is_number and (kind is not int or not strict or hasattr(value, "__index__"))
    if kind in _DICTS:
        pairs = value.items() if strict and isinstance(value, Mapping) and parts else ()
        return hasattr(value, "items") and all(_fits(k, parts[0], True) and _fits(v, parts[1], True) for k, v in pairs)
    if kind in _LISTS:
        if not isinstance(value, abc.Iterable) or (strict and isinstance(value, str | bytes)):
            return False
        items = value if strict and isinstance(value, abc.Collection) and parts else ()
        if kind is tuple and strict and parts and parts[-1] is not ... and len(items) != len(parts):
            return False
        return all(any(_fits(item, part, True) for part in parts if part is not ...) for item in items)
    return isinstance(value, kind)


def _noun(hint: Any) -> str:
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind is typing.Literal:
        return " or ".join(map(repr, parts))
    if kind in _LISTS or kind in _DICTS:
        item = parts[-1 if kind in _DICTS else 0] if parts else Any
        each = "" if item is Any else f" (each item {' or '.join(map(_noun, _choices(item)))})"
        if kind is tuple and parts and parts[-1] is not ...:
            return f"a list of {len(parts)}{each}"
        return ("a dict" if kind in _DICTS else "a list") + each
    name = getattr(kind, "__name__", str(kind))
    return _NOUNS.get(kind) or f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}"
