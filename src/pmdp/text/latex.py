"""Plain text and tables as LaTeX that pdflatex compiles with no package but booktabs."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from pmdp.text.numerals import SUPERSCRIPTS
from pmdp.text.table import Table

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_MATH = {
    **{chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split()) if name != "-"},
    **dict(
        zip(
            "ΓΔΘΛΠΣΦΩ",
            ("Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Omega"),
            strict=True,
        )
    ),
    **{"±": "pm", "×": "times", "·": "cdot", "≤": "leq", "≥": "geq", "∞": "infty", "→": "to"},
}
_SPECIAL = {
    **{each: f"\\{each}" for each in "#$%&_{}"},
    # Brackets and stars would be read as options of the command before them.
    **{each: f"{{{each}}}" for each in "[]*"},
    **{each: f"\\ensuremath{{\\{name}}}" for each, name in _MATH.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "−": r"\ensuremath{-}",
    "μ\u0304": r"\ensuremath{\bar\mu}",
}
_KNOWN = "ßæÆøØœŒłŁ€£¥°µ§–—…“”‘’"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
_LOWERED = str.maketrans(SUPERSCRIPTS, "-0123456789")
_LINES_ON_A_PAGE = 42
_CHARACTERS_ON_A_LINE = 105


def escape(text: str) -> str:
    """`text`, such that it prints as itself. A character that TeX lacks shows its code point."""
    parts = re.split(f"([{SUPERSCRIPTS}]+)", unicodedata.normalize("NFC", text))
    escaped = "".join(
        f"\\ensuremath{{^{{{part.translate(_LOWERED)}}}}}"
        if i % 2
        else "".join(map(_character, re.findall("μ\u0304|.", part, re.DOTALL)))
        for i, part in enumerate(parts)
    )
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # doubled, these form ligatures


def _character(each: str) -> str:
    if each in _SPECIAL:
        return _SPECIAL[each]
    if each.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFD", each))
    accented = ord(each) < 0x180 and base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS
    if (each.isascii() and each.isprintable()) or accented or each in _KNOWN:
        return each
    return f"{{[}}U+{ord(each):04X}{{]}}"


def items(texts: Mapping[str, str]) -> str:
    """An `\\item` for each text, under its name in bold."""
    return "".join(
        f"\\item \\textbf{{{escape(name)}:}} {escape(text)}\n" for name, text in texts.items()
    )


def macros(values: Mapping[str, str]) -> str:
    """A `\\newcommand` for each value."""
    return "".join(f"\\newcommand{{\\{name}}}{{{escape(text)}}}\n" for name, text in values.items())


def tabular(table: Table) -> str:
    """One `tabular`, or several in a row where the table is too long for a page."""
    pages: list[list[str]] = [[]]
    room = _LINES_ON_A_PAGE
    for title, rows in table.groups:
        heights = [_height(table, row) for row in rows]
        span = f"\\multicolumn{{{len(table.header)}}}{{l}}"
        heading = f"\\midrule\n{span}{{\\textbf{{{escape(title)}}}}} \\\\"
        for i, (row, height) in enumerate(zip(rows, heights, strict=True)):
            if pages[-1] and (height if i else min(sum(heights) + 1, _LINES_ON_A_PAGE)) > room:
                pages.append([])
                room = _LINES_ON_A_PAGE
            if not i or not pages[-1]:
                pages[-1].append(heading)
                room -= 1
            pages[-1].append(_row(table, row))
            room -= height
    columns = "".join(c if isinstance(c, str) else f"p{{{c}\\linewidth}}" for c in table.layout)
    top = [f"\\begin{{tabular}}{{{columns}}}", r"\toprule", _row(table, table.header)]
    bottom = [r"\bottomrule", r"\end{tabular}"]
    return "\n\n\\medskip\n".join("\n".join([*top, *page, *bottom]) for page in pages) + "\n"


def with_notes(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """The tables, and then a paragraph for each note."""
    blocks = [*map(tabular, tables), *(f"{escape(note)}\n" for note in notes)]
    return "\n\\medskip\n".join(blocks)


def _row(table: Table, row: Sequence[str]) -> str:
    cells = (
        escape(cell) if isinstance(column, str) else f"\\raggedright {escape(cell)}"
        for cell, column in zip(row, table.layout, strict=True)
    )
    return " & ".join(cells) + r" \tabularnewline"


def _height(table: Table, row: Sequence[str]) -> int:
    """About how many lines a row takes."""
    return max(
        1 if isinstance(share, str) else math.ceil(len(cell) / (share * _CHARACTERS_ON_A_LINE))
        for cell, share in zip(row, table.layout, strict=True)
    )
