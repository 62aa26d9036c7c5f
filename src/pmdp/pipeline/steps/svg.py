"""Draw one figure again, as SVG."""

from importlib import import_module
from pathlib import Path

from pmdp.report.style import only_as_svg


def run(results: Path, figure: str, drawn_by: str, arguments: dict[str, object]) -> None:
    """`arguments` are the params of the rule `drawn_by`, which writes nothing but figures."""
    with only_as_svg(results / "figures" / figure):
        import_module(f"pmdp.pipeline.steps.{drawn_by}").run(results, **arguments)
