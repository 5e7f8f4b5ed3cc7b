"""The result format. JSON has no infinity, so an unbounded value is null."""

import math
import os
from typing import Any

import msgspec

from colgen.argument_types import checked
from colgen.documents.result import ReadWith, Result
from colgen.errors import InputError
from colgen.files.syntax.json_input import load_json, objects_at, to_struct
from colgen.files.syntax.text import FilePath, naming

FORMAT = "colgen-result/1"
UNBOUNDED_KEYS = ("lifetime", "upper_bound", "duration")


@checked
def read_result(path: FilePath) -> Result:
    """Read a result that `colgen solve -o` or `Result.to_json` wrote. `verify` says whether it is true."""
    with naming(path):
        return result_at(load_json(path), path)


def is_purchase(document: Any) -> bool:
    return isinstance(document, dict) and str(document.get("format")).startswith("colgen-purchase")


def result_at(document: Any, path: FilePath) -> Result:
    """A purchase stands for its result, whose record of how to read the network then names that purchase."""
    if not is_purchase(document):
        return result_from_document(document)
    if document.get("result") is None:
        raise InputError("this purchase has no schedule")
    before = to_struct(document.get("read_with") or {"file": "", "options": {}}, ReadWith, None)
    read_with = ReadWith(before.file, before.options | {"bought": os.path.realpath(path)})
    return msgspec.structs.replace(result_from_document(document["result"]), read_with=read_with)


def result_from_document(document: Any) -> Result:
    if isinstance(document, dict):
        for entry in (document, *objects_at(document, "schedule"), *objects_at(document, "rounds")):
            entry.update({key: math.inf for key in UNBOUNDED_KEYS if entry.get(key, 0) is None})
    return to_struct(document, Result, FORMAT)
