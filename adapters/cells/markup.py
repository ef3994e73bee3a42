"""XML documents that fit in memory: no entity is expanded and nothing is fetched."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from .. import limits
from ..source import Source

_PROLOG = re.compile(r"<\?.*?\?>|<!--.*?-->", re.DOTALL)
_ROOT = re.compile(r"\s*(?:<!DOCTYPE\s+|<)(?:[\w.-]+:)?([\w.-]+)")
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*>")


def root_name(source: Source) -> str | None:
    """The root element's name without its prefix, from the file's head; None if it is no XML."""
    if not source.head.lstrip().startswith("<"):
        return None
    root = _ROOT.match(_PROLOG.sub("", source.head))
    return root[1] if root else None


def read_xml(source: Source) -> Element:
    """The document's root, with the namespace taken off every tag."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    # The text is decoded already, and a re-saved file's declaration often names another encoding.
    text = _DECLARATION.sub(r"\1", source.text)
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise source.error(
                    f"is nested deeper than {limits.NESTING} levels.",
                    "Check that it is the export.",
                )
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise source.error(
            "declares XML entities, which are never expanded.",
            "No PSG system writes them: use the export as it came.",
        ) from None
    except ParseError as error:
        raise source.error(
            f"is not well-formed XML ({str(error).partition(':')[0]}).",
            "It may be cut off or edited: export it again.",
            line=error.position[0],
        ) from None
    root: Element = element
    return root


def elements(parent: Element, name: str) -> list[Element]:
    """The elements of a name at any depth, whatever their letter case."""
    return [element for element in parent.iter() if element.tag.lower() == name.lower()]


def value_of(element: Element, name: str) -> str:
    """The text of an element's attribute or child of that name; empty where it has neither."""
    values = [*element.attrib.items(), *((child.tag, child.text or "") for child in element)]
    return next((text.strip() for key, text in values if key.lower() == name.lower()), "")
