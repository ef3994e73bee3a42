"""Verdicts as JUnit XML."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ...metrics.verdicts import PASS

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Case(NamedTuple):
    device: str
    name: str
    verdict: str
    detail: str


def write_junit(
    suite: str, cases: Iterable[Case], path: Path, properties: Mapping[str, str] | None = None
) -> None:
    """What is inconclusive is a failure of that type: as a skip it would show green."""
    root = ElementTree.Element("testsuites")
    parent = ElementTree.SubElement(root, "testsuite", name=suite)
    if properties:
        listed = ElementTree.SubElement(parent, "properties")
        for pair in properties.items():
            name, value = (_NOT_XML.sub("?", text) for text in pair)
            ElementTree.SubElement(listed, "property", name=name, value=value)
    for case in cases:
        device, name, verdict, detail = (_NOT_XML.sub("?", text) for text in case)
        element = ElementTree.SubElement(parent, "testcase", classname=device, name=name)
        if verdict == PASS:
            ElementTree.SubElement(element, "system-out").text = detail
        else:
            ElementTree.SubElement(element, "failure", type=verdict, message=f"{verdict}: {detail}")
    counts = {
        "tests": len(parent.findall("testcase")),
        "failures": len(parent.findall("*/failure")),
        "errors": 0,
    }
    for element in (root, parent):
        element.attrib |= {key: str(count) for key, count in counts.items()}
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
