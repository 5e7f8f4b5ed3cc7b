"""Saving the figures of studies and profiles."""

import io
import os
from pathlib import Path

from matplotlib.figure import Figure

from colgen.errors import InputError
from colgen.files.atomic import write_atomically


def picture_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in (".png", ".svg", ".pdf"):
        raise InputError("a picture's name must end in .png, .svg or .pdf", file=path)
    return ending[1:]


def save_picture(figure: Figure, path: str | os.PathLike[str]) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=picture_format(path), dpi=150)
    write_atomically(path, content.getvalue())
