"""A result's record of how its network was read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from colgen.documents.result import ReadWith

PATH_OPTIONS = ("targets", "links", "sink_file", "batteries", "seasons", "bought")


def record(file: str, options: Mapping[str, Any]) -> ReadWith | None:
    """Paths start from the network's folder, so they hold from any working folder and after the files move together."""
    if not options:
        return None
    paths = {key: _from_folder_of(file, options[key]) for key in PATH_OPTIONS if isinstance(options.get(key), str)}
    return ReadWith(
        file_name(file) if file else "no file", {key: _as_text(value) for key, value in (dict(options) | paths).items()}
    )


def located(file: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded options, with paths that can be opened."""
    folder = Path(os.path.realpath(file)).parent
    return {key: os.path.normpath(folder / value) if key in PATH_OPTIONS else value for key, value in options.items()}


def file_name(file: str) -> str:
    return _as_text(os.path.basename(os.path.realpath(file)))


def _from_folder_of(file: str, path: str) -> str:
    real = os.path.realpath(path)
    try:
        return Path(os.path.relpath(real, Path(file).resolve().parent)).as_posix() if os.path.isfile(file) else real
    except ValueError:  # on another drive
        return real


def _as_text(value: Any) -> Any:
    """A name from the command line may hold bytes that are not text, which JSON cannot."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value
