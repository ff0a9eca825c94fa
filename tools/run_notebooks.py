"""Run notebooks in place and store their outputs: `python tools/run_notebooks.py FILE...`."""

import sys
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient


def run(file: Path) -> None:
    notebook = nbformat.read(file, as_version=4)
    # With no folders to search, the only kernel is this Python.
    specs = KernelSpecManager()
    specs.kernel_dirs = []
    client = NotebookClient(
        notebook,
        km=AsyncKernelManager(kernel_spec_manager=specs),
        resources={"metadata": {"path": file.parent}},
        coalesce_streams=True,
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
    )
    client.execute(cleanup_kc=True)
    # With widget state stored, a static viewer shows a dead widget in place of its picture.
    notebook.metadata.pop("widgets", None)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
    nbformat.write(notebook, file)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(name, flush=True)
        run(Path(name))
