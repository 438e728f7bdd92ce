"""Each notebook's running time and its kernel's peak memory, once compiled; and what compiling costs.

python tests/benchmarks/lessons.py
"""

import os
import sys
import tempfile
import time
from importlib import resources

import nbformat
from nbclient import NotebookClient

PEAK = """
if "explorer" in globals():
    explorer.side_by_side = True
    explorer.wait()
import resource
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def measure(label, notebook):
    notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
    started = time.perf_counter()
    NotebookClient(notebook, timeout=600).execute()
    megabytes = int(notebook.cells[-1].outputs[0].text) / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {label} | {time.perf_counter() - started:.0f} | {megabytes:.0f} |", flush=True)


def main():
    print("| Notebook | Seconds | Peak memory, MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"NUMBA_CACHE_DIR": scratch, "KSPWLO_CACHE": scratch, "KSPWLO_PAPER_URL": "http://127.0.0.1:9"}
        compiling = nbformat.v4.new_code_cell("import kspwlo\nkspwlo.compile_ahead()")
        measure("Compiling everything", nbformat.v4.new_notebook(cells=[compiling]))
        for file in sorted(resources.files("kspwlo_notebooks").iterdir(), key=str):
            if file.name.endswith(".ipynb"):
                measure(file.name, nbformat.reads(file.read_text(encoding="utf-8"), 4))


if __name__ == "__main__":
    main()
