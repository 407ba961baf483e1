"""The time of a capped Ct plan: against an earlier commit, and for ten times the items."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.earlier import COMMIT, then_and_now
from benchmarks.measure import Figure, timed

_PLAN = "plan --pi 0.02 --readout ct --max-pool-size 32"


def _seconds(scratch: Path, code: Path, flags: str) -> float:
    words = [sys.executable, "-m", "pooledcli", *f"{_PLAN} {flags} --plot".split()]
    run = partial(subprocess.run, cwd=code, check=True, capture_output=True)
    return timed(run, [*words, scratch / "plan.png"])[1]


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        seconds, (then, now) = partial(_seconds, Path(scratch)), then_and_now(Path(scratch))
        for code in (then, now):
            seconds(code, "--items 96 --trials 2")  # It compiles.
        first, before, second = (seconds(code, "--items 384") for code in (now, then, now))
        after, large = (first + second) / 2, seconds(now, "--items 3840")
    detail = f"{after:.1f} s against {before:.1f} s"
    yield Figure(f"Ct plan, time over that at {COMMIT}", after / before, detail, most=1 / 3)
    yield Figure("  for 3,840 items, over that for 384", large / after, f"{large:.0f} s", most=10)
