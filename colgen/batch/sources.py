"""Where a batch's instances come from: files, folders, generator settings and objects."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from colgen.files.options import KEYWORDS
from colgen.files.syntax.text import silent
from colgen.network.instance import Instance

# What a factor of the problem may be, or be a path into: an option of `read`, or a key of the instance.
PROBLEM_KEYS = sorted({*KEYWORDS, *Instance.__struct_fields__} - {"notify", "change", "delivery"})
MARKER = ".colgen-batch"  # marks, and locks, a batch's folder

NETWORK_ENDINGS = (".json", ".geojson", ".csc", ".wsn", ".txt")
TABLE_ENDINGS = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".jsonl", ".ndjson", ".geojsonl", ".yaml", ".yml", ".kml", ".kmz", ".gpx", ".graphml", ".tsp", ".vrp", ".tcl"),
    *(".col", ".clq", ".dimacs", ".gr", ".mtx", ".edges", ".edgelist"),
)


class Origin(NamedTuple):
    """An instance: a file with `options` for `read`, such a file's `content`, or else `options` for `generate`."""

    name: str
    options: dict[str, Any]
    path: str = ""
    content: bytes | None = None
    group: str = ""
    varied: Mapping[str, Any] = {}  # by factor
    implied_by: Mapping[str, Any] = {}  # the factors that some of the `options` were worked out from

    @property
    def recipe(self) -> dict[str, Any]:
        return {} if self.path else self.options

    @property
    def reading(self) -> dict[str, Any]:
        """The options for `read`, which also apply the factors. A value of None leaves an option out."""
        options = dict(self.options) if self.path else {}
        for name, value in self.varied.items():
            options |= {name: value} if name in KEYWORDS else {"change": options.get("change", {}) | {name: value}}
        return {key: value for key, value in options.items() if value is not None}

    def network(self, notify: Callable[[str], None] = silent) -> Instance:
        from colgen.files.instance_json import from_bytes
        from colgen.files.reading import amend, read
        from colgen.network.generators import generate

        if self.path and not self.content:
            return read(self.path, notify=notify, **self.reading)
        instance = from_bytes(self.content) if self.content else generate(**self.recipe)
        return amend(instance, notify=notify, **self.reading) if self.reading else instance


@dataclass(frozen=True)
class GroupedFile(os.PathLike[str]):
    """A file whose runs are tabulated under `group`, instead of under its size."""

    path: Path
    group: str

    def __fspath__(self) -> str:
        return str(self.path)


def files_in(path: Path, out: Path, tables: bool, notify: Callable[[str], None]) -> Iterator[Path]:
    """The file itself, or the networks in a folder and below it, leaving out hidden files and batches' results."""
    if not path.is_dir():
        yield path
        return
    skipped = 0
    for folder, below, names in os.walk(path, onerror=lambda error: notify(f"Skipped a folder: {error}")):
        inner = (Path(folder, name) for name in sorted(below) if not name.startswith("."))
        below[:] = [sub.name for sub in inner if sub.resolve() != out and not os.path.exists(sub / MARKER)]
        for file in (Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$"))):
            ending = file.suffix.lower()
            if ending in NETWORK_ENDINGS or (tables and ending in TABLE_ENDINGS):
                yield file
            else:
                skipped += ending in TABLE_ENDINGS
    if skipped:
        notify(f"Skipped {skipped} table(s) in {path}: name them, or give --ranges, to run them.")


def name_files(paths: Iterable[Path]) -> dict[Path, str]:
    """Each file once, named by its stem, and by its folder too where two share a stem."""
    distinct = {os.path.abspath(path): path for path in paths}
    stems = Counter(path.stem.casefold() for path in distinct.values())
    return {
        path: decoded(path.stem if stems[path.stem.casefold()] == 1 else f"{Path(whole).parent.name}-{path.stem}")
        for whole, path in distinct.items()
    }


def decoded(text: str) -> str:
    """A file's name may hold bytes that are not text."""
    return os.fsencode(text).decode(errors="replace")


def result_name(name: str) -> str:
    """A result's file name that every system accepts. Names that had to change get a digest, to stay distinct."""
    safe = re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', "_", name).encode()[:200].decode(errors="ignore")
    return (safe if safe == name else f"{safe}-{digest(name.encode())[:8]}") + ".json"


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()[:24]
