"""Plain text, tables and images as HTML, and the page around them."""

import base64
import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

from pmdp.text.table import Row, Table

CONTENTS = "<!-- contents -->"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 62rem; margin: 1rem auto;
       padding: 0 1rem; background: white; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin: .5rem 0 }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
ul { padding-left: 1.2rem } li { margin: .4rem 0 }
a { color: #005a8c }
nav ul { columns: 3 15rem; margin: .3rem 0 } nav li { margin: 0 }
.scope { background: #f2f2f2; border-left: 4px solid #444; padding: .1rem 1rem }
.scope li { margin: 0 }
img { max-width: 100% }
.wide { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .25rem .7rem; text-align: left; vertical-align: top }
td { border-bottom: 1px solid #eee }
thead th { border-bottom: 2px solid #444 }
tbody th { background: #f2f2f2 }
.r { text-align: right; white-space: nowrap }
.supported { color: #005a8c } .inconclusive, .expected { color: #555; font-style: italic }
.contradicted { color: #a33f00; font-weight: bold }
small { display: block; color: #555 }
dt { margin-top: .7rem; font-weight: 600 } dd { margin-left: 1rem }
dt:target, dt:target + dd { background: #fff3c4 }
.anchor-link, .tap { display: none }
@media (max-width: 40rem) {
  h1 { font-size: 1.3rem } table { font-size: .78rem } th, td { padding: .2rem .35rem }
  th.r { white-space: normal }
  .tap { display: block } .wide:focus img { max-width: none; width: 56rem }
  .stacked, .stacked tbody { display: block; overflow-wrap: anywhere }
  .stacked thead, .stacked td:empty { display: none }
  .stacked tr { display: grid; grid-template-columns: 1fr 1fr; border-bottom: 1px solid #ddd }
  .stacked td { border: 0; padding: .15rem 0 }
  .stacked td:first-child { grid-column: 1 / -1; font-weight: 600 }
  .stacked td + td::before { content: attr(data-title) ": " }
}
"""


class Html(str):
    """Text that a notebook shows as HTML."""

    def _repr_html_(self) -> str:
        return str(self)


def document(body: str, title: str = "Thompson sampling audit") -> str:
    """A whole page that needs no other file and no network, with its table of contents."""
    headings = re.findall(r'<h2 id="([^"]*)">([^<]*)', body)
    links = "".join(f'<li><a href="#{anchor}">{title}</a></li>' for anchor, title in headings)
    body = body.replace(CONTENTS, f"<nav><b>Contents</b><ul>{links}</ul></nav>")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )


def text(content: str) -> Html:
    """Plain text that shows as itself. What is `Html` already is left alone."""
    if isinstance(content, Html):
        return content
    # Notebooks take what lies between two dollar signs for mathematics, unless a tag parts them.
    return Html(escape(content).replace("$", "<span>$</span>"))


def paragraph(content: str) -> Html:
    return Html(f"<p>{text(content)}</p>")


def bullets(items: Iterable[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{text(item)}</li>' for item in items)}</ul>")


def image(file: Path, description: str) -> Html:
    data = base64.b64encode(file.read_bytes()).decode()
    return Html(
        f'<div class="wide" tabindex="0"><img alt="{escape(description)}" '
        f'src="data:image/png;base64,{data}"><small class="tap">Tap to enlarge.</small></div>'
    )


def table(content: Table, *, stacked: bool = False) -> Html:
    """On a narrow screen, a `stacked` table shows each row as a block, and any other scrolls."""

    def row(cells: Row, tag: str) -> str:
        parts = []
        for cell, title, layout in zip(cells, content.header, content.layout, strict=True):
            attributes = f' class="{"r" if layout == "r" else ""}"'
            if stacked:
                attributes += f' data-title="{escape(title)}"'
            parts.append(f"<{tag}{attributes}>{text(cell)}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>\n"

    body = []
    for title, rows in content.groups:
        if title:
            body.append(f'<tr><th colspan="{len(content.header)}">{text(title)}</th></tr>\n')
        body += [row(cells, "td") for cells in rows]
    opening = '<table class="stacked">' if stacked else "<table>"
    return Html(
        f'<div class="wide">{opening}<thead>{row(content.header, "th")}</thead>'
        f"<tbody>{''.join(body)}</tbody></table></div>"
    )
