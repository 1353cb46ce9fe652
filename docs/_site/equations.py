"""A Markdown extension that turns TeX into MathML, which needs neither scripts nor fonts."""

import html
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor

# What the Markdown extension `arithmatex` leaves in place of $...$ and $$...$$.
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class _Typesetter(Postprocessor):
    def run(self, text: str) -> str:
        return _EQUATION.sub(_typeset, text)


def _typeset(match: re.Match[str]) -> str:
    tex = html.unescape(match[2])
    mathml = convert(tex, display="block" if match[1] == "div" else "inline")
    if "\\" in mathml:  # The converter passes an unknown command on as text.
        raise ValueError(f"Cannot typeset {tex}")
    return mathml


class MathML(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Typesetter(md), "mathml", 0)
