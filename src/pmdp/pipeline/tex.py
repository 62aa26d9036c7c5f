"""Find out whether this machine can compile the article."""

import shutil
import subprocess

_PACKAGES = ("amsmath", "amsthm", "booktabs", "caption", "geometry", "graphicx", "lmodern")
_ADVICE = (
    "install TeX Live (on Debian or Ubuntu: apt-get install texlive-latex-recommended lmodern) "
    "and run the same command again"
)


def missing_tex() -> str | None:
    """What is missing and how to get it, or None if nothing is."""
    if not shutil.which("pdflatex"):
        return f"pdflatex was not found; {_ADVICE}"
    if shutil.which("kpsewhich"):
        files = [f"{name}.sty" for name in _PACKAGES]
        found = subprocess.run(["kpsewhich", *files], capture_output=True, check=False).stdout
        if absent := [file for file in files if file.encode() not in found]:
            return f"TeX lacks {', '.join(absent)}; {_ADVICE}"
    return None
