"""Plain text, tables and images as HTML, and the page around them."""

import base64
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from pmdp.text.table import Table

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
  .verdicts, .verdicts tbody { display: block; overflow-wrap: anywhere }
  .verdicts thead, .verdicts td.none { display: none }
  .verdicts tr { display: grid; grid-template-columns: 1fr 1fr; border-bottom: 1px solid #ddd }
  .verdicts td { border: 0; padding: .15rem 0 }
  .verdicts td:first-child { grid-column: 1 / -1; font-weight: 600 }
  .verdicts td[data-problem]::before { content: attr(data-problem) ": " }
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


def bullets(items: Iterable[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")


def image(file: Path, description: str) -> Html:
    data = base64.b64encode(file.read_bytes()).decode()
    return Html(
        f'<div class="wide" tabindex="0"><img alt="{escape(description)}" '
        f'src="data:image/png;base64,{data}"><small class="tap">Tap to enlarge.</small></div>'
    )


def table(content: Table) -> Html:
    def row(cells: Sequence[str], tag: str) -> str:
        parts = (
            f'<{tag} class="{"r" * (layout == "r")}">{escape(cell)}</{tag}>'
            for cell, layout in zip(cells, content.layout, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(
        f'<tr><th colspan="{len(content.header)}">{escape(title)}</th></tr>\n' * bool(title)
        + "".join(row(cells, "td") for cells in rows)
        for title, rows in content.groups
    )
    head = row(content.header, "th")
    return Html(
        f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    )
