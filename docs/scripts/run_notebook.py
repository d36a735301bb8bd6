"""Runs the notebook, and saves it with its output: python -m docs.scripts.run_notebook"""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parents[1] / "notebook.ipynb"


def executed() -> nbformat.NotebookNode:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    return NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()


if __name__ == "__main__":
    nbformat.write(executed(), NOTEBOOK)
