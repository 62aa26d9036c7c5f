"""One job of the workflow, and the receipt that it leaves."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pmdp.pipeline.sources import code_digest

BOOKKEEPING = ".build"


@dataclass(frozen=True)
class Step:
    """A call of `function(results, **params)`. Its files are named from the results folder."""

    name: str  # of its rule, its log and its receipt
    function: str  # as `module.function` within `pmdp.pipeline.steps`
    output: Sequence[str]
    input: Sequence[str] = ()
    params: Mapping[str, Any] = field(default_factory=dict)
    # Files that the step reads, but that `params` and `depends` already determine. Rebuilding one
    # of them does not rerun the step.
    uses: Sequence[str] = ()
    depends: Any = None  # anything else, as JSON, whose change must rerun the step
    seconds: float = 2  # a rough estimate, for the scheduler and the time left
    megabytes: float = 400
    local: bool = True  # too small to be worth a cluster job

    @cached_property
    def key(self) -> str:
        """A digest of all that decides the step's outputs, apart from its inputs' contents."""
        code = code_digest(f"pmdp.pipeline.steps.{self.function.partition('.')[0]}")
        parts = [self.function, code, self.params, self.depends, self.input, self.output]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def receipt_path(results: Path, name: str) -> Path:
    return results / BOOKKEEPING / "receipts" / f"{name}.json"


def read_receipt(results: Path, name: str) -> dict[str, Any]:
    """A finished step's key, checksums and timings. Empty if there is no readable receipt."""
    try:
        return dict(json.loads(receipt_path(results, name).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
