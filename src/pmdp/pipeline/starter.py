"""`pmdp init`: give a folder the configs and examples that the docs use."""

from pathlib import Path

from pmdp.errors import InputError, notify
from pmdp.pipeline.bundle import DEFAULT_CONFIG, ROOT, STARTERS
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


def require_if_bundled(*paths: str | Path) -> None:
    """Refuse a path that is missing only because this folder has not had `pmdp init`."""
    for path in map(Path, paths):
        if path.parent.as_posix() in STARTERS and (ROOT / path).is_file() and not path.exists():
            raise InputError(
                f"{path}: there is no such file here; pmdp init writes it into this folder, "
                "with the other configs and examples"
            )


def mind_edited_defaults(files: list[str]) -> None:
    """A copy of the default config looks as if it were read, but is not unless it is named."""
    copy = DEFAULT_CONFIG.relative_to(ROOT)
    if not copy.is_file() or any(Path(file).resolve() == copy.resolve() for file in files):
        return
    ours, theirs = DEFAULT_CONFIG.read_bytes(), copy.read_bytes()
    if theirs != ours and theirs.startswith(ours.partition(b"\n")[0]):
        notify(f"{copy} was edited, but is not read unless it follows --configfile")
