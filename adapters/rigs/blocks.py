"""A text of any size and encoding as blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from ..source import ZIP_MARK, Source
from ..text.decoding import decode, marked_encoding

_BLOCK_BYTES = 1 << 21
_LINE_END = re.compile(rb"\r+\n?")


def _chunks(source: Source) -> Iterator[bytes]:
    if source.head_bytes.startswith(ZIP_MARK):
        yield source.text.encode()
        return
    encoding = marked_encoding(source.head_bytes) or source.options.encoding or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    with source.open() as stream:
        while chunk := stream.read(_BLOCK_BYTES):
            yield chunk if encoding == "utf-8" else decoder.decode(chunk).encode()


def line_blocks(source: Source) -> Iterator[bytes]:
    """Whole lines as UTF-8, ending in LF or CRLF. Only the last may lack its end."""
    rest = b""
    chunks = _chunks(source)
    chunk = next(chunks, None)
    while chunk is not None:
        # An SD card pads a file that was never closed with zeros.
        data, chunk = rest + chunk.replace(b"\0", b""), next(chunks, None)
        end = len(data)
        if chunk is not None:
            end = data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
        block, rest = data[:end].rstrip(b"\x1a"), data[end:]
        if len(rest) > _BLOCK_BYTES:
            raise source.error("has a line of over 2 MB, so it is no log.", "Check `format`.")
        if b"\r" in block and _has_lone_returns(block):
            block = _LINE_END.sub(b"\n", block)
        if block:
            yield block if block.isascii() else decode(block.replace(codecs.BOM_UTF8, b""),
                                                       whole=False)[0].encode()  # fmt: skip


def _has_lone_returns(block: bytes) -> bool:
    codes = np.frombuffer(block, dtype=np.uint8)
    return block.endswith(b"\r") or bool(((codes[:-1] == 13) & (codes[1:] != 10)).any())
