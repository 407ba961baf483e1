"""The example notebook runs in a real Jupyter kernel, and so do edits to its function."""

import nbformat
from nbclient import NotebookClient

from tests.helpers import ROOT

AFTERWARDS = """
import json

def computed():
    folder = pooledcli.run(spec | {"estimators": ["amp", ridge], "trials": 2}, out="quick", jobs=0)
    return json.loads((folder / "run.json").read_text())["timings"]["trials_computed"]

def ridge(data):
    return np.full(data.design.shape[1], LEVEL)

LEVEL = 0.1
counts = [computed(), computed()]
LEVEL = 0.2
print(counts + [computed()])
"""


def test_the_notebook_compares_its_estimator_with_amp_and_draws_it(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "own_estimator.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(AFTERWARDS))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    *outputs, last = (output for cell in notebook.cells for output in cell.get("outputs", []))
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    (table,) = (o["data"]["text/plain"] for o in outputs if o["output_type"] == "execute_result")
    delta, amp, ridge = map(float, table.splitlines()[-3].split())
    assert delta == 0.5 and 0.5 < ridge < amp
    assert last["text"] == "[14, 0, 14]\n"
