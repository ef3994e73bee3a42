"""Fonts for the characters that matplotlib's own lacks. Only PDF and PNG files need them."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

OWN = "DejaVu Sans"


def lend_fonts(figure: Figure) -> set[str]:
    """Give the figure's texts installed fonts to fall back on. Returns what none of them has."""
    lacking = set()
    for text in figure.findobj(Text):
        families = {char: _family_with(char) for char in text.get_text() if not char.isascii()}
        lacking |= {char for char, family in families.items() if family is None}
        if others := sorted(set(filter(None, families.values())) - {OWN}):
            text.set(fontfamily=[OWN, *others], fontweight="normal")  # a bold face may lack it
    return lacking


@cache
def _family_with(char: str) -> str | None:
    for path in _candidates():
        if (font := _opened(path)) and font.get_char_index(ord(char)):
            if font.family_name not in font_manager.get_font_names():
                font_manager.fontManager.addfont(path)
            # matplotlib asks for a family, whose regular face need not be this file.
            regular = font_manager.findfont(font_manager.FontProperties(family=[font.family_name]))
            if (face := _opened(regular)) and face.get_char_index(ord(char)):
                return str(font.family_name)
    return None


def _candidates() -> Iterator[str]:
    yield font_manager.findfont(OWN)
    # Looked for afresh: matplotlib's cached list lacks a font that was installed after our warning.
    yield from sorted(_installed(), key=lambda path: ("sans" not in path.lower(), len(path), path))


@cache
def _installed() -> list[str]:
    found = font_manager.findSystemFonts()
    return [path for path in found if "lastresort" not in Path(path).name.lower()]  # only boxes


def _opened(path: str) -> FT2Font | None:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps
        return None
    return font if font.scalable else None
