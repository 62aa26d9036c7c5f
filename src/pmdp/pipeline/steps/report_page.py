"""Execute the report notebook, and save it as one HTML file with its code hidden."""

import json
import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from pmdp.pipeline.bundle import NOTEBOOK
from pmdp.report.page import Page
from pmdp.results.reading import Described, open_ranges, open_results, read_claims, read_cost
from pmdp.runtime.atomic import write_text
from pmdp.text.markup import document

_REQUEST = "PMDP_REPORT"


def run(results: Path, cases: Described, ranges: Described, agents: list[str]) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        (scratch / "request.json").write_text(
            json.dumps([str(results.resolve()), cases, ranges, agents])
        )
        # A kernel of our own, so that Jupyter cannot pick one from another environment.
        (scratch / "kernels" / "pmdp").mkdir(parents=True)
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        specification = {"argv": command, "display_name": "pmdp", "language": "python"}
        (scratch / "kernels" / "pmdp" / "kernel.json").write_text(json.dumps(specification))
        os.environ[_REQUEST] = str(scratch / "request.json")
        for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
            os.environ[name] = temporary
        parts = {"always": True, "lists": bool(cases), "ranges": bool(ranges)}
        parts["spanned lists"] = any(each["listed"] for each in ranges)
        parts["given ranges"] = not all(each["listed"] for each in ranges)
        write_text(results / "report.html", document(_execute(scratch, parts)))


def open_page() -> Page:
    """The notebook's first call: the results that this step was asked to report on."""
    folder, cases, ranges, agents = json.loads(Path(os.environ[_REQUEST]).read_bytes())
    results = Path(folder)
    shown, claims = open_results(results, cases), read_claims(results, cases)
    return Page(
        results / "figures", shown, claims, agents, read_cost(results), open_ranges(results, ranges)
    )


def _execute(scratch: Path, parts: dict[str, bool]) -> str:
    """A cell is kept if the run has the part that it is tagged with. No tag means `lists`."""
    import nbformat
    from nbconvert import HTMLExporter
    from nbconvert.preprocessors import ExecutePreprocessor
    from traitlets.config import Config

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells = [x for x in notebook.cells if parts[x.metadata.get("tags", ["lists"])[0]]]
    # Local sockets open no port. Their paths must be short, so they are relative to `scratch`.
    sockets = Config({"KernelManager": {"transport": "ipc", "ip": "kernel"}})
    with chdir(scratch):
        ExecutePreprocessor(kernel_name="pmdp", startup_timeout=300, config=sockets).preprocess(
            notebook
        )
    # The basic template is the only one that loads no script or font from the network.
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_output_prompt=True,
        exclude_input_prompt=True,
    )
    return str(exporter.from_notebook_node(notebook)[0])
