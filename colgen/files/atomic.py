"""Write a file whole or not at all."""

import contextlib
import os
from pathlib import Path

from colgen.errors import ColgenError


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Replace `path` by `content` (text as UTF-8). On any failure the old file stays as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or a pipe must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise ColgenError(f"{path}: cannot write: {error.strerror or error}") from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            draft.chmod(path.stat().st_mode)
        os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
