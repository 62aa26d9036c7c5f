"""Plain text, tables and images as HTML, and the page around them."""

import base64
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path, PurePosixPath
from typing import Literal
from urllib.parse import quote

from pmdp.text.table import Row, Table

CONTENTS = "<!-- contents -->"
# Notebooks take what lies between two dollar signs for mathematics, unless a tag parts them.
_DOLLAR = "<span>$</span>"
# What a notebook needs besides its own styles. It touches only what has one of our classes.
NOTEBOOK_STYLE = """<style>
div.wide table th, div.wide table td { text-align: left; vertical-align: top }
div.wide table .r { text-align: right; white-space: nowrap }
div.wide small, .caption small { display: block; opacity: .8 }
div.wide img { max-width: 100% }
.tap, div.wide small.tap { display: none }
.scope { background: #8882; border-left: 4px solid #666; padding: .1rem 1rem }
.inconclusive, .expected, .not-checked { color: #666; font-style: italic }
.contradicted { color: #a33f00; font-weight: bold } .repaired { font-weight: bold }
</style>"""
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 62rem; margin: 1rem auto;
       padding: 0 1rem; background: white; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25; margin: .5rem 0 }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
ul { padding-left: 1.2rem } li { margin: .4rem 0 }
a, .supported { color: #005a8c }
nav ul { columns: 3 15rem; margin: .3rem 0 } nav li, .scope li { margin: 0 }
.wide { overflow-x: auto; margin: 1rem 0 }
.caption { margin-top: -.6rem; font-size: .92rem }
details { margin: 1rem 0 } summary { cursor: pointer; color: #005a8c }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .25rem .7rem }
td { border-bottom: 1px solid #eee }
thead th { border-bottom: 2px solid #444 }
tbody th { background: #f2f2f2 }
.prose td:first-child { width: 32% } .prose td:last-child { overflow-wrap: anywhere }
dt { margin-top: .7rem; font-weight: 600 } dd { margin-left: 1rem }
dt:target, dt:target + dd { background: #fff3c4 }
.anchor-link { display: none }
@media (max-width: 40rem) {
  h1 { font-size: 1.3rem } table { font-size: .78rem } th, td { padding: .2rem .35rem }
  body div.wide table th.r { white-space: normal }
  body div.wide small.tap { display: block }
  body div.wide:focus img { max-width: none; width: 56rem }
  .stacked, .stacked tbody, .prose, .prose tbody { display: block; overflow-wrap: anywhere }
  .stacked thead, .prose thead, .stacked td:empty { display: none }
  .stacked tr, .prose tr { display: grid; border-bottom: 1px solid #ddd }
  .stacked td, .prose td, .prose td:first-child { border: 0; padding: .15rem 0; width: auto }
  .stacked tr { grid-template-columns: 1fr 1fr }
  .stacked td:first-child { grid-column: 1 / -1; font-weight: 600 }
  .stacked td + td::before { content: attr(data-title) ": " }
}
"""


class Html(str):
    """Text that a notebook shows as HTML."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """With a short plain form, or the notebook would hold each image twice."""
        return {"text/html": str(self), "text/plain": "<HTML>"}


def document(body: str, title: str) -> str:
    """A whole page that needs no other file and no network, with its table of contents."""
    headings = re.findall(r'<h2 id="([^"]*)">([^<]*)', body)
    links = "".join(f'<li><a href="#{anchor}">{name}</a></li>' for anchor, name in headings)
    body = body.replace(NOTEBOOK_STYLE, "").replace(_DOLLAR, "$")
    body = body.replace(CONTENTS, f"<nav><b>Contents</b><ul>{links}</ul></nav>")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n{NOTEBOOK_STYLE}\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )


def text(content: str) -> Html:
    """Plain text that shows as itself. What is `Html` already is left alone."""
    if isinstance(content, Html):
        return content
    return Html(escape(content).replace("$", _DOLLAR))


def paragraph(content: str) -> Html:
    return Html(f"<p>{text(content)}</p>")


def bullets(items: Iterable[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{text(item)}</li>' for item in items)}</ul>")


def folded(title: str, content: Html) -> Html:
    """`content` behind a click."""
    return Html(f"<details><summary>{text(title)}</summary>{content}</details>")


def links(files: Sequence[str]) -> Html:
    """Links to relative paths. Files of one name are listed by their folders, after that name."""
    by_name: dict[str, list[PurePosixPath]] = {}
    for path in map(PurePosixPath, dict.fromkeys(files)):
        by_name.setdefault(path.name, []).append(path)

    def link(path: PurePosixPath, shown: PurePosixPath) -> str:
        return f'<a href="{quote(str(path))}">{text(str(shown))}</a>'

    parts = [
        link(paths[0], paths[0])
        if len(paths) == 1
        else f"{text(name)} of {', '.join(link(path, path.parent) for path in paths)}"
        for name, paths in by_name.items()
    ]
    return Html("; ".join(parts))


def image(png: Path | bytes, description: str, scale: float = 1) -> Html:
    """`scale` is the page's pixels for each of the image's."""
    content = png.read_bytes() if isinstance(png, Path) else png
    width = round(scale * int.from_bytes(content[16:20]))  # from the PNG's header
    data = base64.b64encode(content).decode()
    return Html(
        f'<div class="wide" tabindex="0"><img alt="{escape(description)}" width="{width}" '
        f'src="data:image/png;base64,{data}"><small class="tap">Tap to enlarge.</small></div>'
    )


def table(content: Table, narrow: Literal["scrolls", "stacked", "prose"] = "scrolls") -> Html:
    """On a `narrow` screen it scrolls, or each row is a block: of titled cells, or of prose."""

    def row(cells: Row, tag: str) -> str:
        parts = []
        for cell, title, layout in zip(cells, content.header, content.layout, strict=True):
            attributes = ' class="r"' if layout == "r" else ""
            if narrow == "stacked":
                attributes += f' data-title="{escape(title)}"'
            parts.append(f"<{tag}{attributes}>{text(cell)}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>\n"

    body = []
    for title, rows in content.groups:
        if title:
            body.append(f'<tr><th colspan="{len(content.header)}">{text(title)}</th></tr>\n')
        body += [row(cells, "td") for cells in rows]
    return Html(
        f'<div class="wide"><table class="{narrow}"><thead>{row(content.header, "th")}</thead>'
        f"<tbody>{''.join(body)}</tbody></table></div>"
    )
