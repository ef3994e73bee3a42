"""Reaching into nested JSON and XML.

A path is JMESPath. One of plain names (`sleep.stages`, `rater/stages/epoch`, `$.days[*].phases`)
is followed more leniently: from any depth, through lists, and whatever the names' case.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ..errors import InputError, quoted
from ..source import Source
from ..values.labels import name_key
from .markup import read_xml, root_name

Step = str | int
_STEP = re.compile(r'[./]*(?:@?([^\W\d][\w-]*)|("(?:[^"\\]|\\.)*")|\[(\d+)\]|\[?\*\]?|\[\])')
_MOST_COPIES = 1000  # of one value, that a path's lists and objects may make


class Node(NamedTuple):
    """A value with its place in the document."""

    value: Any
    parent: "Node | None" = None
    step: Step = ""

    @property
    def place(self) -> str:
        own = f"[{self.step}]" if isinstance(self.step, int) else f".{self.step[:40]}"
        return (self.parent.place + own).lstrip(".") if self.parent else ""

    def children(self) -> list["Node"]:
        if isinstance(self.value, dict):
            return [Node(value, self, key) for key, value in self.value.items()]
        items = self.value if isinstance(self.value, list) else ()
        return [Node(item, self, position) for position, item in enumerate(items)]

    def child(self, name: str) -> "Node | None":
        if not isinstance(self.value, dict):
            return None
        if name in self.value:
            return Node(self.value[name], self, name)
        key = next((key for key in self.value if name_key(key) == name_key(name)), None)
        return None if key is None else Node(self.value[key], self, key)

    def lineage(self) -> Iterator["Node"]:
        """Itself and the objects around it, from the inside out."""
        node: Node | None = self
        while node:
            if isinstance(node.value, dict):
                yield node
            node = node.parent


def is_json(source: Source) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*(?!\d+:)([-\d"{\[\]]|null|NaN))', source.head) is not None


def is_nested(source: Source) -> bool:
    return is_json(source) or root_name(source) is not None


def document(source: Source) -> Node:
    """A JSON or XML file. Attributes and child elements are keys, and repeated elements a list."""
    if is_json(source):
        return Node(source.json)
    root = read_xml(source)
    return Node({root.tag: _content(root)})


def _content(element: Element) -> Any:
    text = (element.text or "").strip()
    if not len(element) and not element.attrib:
        return text
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_content(child))
    fields = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    inner = {tag: items if len(items) > 1 else items[0] for tag, items in children.items()}
    return fields | ({"text": text} if text else {}) | inner


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    return "" if value is None else str(value) if type(value) in (int, float) else json.dumps(value)


@lru_cache(maxsize=256)
def plain_steps(path: str) -> tuple[Step, ...] | None:
    """The names and positions of a plain path; None where it needs JMESPath."""
    text, position = path.strip().removeprefix("$"), 0
    steps: list[Step] = []
    while position < len(text):
        if not (match := _STEP.match(text, position)):
            return None
        if match[1] or match[2] or match[3]:
            steps.append(match[1] or json.loads(match[2] or match[3].lstrip("0") or "0"))
        elif match[0].endswith("*"):
            return None  # every key of an object
        position = match.end()
    return tuple(steps)


def path_text(steps: Iterable[Step]) -> str:
    """The plain path of these steps."""
    parts = [
        f"[{step}]"
        if isinstance(step, int)
        else "." + (step if re.fullmatch(r"[A-Za-z_]\w*", step) else json.dumps(step))
        for step in steps
    ]
    return "".join(parts).removeprefix(".") or "[]"


def having(node: Node, name: str) -> Iterator[Node]:
    """The outermost objects that have this key."""
    if node.child(name):
        yield node
        return
    for child in node.children():
        if isinstance(child.value, dict | list):
            yield from having(child, name)


def followed(node: Node, path: str) -> list[Node]:
    """What a path leads to from a node. Null is nothing."""
    steps = plain_steps(path)
    if steps is None:
        return _searched(node, path)
    nodes = [node]
    for step in steps:
        if isinstance(step, int):
            lists = [each for each in nodes if isinstance(each.value, list)]
            nodes = [Node(each.value[step], each, step) for each in lists if step < len(each.value)]
        else:
            nodes = [child for each in _opened(nodes) if (child := each.child(step))]
    return [each for each in nodes if each.value is not None]


def _opened(nodes: list[Node]) -> Iterator[Node]:
    for node in nodes:
        if isinstance(node.value, list):
            yield from _opened(node.children())
        else:
            yield node


def items_of(nodes: Iterable[Node]) -> Iterator[Node]:
    """The items of lists as rows. A list of plain values inside a list is one row."""
    for node in nodes:
        if not isinstance(node.value, list):
            yield node
            continue
        for item in node.children():
            inner = item.value if isinstance(item.value, list) else [None]
            if not inner or isinstance(inner[0], dict | list):
                yield from items_of([item])
            else:
                yield item


def rows_at(root: Node, path: str) -> list[Node]:
    """The rows that the option `records` names."""
    first = next(iter(plain_steps(path) or ()), None)
    starts = having(root, first) if isinstance(first, str) else [root]
    return list(items_of(node for start in starts for node in followed(start, path)))


@lru_cache(maxsize=256)
def compiled(path: str) -> Any:
    import jmespath

    try:
        expression = jmespath.compile(path.strip().removeprefix("$").removeprefix("."))
        copies = _copies(expression.parsed)
    except (ValueError, RecursionError):
        raise ValueError(
            f"{quoted(path)} is no path. Write names with dots between them, or JMESPath."
        ) from None
    if copies > _MOST_COPIES:
        raise ValueError(f"{quoted(path)} builds too many lists. Select the rows only.")
    return expression


def _copies(tree: Any) -> int:
    if not isinstance(tree, dict):
        return 1
    own = len(tree["children"]) if tree["type"].startswith("multi_select") else 1
    return own * math.prod(map(_copies, tree["children"]))


def _searched(node: Node, path: str) -> list[Node]:
    try:
        result = compiled(path).search(node.value)
    except ValueError as error:
        raise InputError(f"the path {quoted(path)} fails ({error}).", "Correct it.") from None
    if not isinstance(result, list):
        return [] if result is None else [Node(result, node)]
    # JMESPath hands back the document's own objects, which can so be given their places again.
    known = {id(each.value): each for each in _containers(node)}
    made = Node(result, node)
    if not all(id(item) in known for item in result):
        return [made]
    inner = [known[id(item)] for item in result]
    are_rows = all(isinstance(each.step, int) and isinstance(each.value, list) for each in inner)
    return [made] if are_rows else inner


def _containers(node: Node) -> Iterator[Node]:
    for child in node.children():
        if isinstance(child.value, dict | list):
            yield child
            yield from _containers(child)
