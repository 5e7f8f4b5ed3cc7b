"""CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable

# A spreadsheet takes these for the start of a formula. The apostrophe is among them so that the guard can be undone.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_line(cells: Iterable[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(
        "'" + cell if isinstance(cell, str) and cell.startswith(_RISKY) else cell for cell in cells
    )
    return text.getvalue().encode(errors="replace")


def csv_file(lines: Iterable[bytes]) -> bytes:
    """Excel needs a byte-order mark to read UTF-8, and some scripts trip over one, so it comes only when needed."""
    content = b"".join(lines)
    return content if content.isascii() else b"\xef\xbb\xbf" + content
