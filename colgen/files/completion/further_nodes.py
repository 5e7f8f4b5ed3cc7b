"""A file of targets or of sinks, brought into the network's frame and unit."""

from dataclasses import replace
from typing import TypeVar

from colgen.errors import InputError
from colgen.files.crs import Frame
from colgen.files.notes import about
from colgen.files.options import Draft, ReadOptions, Source
from colgen.files.sources import name_of, read_source
from colgen.network import units
from colgen.network.records import InstanceKeys, Node

AnyNode = TypeVar("AnyNode", bound=Node)


def as_type(kind: type[AnyNode], node: Node) -> AnyNode:
    return node if isinstance(node, kind) else kind(node.id, node.x, node.y, node.z, node.lat, node.lon)


def read_further(
    file: Source, kind: str, draft: Draft, options: ReadOptions
) -> tuple[list[Node], InstanceKeys | Draft]:
    """The nodes of this kind, "target" or "sink", and all that the file holds. If it marks none, all are meant."""
    name = name_of(file, f"{kind}s")

    def reworded(message: str) -> str:
        return message.replace("--columns", f"--{kind}-columns")

    tell = about(name, options.notify)
    length = getattr(draft.keys.get("units"), "length", None)
    frame = (draft.frame or Frame(draft.geographic))._replace(
        length=units.LENGTHS[length] if length else draft.units.get("length")
    )
    columns = getattr(options, f"{kind}_columns")
    own = replace(options, columns=columns, sheet=None, frame=frame, notify=lambda text: tell(reworded(text)))
    try:
        source = read_source(file, own, kind)
        nodes: list[Node] = list(getattr(source, f"{kind}s") or source.sensors)
        placed = nodes or [fence.corners[0] for fence in getattr(source, "fences", ())]
        if not placed:
            raise InputError(f"there are no {kind}s")
        if (placed[0].lat is not None) != draft.geographic:
            raise InputError("one file has latitude and longitude, and the other x and y; name them with --columns")
    except InputError as error:
        raise InputError(reworded(error.cause), reworded(error.place or ""), name) from None
    if left_out := len(source.sensors) + len(source.sinks) + len(source.targets) - len(nodes):
        tell(f"Left out {left_out:,} nodes that are not marked as {kind}s.")
    return nodes, source
