"""Read a saved result of whichever kind it is."""

from typing import Any

from colgen.documents import moves, plan
from colgen.documents.comparison import Comparison
from colgen.documents.result import Result
from colgen.documents.result_json import result_at, result_from_document
from colgen.files.syntax.json_input import load_json, objects_at, to_struct
from colgen.files.syntax.text import FilePath, naming

COMPARISON_FORMAT = "colgen-comparison/1"


def read_saved(path: FilePath) -> Result | plan.Plan | moves.MobilityResult:
    """A lifetime result, a period plan or a set of moves, by the file's "format"."""
    return saved_in(load_json(path), path)


def saved_in(document: Any, path: FilePath) -> Result | plan.Plan | moves.MobilityResult:
    with naming(path):
        found = document.get("format") if isinstance(document, dict) else None
        if found == plan.FORMAT:
            return to_struct(document, plan.Plan, plan.FORMAT)
        if found == moves.FORMAT:
            return to_struct(document, moves.MobilityResult, moves.FORMAT)
        return result_at(document, path)


def read_comparison(path: FilePath) -> Comparison:
    """Read what `colgen compare -o` wrote. Its infinite values are null, as in a result."""
    with naming(path):
        document = load_json(path)
        if isinstance(document, dict) and document.get("format") == COMPARISON_FORMAT:
            if document.get("result") is not None:
                document["result"] = result_from_document(document["result"])
            for row in objects_at(document, "rows"):
                row.update({key: float("inf") for key in ("covered_lifetime", "energy") if row.get(key, 0) is None})
        return to_struct(document, Comparison, COMPARISON_FORMAT)
