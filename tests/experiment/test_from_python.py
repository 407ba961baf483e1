"""Arrays, functions and pandas."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

import pooledcli
from tests.helpers import read_csv

pytestmark = pytest.mark.usefixtures("no_figures")

SPEC = {"name": "s", "model": "qgt", "p": 100, "delta": 0.3, "trials": 2, "estimators": "amp"}


@pytest.fixture
def run(tmp_path):
    return lambda jobs=0, **keys: pooledcli.run(SPEC | keys, out=tmp_path, jobs=jobs)


def mse(folder):
    return pooledcli.load(folder).summary.query("metric == 'mse'")["mean"].tolist()


def test_arrays_and_ranges_are_the_grids_that_lists_are(run):
    listed = run(delta=[0.1, 0.2, 0.3], sweep={"p": [100, 200]}, seed=1)
    table = (listed / "summary.csv").read_bytes()
    run(delta=np.linspace(0.1, 0.3, 3), sweep={"p": range(100, 300, 100)}, seed=np.int64(1))
    assert (listed / "summary.csv").read_bytes() == table


def test_state_evolution_and_threshold_take_grids():
    deltas = np.array([0.1, 0.2])
    assert pooledcli.state_evolution(deltas) == [pooledcli.state_evolution(d) for d in deltas]
    found = pooledcli.threshold(model="qgt", pi=[0.1, 0.3], sigma=[0, 0.02], overlap=0.99)
    assert found[1][0] == pooledcli.threshold(pi=0.3, overlap=0.99)
    assert found[0][0] < found[0][1] < found[1][0] < found[1][1]


def flat(data, level):
    return np.full(data.design.shape[1], float(np.mean(level)))


def test_a_function_runs_in_workers_and_again_once_what_it_holds_has_changed(run):
    weights = np.array([0.5, 0.5])

    def mine(data):
        return flat(data, weights)

    assert mse(run(jobs=1, estimators=[mine])) == [0.25]
    weights[0] = 0
    assert mse(run(estimators=[mine])) != [0.25]
    assert mse(run(estimators=[partial(flat, level=0.5)])) == [0.25]
    assert mse(run(estimators=[{"name": flat, "level": np.full(3, 0.5)}])) == [0.25]
    assert mse(run(estimators=[{"name": flat, "level": np.full(3, 0.1)}])) != [0.25]


def test_the_folder_of_a_function_runs_again_from_the_command_line(run, pooled):
    folder = run(estimators=[lambda data: np.full(100, 0.5)])
    assert pooled("run", folder / "spec.yaml", "--out again --jobs 0").status == 0
    assert mse("again/s") == [0.25]


def test_a_functions_error_reaches_the_caller_with_its_line(run):
    def broken(data):
        return data.design[10**6]

    with pytest.raises(pooledcli.RunError, match=r"(?s)in broken.*design\[10\*\*6\].*IndexError"):
        run(estimators=[broken])


def test_tables_hold_the_files_numbers_and_the_users_labels(run):
    labels = ["=1+1", "007", "NA"]
    folder = run(estimators=[{"name": "amp", "label": label} for label in labels])
    results = pooledcli.load(folder)
    assert list(results.trials["estimator"].unique()) == labels
    assert results.summary["mean"].tolist() == pytest.approx(
        [float(row["mean"]) for row in read_csv(folder / "summary.csv")], rel=1e-12
    )
    with pytest.raises(pooledcli.InputError, match="baseline"):
        _ = results.differences


def test_plot_draws_on_the_users_axes(run):
    results = pooledcli.load(run(sweep={"p": [100, 200, 400]}))
    ax = Figure().subplots()
    assert results.plot(metric="mse", log="x", ax=ax) is ax
    assert ax.get_xscale() == "log"
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    assert [list(pair) for pair in zip([100, 200, 400], mse(results.folder), strict=True)] in drawn


def test_pandas_is_imported_only_for_a_table(run):
    code = f"import sys, pooledcli; r = pooledcli.load({str(run())!r}); "
    code += "print('pandas' in sys.modules); r.summary; print('pandas' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.split() == ["False", "True"]
