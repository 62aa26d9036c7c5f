"""Make docs/article.pdf from a build of the paper's experiment.

    python docs/refresh_article.py results

The copy is small because its figures are images of few colours. It records a digest of what it was
made from, by which a test tells whether it is current.
"""

import hashlib
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

from pmdp.claims.argument.evidence import Evidence
from pmdp.claims.argument.statements import statements
from pmdp.errors import InputError
from pmdp.pipeline.bundle import ARTICLE
from pmdp.pipeline.steps import article
from pmdp.review.verify import REFERENCE, verify

COPY = Path(__file__).with_name("article.pdf")
COLOURS = 48


def written_statements() -> pd.DataFrame:
    """The paper's statements, with the verdicts that no run can change."""
    return pd.DataFrame(statements(Evidence(Path(), [], [])))


def digest(sources: Path = ARTICLE) -> str:
    """Of the article's LaTeX, the statements that it lists, and the reference run's numbers."""
    texts = [file.read_text("utf-8") for file in (*sorted(sources.glob("*.tex")), REFERENCE)]
    texts += written_statements()[["place", "statement", "verdict"]].to_numpy().ravel().tolist()
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def require_current(results: Path) -> None:
    """Refuse a folder that is not the paper's problems, or that older sources have made."""
    passed, lines = verify(results)
    if not passed:
        raise InputError("\n".join(lines))
    numbers = results / "tables/paper_numbers.tex"
    if not numbers.exists() or "\\Papertrue" not in numbers.read_text("utf-8"):
        raise InputError(f"{results}: is not a build of the paper's three problems")
    listed = pd.read_csv(results / "statements.csv")["statement"].tolist()
    stale = listed != written_statements()["statement"].tolist()
    for file in ARTICLE.glob("*.tex"):
        built = results / "paper" / file.name
        stale = stale or not built.exists() or built.read_text("utf-8") != file.read_text("utf-8")
    if stale:
        raise InputError(f"{results}: was built from an older article; build it again first")


def refresh(results: Path) -> None:
    require_current(results)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in ("paper", "tables"):
            shutil.copytree(results / name, folder / name)
        (folder / "figures").mkdir()
        for file in (results / "figures").glob("*.png"):
            with Image.open(file) as image:
                small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
                small.save(folder / "figures" / file.name, dpi=image.info["dpi"], optimize=True)
        main = folder / "paper/paper.tex"
        main.write_text(f"\\pdfinfo{{/Sources ({digest()})}}\n{main.read_text('utf-8')}", "utf-8")
        article.run(folder)
        shutil.copy(folder / "paper.pdf", COPY)


if __name__ == "__main__":
    try:
        refresh(Path(sys.argv[1] if sys.argv[1:] else "results"))
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"{COPY}: {COPY.stat().st_size / 1e6:.1f} MB")
