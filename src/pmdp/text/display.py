"""Paragraphs and tables as a terminal and a notebook show them. All text is escaped."""

import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


def sections_text(sections: Iterable[tuple[str, Sequence[Sequence[str]]]]) -> str:
    """Paragraphs, each with a table, which may be empty."""
    parts = []
    for text, table in sections:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        parts.append("\n".join([textwrap.fill(text, 100, break_on_hyphens=False), *lines]))
    return "\n\n".join(parts)


def sections_html(sections: Iterable[tuple[str, Sequence[Sequence[Any]]]]) -> str:
    """Paragraphs, each with a table whose first row holds the titles."""
    return "".join(
        paragraph_html(text) + (table_html(table[0], table[1:]) if table else "")
        for text, table in sections
    )


def table_html(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return "".join(f'<{tag} style="text-align: left">{_text(x)}</{tag}>' for x in cells)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f"<table><thead><tr>{line('th', titles)}</tr></thead><tbody>{body}</tbody></table>"


def paragraph_html(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _text(value: Any) -> str:
    # Notebooks take what lies between two dollar signs for mathematics, unless a tag parts them.
    return escape(str(value)).replace("$", "<span>$</span>")
