"""The caption of each figure, in `workflow/captions/`, for the report and `snakemake --report`."""

import re
from pathlib import Path
from typing import TypedDict

from pmdp.errors import InputError
from pmdp.pipeline.bundle import CAPTIONS


class Caption(TypedDict):
    text: str
    data: list[str]  # the names of the files that the figure shows
    rule: str
    module: str  # that draws it


def caption_file(figure: str) -> Path:
    """The figures in a folder, such as `panels/`, share a caption."""
    return CAPTIONS / f"{figure.partition('/')[0]}.rst"


def read_caption(figure: str) -> Caption:
    """A caption is a paragraph, and then the fields Data, which is optional, Rule and Module."""
    file = caption_file(figure)
    content = file.read_text(encoding="utf-8") if file.is_file() else ""
    text, *parts = re.split(r"^:(\w+):", content, flags=re.MULTILINE)
    fields = dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    if not fields.keys() >= {"Rule", "Module"}:
        raise InputError(
            f"{file}: the figure {figure} needs this caption, with :Rule: and :Module:"
        )
    data = fields.get("Data", "").replace(",", " ").split()
    return Caption(
        text=" ".join(text.split()), data=data, rule=fields["Rule"], module=fields["Module"]
    )
