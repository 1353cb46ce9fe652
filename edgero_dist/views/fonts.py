"""Find fonts for names in scripts that Matplotlib's own font lacks."""

from collections.abc import Collection
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from edgero_dist.analysis.formatting import some_of


def fit_fonts(figure: Figure) -> set[str]:
    """Give each text the installed fonts that it needs. Return the texts that still lack one."""
    unreadable = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _characters_in(font_manager.findfont(text.get_fontproperties()))
        lacking = {char for char in text.get_text() if ord(char) not in own and char != "\n"}
        families = {_family_with(char) for char in lacking}
        if None in families:
            unreadable.add(text.get_text())
        found = sorted(family for family in families if family)
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *found])))
    return unreadable


def missing_font_warning(texts: Collection[str]) -> str:
    shown = some_of([repr(text) for text in sorted(texts)], most=3)
    return (
        f"No installed font can draw {shown}, so PDF and PNG figures show boxes "
        "there. Save them as SVG, or install a font for that script (such as Noto Sans) and "
        "delete Matplotlib's cached list of fonts."
    )


@cache
def _family_with(char: str) -> str | None:
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        # Matplotlib's "Last Resort" has every character, but draws each as a box.
        if not font.name.startswith("Last Resort") and ord(char) in _characters_in(font.fname):
            return font.name
    return None


@cache
def _characters_in(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since it was listed, or not an outline font
        return frozenset()
