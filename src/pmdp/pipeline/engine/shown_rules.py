"""What `snakemake --report` shows of a rule: its input files, and the code of its step.

Left alone, it would show the function that stands for the inputs, and the shell command `RUN_STEP`.
"""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from pmdp.pipeline.bundle import PACKAGE
from pmdp.pipeline.engine.internals import Declared

# The modules that draw or tabulate, which are shown below the step that imports them.
_PRESENTING = re.compile(r"^from pmdp\.((?:\w+\.)?report[\w.]*) import (.*)", re.MULTILINE)
_SHARED = "report/style.py"


class ShownRules:
    """Filled once the last rule is written, and used only if Snakemake makes its report."""

    def __init__(self) -> None:
        self.rules: list[Declared] = []
        self._sources: tempfile.TemporaryDirectory | None = None

    def category(self, name: str) -> Callable[[object], str]:
        """For `report(category=…)`. Only a report calls it, so that is when the rules change."""

        def when_reported(wildcards: object) -> str:
            self._show()
            return name

        return when_reported

    def _show(self) -> None:
        if self._sources is None:
            self._sources = tempfile.TemporaryDirectory()
            for rule in self.rules:
                script = Path(self._sources.name, f"{rule.name}.py")
                script.write_text(_source(rule.name), encoding="utf-8")
                rule.show_as(script)


def _source(step: str) -> str:
    files = [f"pipeline/steps/{step}.py"]
    for module, members in _PRESENTING.findall(_text(files[0])):
        names = [module, *(f"{module}.{each}" for each in re.findall(r"\w+", members))]
        files += [f"{name.replace('.', '/')}.py" for name in names]
    shown = [file for file in files if file != _SHARED and (PACKAGE / file).is_file()]
    return "\n\n".join(f"# pmdp/{file}\n{_text(file)}" for file in shown)


def _text(file: str) -> str:
    return (PACKAGE / file).read_text(encoding="utf-8")
