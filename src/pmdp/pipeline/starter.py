"""`pmdp init`: give a folder the configs and examples that the docs use."""

from pathlib import Path

from pmdp.errors import InputError
from pmdp.pipeline.bundle import ROOT, STARTERS
from pmdp.runtime.atomic import replacing


def write_starters(folder: Path) -> tuple[list[Path], list[Path]]:
    """Returns the files that were written, and those that were there already and are kept."""
    sources = sorted(
        file for name in STARTERS for file in (ROOT / name).iterdir() if file.is_file()
    )
    for place in (*folder.parents, folder, *(folder / name for name in STARTERS)):
        if (place.exists() or place.is_symlink()) and not place.is_dir():
            raise InputError(f"{place}: is in the way of a folder, so nothing was written")
    written, kept = [], []
    for source in sources:
        target = folder / source.relative_to(ROOT)
        if target.exists() or target.is_symlink():
            kept.append(target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as file:
            file.write(source.read_bytes())
        written.append(target)
    return written, kept
