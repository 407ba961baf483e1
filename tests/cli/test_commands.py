import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import pooledcli
from tests.helpers import ROOT, experiment


def test_se_prints_its_settings_and_json_alone(pooled):
    assert "L = 3" in pooled("se --delta 0.3").out
    rows = json.loads(pooled("se --delta 0.1:0.3:0.2 --json").out)
    assert [row["overlap"] for row in rows] == pytest.approx([0.40351, 0.57927], abs=1e-5)
    assert list(rows[0]) == ["delta", "overlap", "mse", "error_rate", "iterations", "converged"]
    assert rows[1] == pooledcli.state_evolution(0.3)


def test_se_for_qgt_with_rates_and_a_trace(pooled):
    command = "se --delta 0.2 --model qgt --pi 0.1 --threshold 0.5 --trace"
    (row,) = json.loads(pooled(command, "--json").out)
    assert row["error_rate"] == pytest.approx(0.9 * row["fpr"] + 0.1 * row["fnr"])
    assert row["trace"][-1] == {
        "iteration": row["iterations"],
        "overlap": row["overlap"],
        "mse": row["mse"],
    }
    assert f"{row['trace'][0]['mse']:.6f}" in pooled(command).out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("se --delta 0", "delta must"),
        ("se --delta x", "--delta: 'x' is not a number"),
        ("se --delta 1 --pi 0.5,0.6", "sum to 1.1"),
        ("se --delta 1 --sigma nan", "sigma must"),
        ("se --delta 1 --sigma 1 --lambda 1", "one of them"),
        ("se --delta 1 --threshold 0.5", "qgt"),
        ("run fgi2", "Did you mean 'fig2'"),
        ("run fig2 --set p", "KEY=VALUE"),
        ("run fig2 --set trails=2", "'trails' as overridden"),
        ("run fig2 fig2", "its own name"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(pooled, command, words):
    outcome = pooled(command)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_dry_run_counts_the_work_and_writes_nothing(pooled, tmp_path):
    assert "1,170 trials to run" in pooled("run fig2 --dry-run --trials 10").out
    assert not list(tmp_path.iterdir())


def test_se_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pooledcli", "se", "--delta", "0.3"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"numba", "scipy", "cvxpy", "matplotlib"}


def test_the_api_runs_a_spec_given_as_keys(tmp_path):
    folder = pooledcli.run({"delta": 0.5, "p": 30}, out=tmp_path, jobs=0, overrides={"trials": 2})
    assert {"summary.csv", "experiment.png", "run.json"} < {path.name for path in folder.iterdir()}


def test_a_stray_end_of_file_is_named(pooled, monkeypatch):
    def read_nothing(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("pooledcli.experiment.runner.worker_memory", read_nothing)
    done = pooled("run fig4")
    assert (done.status, "Aborted" in done.err) == (1, False)
    assert "ended early (EOFError('Ran out of input')" in done.err


def test_help_groups_the_commands_and_gives_examples(pooled):
    printed = " ".join(pooled("--help").out.split())
    assert "For an experiment of your own: plan Find how many tests" in printed
    assert "for a dry run of a design." in printed
    for command in ("design", "simulate"):
        example = pooled(command, "--help").out.split("Example:")[1]
        assert pooled(example.strip().removeprefix("pooled")).status == 0


@pytest.mark.parametrize(
    "command", ["run", "plot", "compare", "merge", "replay", "se", "decode", "simulate"]
)
def test_a_command_without_its_arguments_says_which_is_missing(pooled, command):
    done = pooled(command)
    assert (done.status, "Missing" in done.err) == (2, True)


def test_the_version_is_that_of_the_citation_and_of_a_run(pooled, no_figures):
    version = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    assert pooled("--version").out.split()[:2] == ["pooled", version]
    record = json.loads((experiment(Path()).folder / "run.json").read_text("utf-8"))
    assert record["versions"]["pooledcli"] == version
    assert (record["commit"] or "")[:7] in pooled("--version").out


def test_threshold_takes_grids_and_draws_the_boundary(pooled):
    flags = "threshold --model qgt --overlap 0.99 --json"
    rows = json.loads(pooled(flags, "--pi 0.1:0.2:0.1 --sigma 0,0.02 --plot edge.png").out)
    assert [(row["pi"], row["sigma"]) for row in rows[:3]] == [(0.1, 0), (0.1, 0.02), (0.2, 0)]
    assert rows[3]["delta"] == json.loads(pooled(flags, "--pi 0.2 --sigma 0.02").out)["delta"]
    assert Path("edge.png").stat().st_size > 10_000
