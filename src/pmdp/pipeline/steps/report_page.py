"""Execute the report's notebook in the results folder, and make a page of it without its code."""

import base64
import json
import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from pmdp.pipeline.bundle import NOTEBOOK
from pmdp.report.page import Report
from pmdp.results.contents import Contents, write_contents
from pmdp.runtime.atomic import write_text
from pmdp.text import markup

if TYPE_CHECKING:
    from nbformat import NotebookNode

# As in any job, the objects of the large libraries are not worth collecting.
_KERNEL = """
import atexit, gc
gc.set_threshold(200_000)
atexit.register(gc.freeze)
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""


def run(results: Path, **contents: Unpack[Contents]) -> None:
    """A cell is kept if the run has every part that the cell is tagged with."""
    import nbformat

    write_contents(results, contents)
    report = Report(results)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells = [
        cell
        for cell in notebook.cells
        if all(report.parts[x] for x in cell.metadata.get("tags", ()))
    ]
    _execute(notebook, results.resolve())
    write_text(results / "report.ipynb", nbformat.writes(notebook) + "\n")
    write_text(results / "report.html", markup.document(_html(notebook), report.scope.title))


def _execute(notebook: "NotebookNode", results: Path) -> None:
    from nbconvert.preprocessors import ExecutePreprocessor
    from traitlets.config import Config

    kernel_for_readers = dict(notebook.metadata.kernelspec)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        # A kernel of our own, so that Jupyter cannot pick one from another environment.
        command = [sys.executable, "-P", "-c", _KERNEL, "-f", "{connection_file}"]
        specification = {"argv": command, "display_name": "pmdp", "language": "python"}
        _put(Path("kernels/pmdp/kernel.json"), json.dumps(specification))
        for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
            os.environ[name] = scratch
        # Local sockets open no port. Their paths must be short, so they are relative to `scratch`,
        # which the kernel leaves only once it has made them.
        sockets = Config({"KernelManager": {"transport": "ipc", "ip": "kernel"}})
        start = f"import os\nos.chdir({str(results)!a})\n"
        _put(Path("profile_default/startup/enter.py"), start)
        ExecutePreprocessor(
            kernel_name="pmdp", startup_timeout=300, record_timing=False, config=sockets
        ).preprocess(notebook)
    notebook.metadata.kernelspec = kernel_for_readers
    for cell in notebook.cells:  # what libraries print names paths of this machine
        for output in [each for each in cell.get("outputs", ()) if each.get("name") == "stderr"]:
            print(output.text, file=sys.stderr)
            cell.outputs.remove(output)


def _put(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True)
    file.write_text(text)


def _html(notebook: "NotebookNode") -> str:
    from nbconvert import HTMLExporter

    # So that a figure that a cell drew can be enlarged on a narrow screen, like the others.
    for output in (each for cell in notebook.cells for each in cell.get("outputs", ())):
        if png := output.get("data", {}).get("image/png"):
            description = output.metadata.get("image/png", {}).get("alt", "")
            output.data = {"text/html": markup.image(base64.b64decode(png), description)}
    # The basic template is the only one that loads no script or font from the network.
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_output_prompt=True,
        exclude_input_prompt=True,
    )
    return str(exporter.from_notebook_node(notebook)[0])
