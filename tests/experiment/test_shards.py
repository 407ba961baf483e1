"""Shards, merging, replaying, and the spec that a results folder holds."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pooledcli
from pooledcli.model.metrics import score
from pooledcli.model.settings import make_model
from tests.helpers import read_csv

pytestmark = pytest.mark.usefixtures("no_figures")

SPEC = {
    "model": "qgt",
    "p": 80,
    "delta": [0.2, 0.4],
    "trials": 7,
    "estimators": ["amp", "nnls", "se"],
    "baseline": "amp",
    "sweep": {"pi": [0.1, 0.3]},
}


def write(**keys):
    Path("s.yaml").write_text(json.dumps(SPEC | keys))


def table(out, name="summary"):
    return Path(out, "s", f"{name}.csv").read_bytes()


def shards(pooled, count):
    for part in range(1, count + 1):
        done = pooled(f"run s.yaml --jobs 0 --shard {part}/{count} --out of{count}/{part}")
        assert done.status == 0, done.err
    return " ".join(f"of{count}/{part}/s" for part in range(1, count + 1))


@pytest.mark.parametrize(
    "keys",
    [{}, {"trials": 2}, {"trace": True}, {"trials": 60, "precision": {"sem": 0.05}}],
    ids=str,
)
def test_three_merged_shards_give_the_bytes_of_one_run(pooled, keys):
    write(**keys)
    assert pooled("run s.yaml --jobs 0 --out whole").status == 0
    done = pooled("merge", shards(pooled, 3), "--out merged")
    assert (done.status, "missing" in done.err, "sparse" in done.err) == (0, False, False)
    assert table("merged") == table("whole")
    assert table("merged", "differences") == table("whole", "differences")
    counts = [len(read_csv(f"of3/{part}/s/trials.csv")) for part in (1, 2, 3)]
    assert sum(counts) == len(read_csv("whole/s/trials.csv")) > max(counts)


def test_overlapping_and_repeated_merges_count_no_trial_twice(pooled):
    write()
    pooled("run s.yaml --jobs 0 --out whole")
    thirds, halves = shards(pooled, 3), shards(pooled, 2)
    for folders in (f"{thirds} {halves} {thirds}", halves, "merged/s"):
        assert "Merged 56 trials" in pooled("merge", folders, "--out merged").out
        assert table("merged") == table("whole")


def test_a_missing_shard_is_reported_and_its_trials_can_be_run(pooled):
    write()
    pooled("run s.yaml --jobs 0 --out whole")
    assert "are missing" in pooled("merge", *shards(pooled, 3).split()[:2], "--out merged").err
    assert " 0 reused" not in pooled("run merged/s/spec.yaml --out merged --jobs 0").out
    assert table("merged") == table("whole")


def test_folders_of_different_specs_are_refused(pooled):
    write()
    pooled("run s.yaml --jobs 0 --shard 1/2 --out one")
    pooled("run s.yaml --jobs 0 --shard 2/2 --out two --set seed=1")
    done = pooled("merge one two --out merged")
    assert (done.status, "'seed' is 0 in one, and 1" in " ".join(done.err.split())) == (2, True)
    assert not Path("merged").exists()


def test_shards_of_different_code_need_reuse(pooled):
    write(estimators=["amp", "twice:flat"])
    for part, level in ((1, 0.5), (2, 0.25)):
        Path("twice.py").write_text(f"def flat(data):\n    return [{level}] * 80\n")
        pooled(f"run s.yaml --jobs 0 --shard {part}/2 --out {part}")
    done = pooled("merge 1 2 --out merged")
    assert (done.status, "twice.py changed" in " ".join(done.err.split())) == (2, True)
    assert "Merged 56 trials" in pooled("merge 1 2 --out merged --reuse").out


@pytest.mark.parametrize("part", ["0/3", "4/3", "3", "a/b", "1/0"])
def test_a_shard_that_cannot_be_is_refused(pooled, part):
    write()
    done = pooled("run s.yaml --shard", part)
    assert (done.status, "--shard" in done.err) == (2, True)


@pytest.mark.parametrize(
    "flags", ["", "--trials 3", "--set pi=0.2", "--set tests=30 --set amp.centring=proportions"]
)
def test_the_folders_own_spec_runs_again(pooled, flags):
    write(panels={"a": {"trials": 2}, "b": {"noise.sigma": 0.1, "title": "no"}})
    assert pooled("run s.yaml --jobs 0", flags).status == 0
    Path("s.yaml").unlink()
    assert pooled("run results/s/spec.yaml --jobs 0 --out again").status == 0
    assert table("again") == table("results")


def test_a_moved_folder_runs_again_with_its_copy_of_the_plugin(pooled):
    Path("code").mkdir()
    Path("code/moved.py").write_text("def flat(data):\n    return [0.5] * 80\n")
    write(estimators=["amp", "moved:flat"], plugins="code")
    assert pooled("run s.yaml --jobs 0").status == 0
    shutil.rmtree("code")
    shutil.move("results", "elsewhere")
    assert pooled("run elsewhere/s/spec.yaml --jobs 0 --out again").status == 0
    assert table("again") == table("elsewhere")


def test_a_replayed_trial_has_its_rows_metrics_and_its_arrays(pooled):
    write()
    pooled("run s.yaml --jobs 0")
    done = pooled(
        "replay results/s --estimator amp --delta 0.2 --where pi=0.3 --trial 4 --out t.npz"
    )
    assert "agrees with trials.csv" in done.out
    wanted = {"estimator": "amp", "delta": "0.2", "pi": "0.3", "trial": "4"}
    (row,) = (row for row in read_csv("results/s/trials.csv") if wanted.items() <= row.items())
    with np.load("t.npz") as saved:
        assert np.array_equal(saved["design"] @ saved["truth"], saved["counts"][:, 0])
        metrics = score(saved["estimate"], saved["truth"], make_model(pi=0.3).prior)
    assert 0 < metrics["overlap"] < 1
    assert metrics == pytest.approx({name: float(row[name]) for name in metrics}, rel=1e-7)
    again = pooledcli.replay("results/s", estimator="amp", tests=16, where={"pi": 0.3}, trial=4)
    assert (again.as_recorded, again.metrics["overlap"]) == (True, metrics["overlap"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--estimator amp --delta 0.2", "2 points fit"),
        ("--estimator se", "no estimator 'se' with trials"),
        ("--delta 0.25", "It has δ = 0.2 (n = 16)"),
        ("--estimator amp --delta 0.2 --where pi=0.1 --trial 7", "from 0 to 6"),
    ],
)
def test_replay_says_what_there_is_to_choose(pooled, flags, words):
    write()
    pooled("run s.yaml --jobs 0")
    done = pooled("replay results/s", flags)
    assert (done.status, words in " ".join(done.err.split())) == (2, True)


def test_a_plugins_error_shows_its_own_lines_and_the_way_to_replay_it(pooled):
    Path("faulty.py").write_text("def inner():\n    return 1 / 0\n\ndef f(data):\n    inner()\n")
    write(estimators=["faulty:f"], baseline="none", sweep={}, delta=0.2, trials=1)
    done = pooled("run s.yaml --jobs 1")
    assert done.status == 1
    for words in ('faulty.py", line 2, in inner', "return 1 / 0", "ZeroDivisionError"):
        assert words in done.err
    command = done.err.partition("To run it again: pooled ")[2].splitlines()[0]
    again = pooled(command, "--out t.npz")
    assert (again.status, "line 2, in inner" in again.err) == (1, True)
    with np.load("t.npz") as saved:
        assert set(saved) == {"design", "counts", "truth"}
