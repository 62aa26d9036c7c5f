"""Paragraphs and tables as a terminal and a notebook show them. All text is escaped."""

import textwrap
from collections.abc import Iterable, Sequence

from pmdp.text import markup
from pmdp.text.table import Row, Table

# A paragraph and the rows of a table, of which the first holds the titles. Either may be empty.
Section = tuple[str, Sequence[Row]]
_WIDTH = 100  # characters


def table_text(table: Table) -> str:
    """The table for a terminal, indented under a paragraph."""
    every_row = [table.header, *(row for _, rows in table.groups for row in rows)]
    widths = [max(map(len, column)) for column in zip(*every_row, strict=True)]

    def line(row: Row) -> str:
        cells = (
            cell.rjust(width) if layout == "r" else cell.ljust(width)
            for cell, width, layout in zip(row, widths, table.layout, strict=True)
        )
        return "  " + "  ".join(cells).rstrip()

    lines = [line(table.header)]
    for title, rows in table.groups:
        if title:
            lines.append(f"  {title}")
        lines += map(line, rows)
    return "\n".join(lines)


def sections_text(sections: Iterable[Section]) -> str:
    parts = []
    for text, rows in sections:
        paragraph = textwrap.fill(text, _WIDTH, break_on_hyphens=False)
        if rows:
            paragraph += "\n" + table_text(Table.plain(rows[0], rows[1:]))
        parts.append(paragraph)
    return "\n\n".join(parts)


def sections_html(sections: Iterable[Section]) -> str:
    parts = [markup.NOTEBOOK_STYLE]
    for text, rows in sections:
        if text:
            parts.append(markup.paragraph(text))
        if rows:
            parts.append(markup.table(Table.plain(rows[0], rows[1:])))
    return "".join(parts)


def list_text(title: str, lines: Iterable[str]) -> str:
    """A title, and under it each line, wrapped with a hanging indent."""
    filled = (textwrap.fill(f"  {line}", _WIDTH, subsequent_indent="    ") for line in lines)
    return "\n".join([title, *filled])


def list_html(title: str, lines: Iterable[str]) -> str:
    """A title that opens to show its lines."""
    return f"<details><summary>{markup.text(title)}</summary>{markup.bullets(lines)}</details>"
