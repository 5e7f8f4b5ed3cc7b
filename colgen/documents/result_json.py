"""The result format. JSON has no infinity, so an unbounded value is null."""

import math
from typing import Any

from colgen.argument_types import checked
from colgen.documents.result import Result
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
    """A purchase stands for its result."""
    if is_purchase(document):
        from colgen.documents.purchase import result_in

        return result_in(document, path)
    return result_from_document(document)


def result_from_document(document: Any) -> Result:
    if isinstance(document, dict):
        for entry in (document, *objects_at(document, "schedule"), *objects_at(document, "rounds")):
            entry.update({key: math.inf for key in UNBOUNDED_KEYS if entry.get(key, 0) is None})
    return to_struct(document, Result, FORMAT)
