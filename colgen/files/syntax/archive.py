"""Zipped files, within the limit on size."""

import io
import zipfile

from colgen.errors import InputError
from colgen.files.syntax.text import check_size

ZIP_SIGNATURE = b"PK\x03\x04"

Parts = dict[str, bytes]


def unpack(data: bytes) -> Parts:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            check_size(sum(part.file_size for part in parts))
            if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
                raise NotImplementedError  # other methods unpack in one go, however large the outcome
            return {part.filename: archive.open(part).read(part.file_size + 1) for part in parts}
    except InputError:
        raise
    except Exception as error:  # each kind of damage has an error of its own
        cause = f"this is not a readable xlsx workbook, or other zipped file ({type(error).__name__})"
        raise InputError(cause) from None


def repack(parts: Parts) -> io.BytesIO:
    """An archive of just the bytes that were counted, for a library that would not stop at a part's stated size."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    file.seek(0)
    return file
