"""XML within the limit on nesting, and without entities."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from colgen.errors import InputError
from colgen.network import limits


def parse_xml(content: str | bytes, discard: str = "") -> Element:
    """The root, with names stripped of their namespaces. Elements called `discard` are emptied, to save memory."""
    depth = 0
    try:
        source = io.StringIO(content.lstrip()) if isinstance(content, str) else io.BytesIO(content)
        events = iterparse(source, ("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            limits.check_limit(depth, limits.MAX_DEPTH, "levels of nesting")
            if event == "end":
                element.tag = _local(element.tag)
                if element.tag == discard:
                    element.clear()
    except ParseError as error:
        raise InputError(f"broken XML: {error}") from None
    except DefusedXmlException:
        raise InputError("XML that declares entities is not read") from None
    return events.root


def attributes(element: Element) -> dict[str, str]:
    """Without their namespaces."""
    return {_local(name): value for name, value in element.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
