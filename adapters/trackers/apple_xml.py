"""The sleep records of an Apple Health export, picked from a stream of any size.

No XML parser is used: iOS has written DTDs and characters that are not XML, and all but a
thousandth of an export is other records. So no entity can be expanded and nothing fetched.
"""

import codecs
import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..source import Source
from ..text.decoding import marked_encoding

SLEEP_TYPE = "HKCategoryTypeIdentifierSleepAnalysis"
_CHUNK_BYTES = 1 << 22
_LONGEST_RECORD = 1 << 16
_VALUE = r"""(?:"[^"<]*+"|'[^'<]*+')"""
_ATTRIBUTES = rf"(?:\s++[\w:]++\s*+=\s*+{_VALUE})*+\s*+"
_RECORD = re.compile(rf"<Record({_ATTRIBUTES})(?:/>|>((?:(?!<Record).)*?)</Record\s*>)", re.DOTALL)
_METADATA = re.compile(rf"<MetadataEntry({_ATTRIBUTES})")
_ATTRIBUTE = re.compile(rf"([\w:]+)\s*=\s*({_VALUE})")
_END = re.compile(r"(?:</HealthData\s*>|<HealthData[^<>]*/>)[\s\x1a]*\Z")


class Record(NamedTuple):
    line: int
    attributes: dict[str, str]
    metadata: dict[str, str]


def sleep_records(source: Source) -> Iterator[Record]:
    if "<!ENTITY" in source.head:
        raise source.error(
            "declares XML entities, which are never expanded.",
            "Apple Health does not write them: use the export as it came.",
        )
    line, tail = 1, ""
    for block in _blocks(_without_comments(_decoded(source))):
        if "\0" in block:
            raise source.error(
                "holds zero bytes, so a part of it is lost.",
                "Export or copy it again.",
                line=line + block.count("\n", 0, block.index("\0")),
            )
        yield from _records(source, block, line)
        line += block.count("\n")
        tail = (tail + block[-1000:])[-1000:] if block.strip() else tail
    if not _END.search(tail):
        raise source.error(
            "is cut off: </HealthData> is missing at its end.",
            "Export or copy it again.",
            line=line,
        )


def _decoded(source: Source) -> Iterator[str]:
    encoding = marked_encoding(source.head_bytes) or source.options.encoding or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    with source.open() as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield decoder.decode(chunk)


def _without_comments(chunks: Iterator[str]) -> Iterator[str]:
    """The text with only the line ends of its comments."""
    rest, inside = "", False
    for chunk in chunks:
        text, position, kept = rest + chunk, 0, []
        while True:
            mark = "-->" if inside else "<!--"
            found = text.find(mark, position)
            # The last characters could be the beginning of a mark.
            stop = found if found >= 0 else max(position, len(text) - 3)
            kept.append("\n" * text.count("\n", position, stop) if inside else text[position:stop])
            if found < 0:
                break
            position, inside = found + len(mark), not inside
        rest = text[stop:]
        yield "".join(kept)
    yield "" if inside else rest


def _blocks(chunks: Iterator[str]) -> Iterator[str]:
    """The text in pieces that part no record."""
    rest = ""
    for chunk in chunks:
        text = rest + chunk
        cut = text.rfind("<Record", max(len(text) - _LONGEST_RECORD, 0))
        cut = cut if cut >= 0 else max(len(text) - len("<Record"), 0)
        yield text[:cut]
        rest = text[cut:]
    yield rest


def _records(source: Source, block: str, line: int) -> Iterator[Record]:
    counted = position = 0
    while (found := block.find(SLEEP_TYPE, position)) >= 0:
        line += block.count("\n", counted, found)
        counted = found
        begin = block.rfind("<Record", position, found)
        record = _RECORD.match(block, begin, begin + _LONGEST_RECORD) if begin >= 0 else None
        if record is None or record.end() < found:
            source.warn(f"Left out the damaged sleep record in line {line}.")
            position = found + len(SLEEP_TYPE)
            continue
        position = record.end()
        attributes = _attributes(record[1])
        if attributes.get("type") == SLEEP_TYPE:
            entries = map(_attributes, _METADATA.findall(record[2] or ""))
            yield Record(line, attributes, {e.get("key", ""): e.get("value", "") for e in entries})


def _attributes(text: str) -> dict[str, str]:
    return {name: html.unescape(value[1:-1]).strip() for name, value in _ATTRIBUTE.findall(text)}
