"""The caption of each figure, in `workflow/captions/`, for the report and `snakemake --report`."""

import re
from collections.abc import Sequence
from pathlib import Path

from pmdp.errors import InputError
from pmdp.pipeline.bundle import CAPTIONS
from pmdp.results.contents import Caption


def caption_file(figure: str) -> Path:
    """The figures in a folder, such as `panels/`, share a caption."""
    return CAPTIONS / f"{figure.partition('/')[0]}.rst"


def read_caption(figure: str, inputs: Sequence[str]) -> Caption:
    """A caption is a paragraph, and then the fields Data, which is optional, Rule and Module.

    Data has names of files, and stands for those of the rule's `inputs` that have these names.
    """
    file = caption_file(figure)
    content = file.read_text(encoding="utf-8") if file.is_file() else ""
    text, *parts = re.split(r"^:(\w+):", content, flags=re.MULTILINE)
    fields = dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    if not fields.keys() >= {"Rule", "Module"}:
        raise InputError(f"{file}: the figure needs this caption, with :Rule: and :Module:")
    names = fields.get("Data", "").replace(",", " ").split()
    return Caption(
        text=" ".join(text.split()),
        data=[path for name in names for path in inputs if Path(path).name == name],
        rule=fields["Rule"],
        module=fields["Module"],
    )
