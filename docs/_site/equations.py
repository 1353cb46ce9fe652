"""An MkDocs hook that turns TeX into MathML, which browsers typeset without scripts or fonts."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

# What the Markdown extension `arithmatex` leaves in place of $...$ and $$...$$.
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, page: Page, **_: object) -> str:
    def typeset(match: re.Match[str]) -> str:
        tex = html.unescape(match[2])
        mathml = convert(tex, display="block" if match[1] == "div" else "inline")
        if "\\" in mathml:  # The converter passes an unknown command on as text.
            raise PluginError(f"{page.file.src_uri}: cannot typeset {tex}")
        return mathml

    return _EQUATION.sub(typeset, content)
