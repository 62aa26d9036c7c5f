"""Where the workflow, the default config and the LaTeX source are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package. In a checkout they are at the top of the repository.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
DEFAULT_CONFIG = ROOT / "config" / "config.yaml"
NOTEBOOK = ROOT / "workflow" / "report.ipynb"
CAPTIONS = ROOT / "workflow" / "captions"
STARTERS = ("config", "examples")  # the folders that `pmdp init` copies
ARTICLE = ROOT / "paper"
