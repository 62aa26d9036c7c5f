"""Copy the stand-alone checker to the top of the results."""

from pathlib import Path

from pmdp.audit import check_certificate
from pmdp.runtime.atomic import write_text

SOURCE = Path(check_certificate.__file__)


def run(results: Path) -> None:
    write_text(results / SOURCE.name, SOURCE.read_text(encoding="utf-8"))
