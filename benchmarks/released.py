"""This checkout against release dce8619, in turns. The release is taken from git's history."""

import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Figure, require, speed_up, timed
from benchmarks.planning import TRIALS, fresh_trials

RELEASE = "dce8619"
_HERE = Path(__file__).parents[1]
_PLAN = ("plan", "--items", 384, "--pi", 0.05, "--iid", "--json")

Trees = tuple[Path, Path]  # The release, and this checkout.


def figures() -> Iterator[Figure]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=_HERE, capture_output=True)
    require(archive.returncode == 0, f"git's history holds {RELEASE}")
    with TemporaryDirectory() as release, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(release, filter="data")
        for part in (_figure_2, _plans, _large_trial):
            yield from part((Path(release), _HERE))


def _figure_2(trees: Trees) -> Iterator[Figure]:
    def cpu_seconds(tree: Path, *flags: object) -> float:
        with TemporaryDirectory() as out:
            before = _children_seconds()
            _python(tree, "-m", "pooledcli", "run", "configs/fig2.yaml", "--out", out, *flags)
            return _children_seconds() - before

    for tree in trees:
        cpu_seconds(tree, "--trials", 2)  # It compiles.
    # One worker, since the time of others is not always counted for the command.
    old, new = _in_turns(lambda tree: cpu_seconds(tree, "--jobs", 1), trees, rounds=3)
    detail = f"{new:.0f} s against {old:.0f} s"
    yield Figure("Figure 2, share of the release's CPU time", new / old, detail, most=0.5)


def _plans(trees: Trees) -> Iterator[Figure]:
    """The time depends on the seed, so it is summed over three, of which 0 is the default."""

    def plan(tree: Path, *flags: object) -> int:
        with TemporaryDirectory() as out:
            picture = Path(out, "plan.png")
            return json.loads(_python(tree, "-m", "pooledcli", *_PLAN, "--plot", picture, *flags))[
                "tests"
            ]

    for tree in trees:
        plan(tree, "--trials", 5)  # It compiles.
    totals = np.zeros(2)
    for seed in range(3):
        (before, old), (tests, new) = (timed(plan, tree, "--seed", seed) for tree in trees)
        totals += old, new
        exact = np.mean(fresh_trials(384, tests, 0.05, 0, TRIALS) == 0)
        detail = f"{tests} tests in {new:.1f} s; the release {before} in {old:.1f} s"
        yield Figure(f"Plan for 384 items, seed {seed}: exact afresh", exact, detail, least=0.95)
    yield speed_up("The three plans", totals[0], totals[1], least=4)


def _large_trial(trees: Trees) -> Iterator[Figure]:
    probe = (Path(__file__).parent / "large_trial.py").read_text()
    rounds = [[json.loads(_python(tree, "-c", probe)) for tree in trees] for _ in range(3)]
    for name in rounds[0][0]:
        old, new = np.median([[side[name] for side in both] for both in rounds], axis=0)
        yield speed_up(f"{name} at 30,000 × 100,000", old, new, least=2)


def _in_turns(work: Callable[[Path], float], trees: Trees, rounds: int) -> list[float]:
    values = [[work(tree) for tree in trees] for _ in range(rounds)]
    return [median(side) for side in zip(*values, strict=True)]


def _python(tree: Path, *arguments: object) -> str:
    """Python finds the package in its working folder before the installed one."""
    words = [sys.executable, *map(str, arguments)]
    ended = subprocess.run(words, cwd=tree, capture_output=True, text=True)
    require(ended.returncode == 0, f"the command succeeds in {tree}: {ended.stderr}")
    return ended.stdout


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
