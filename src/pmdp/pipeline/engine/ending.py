"""What a build says when it ends. `snakemake_logger_plugin_pmdp` shows the rest."""

from pathlib import Path

from pmdp.results.stamps import Stamps

_MOST_LINES = 14


def ending(results: Path, stamps: Stamps) -> list[str]:
    """The findings and the report, as far as they are there and are those of this config."""

    def current(file: str) -> bool:
        rule = stamps.maker.get(file, "")
        return stamps.is_current(rule) and (results / file).exists() and not stamps.damaged(rule)

    lines = []
    if current("summary.txt"):
        lines = (results / "summary.txt").read_text(encoding="utf-8").splitlines()
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"The other verdicts are in {results / 'summary.txt'}"]
    lines.append(f"The results are in {results}")
    if (results / "report.html").exists() and not stamps.is_current("manifest"):
        lines.append("Some other results there are out of date; a run with no target rebuilds them")
    if current("report.html"):
        lines.append(f"Start with the report: {results / 'report.html'}")
    return lines
