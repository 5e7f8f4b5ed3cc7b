"""Read a network from any supported file."""

from typing import Any

from colgen.files.instance_json import from_bytes
from colgen.files.text import FilePath, naming, read_bytes
from colgen.network.instance import Instance


def read(path: FilePath, **options: Any) -> Instance:
    with naming(path):
        return from_bytes(read_bytes(path))
