"""Telling when two typed names were meant to be one."""

import re
import unicodedata

_PARTS = re.compile(r"\d+|[^\W\d_]+|[^\w\s.,/'()-]|-(?![\s_-]*\w)|^-")
_O_FOR_ZERO = re.compile(r"(?<=\d)o(?![^\W\d_])|(?<![^\W\d_]{2})(?<=\w)o(?=\d)")


def plain(text: str) -> str:
    """A name without its case, accents, separators and leading zeros. Signs still count."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", re.sub("[\u2212\u2013]", "-", text))
        text = "".join(char for char in decomposed if not unicodedata.combining(char))
    text = _O_FOR_ZERO.sub("0", text.casefold().removesuffix(".0"))
    if re.fullmatch(r"\d+[.,]\d+", text):
        return text.replace(",", ".").strip("0")
    return "".join(
        f" {part.lstrip('0')} " if part.isdigit() else part for part in _PARTS.findall(text)
    )


def one_slip_apart(one: str, other: str) -> bool:
    """A letter is missing, added or wrong, or two have changed places."""
    if one == other or abs(len(one) - len(other)) > 1:
        return False
    pairs = enumerate(zip(one, other, strict=False))
    at = next((at for at, (ours, theirs) in pairs if ours != theirs), min(len(one), len(other)))
    one, other = one[at:], other[at:]
    swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return swapped or one[1:] in (other, other[1:]) or one == other[1:]


def misspelt(one: str, other: str) -> bool:
    """'control' and 'contrl', but not 'armA' and 'armB', 'type I' and 'type II', or 'atypical'."""
    ours, theirs = (re.findall(r"[^\W\d_]+|\S", text.casefold()) for text in (one, other))
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    first, second = differing[0]
    numbered = first[:-1] == second[:-1] or first.rstrip("iv") == second.rstrip("iv")
    long_enough = min(len(first), len(second)) >= 3 and max(len(first), len(second)) >= 4
    return long_enough and first[0] == second[0] and not numbered and one_slip_apart(first, second)
