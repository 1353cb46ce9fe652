"""A table for LaTeX, in which users' names stay text."""

import unicodedata
from itertools import groupby

from edgero_dist.errors import InputError
from edgero_dist.views.console import TextTable, note
from edgero_dist.views.output import writing

_MOST_ROWS = 500
_ESCAPES = {
    **{char: f"\\{char}" for char in "#%&_{}"},
    # In braces these form no ligature, and are not taken for an argument of the row before.
    **{char: f"{{{char}}}" for char in "[]*-'`"},
    **{char: rf"\texttt{{\char{ord(char)}}}" for char in '"^~'},
    "$": r"$\mathdollar$",  # A small TeX has the sign of \$ only in a Type 3 font.
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "–": "--",
    "Δ": r"$\Delta$",
}
_OGONEK = "\u0328"
_FILE = r"""% {caption}
% \input this file in a table environment, or compile it alone. It needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\edgeroend{{}}\else
  \documentclass{{article}}\usepackage[papersize={{{width}em,{height}em}},margin=2em]{{geometry}}
  \pagestyle{{empty}}\def\edgeroend{{\end{{document}}}}\begin{{document}}\centering
\fi
\begin{{tabular}}{{{alignment}}}
\hline
{header}
\hline
{rows}
\hline
\end{{tabular}}\edgeroend
"""


def write_latex(target: str, table: TextTable, caption: str) -> None:
    if len(table.rows) > _MOST_ROWS:
        raise InputError(
            f"The table has {len(table.rows):,} rows, and --latex writes at most {_MOST_ROWS}. "
            "Write it with --csv, and choose the rows from there."
        )
    lines = [list(map(_escaped, table.header))]
    for row in table.rows:
        numbers = (_escaped(cell).replace("{-}", "$-$") for cell in row[table.labels :])
        lines.append([*map(_escaped, row[: table.labels]), *numbers])
    header, *rows = (" & ".join(cells) + r" \\" for cells in lines)
    columns = zip(table.header, *table.rows, strict=True)
    text = _FILE.format(
        caption=caption,
        width=min(6 + sum(2 + max(map(_width_em, column)) for column in columns), 1500),
        height=round(8 + 1.25 * len(rows)),
        alignment="l" * table.labels + "r" * (len(table.header) - table.labels),
        header=header,
        rows="\n".join(rows),
    )
    with writing(target) as draft:
        draft.write_text(text, encoding="utf-8")
    if r"\Umathcode" in text:
        note(
            "warning: pdfLaTeX shows some letters of these names as their Unicode numbers. "
            "XeLaTeX and LuaLaTeX print them, given a font that has them."
        )


def _escaped(text: str) -> str:
    parts = []
    for is_known, chars in groupby(text, _is_in_default_fonts):
        if is_known:
            parts += [_ESCAPES.get(char, char) for char in chars]
        else:
            word = "".join(chars)
            numbers = "".join(f"{{[U+{ord(char):04X}]}}" for char in word)
            parts.append(rf"{{\ifdefined\Umathcode {word}\else {numbers}\fi}}")
    return "".join(parts)


def _is_in_default_fonts(char: str) -> bool:
    """pdfLaTeX stops with an error at any other character."""
    parts = unicodedata.normalize("NFD", char)
    is_latin = char < "\u0180" and parts[0].isascii() and _OGONEK not in parts
    return is_latin or char in _ESCAPES or char in "ßæÆœŒøØłŁı"


def _width_em(text: str) -> int:
    """A generous guess, for the page on which the table stands alone."""
    return round(sum(0.6 if _is_in_default_fonts(char) else 5 for char in text))
