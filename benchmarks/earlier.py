"""Figure 2 against an earlier commit, in time of the processor. It needs git, and Linux.

Both commands share one core at the same time, so whatever else the machine does slows them alike.
"""

import csv
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import unpack_archive
from tempfile import TemporaryDirectory

from benchmarks.measure import Figure, require

COMMIT = "d2a49de"
_ROOT = Path(__file__).parent.parent


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        archive, then = Path(scratch, "then.tar"), Path(scratch, "then")
        subprocess.run(["git", "archive", "-o", archive, COMMIT], cwd=_ROOT, check=True)
        unpack_archive(archive, then)
        codes, outs = (then, _ROOT), [Path(scratch, name) for name in ("before", "after")]
        list(pool.map(_seconds, codes, (out / "compiling" for out in outs), (1, 1)))
        before, after = pool.map(_seconds, codes, outs, (100, 100))
        old, new = (_optima(out / "fig2" / "trials.csv") for out in outs)
    detail = f"{after:.0f} s against {before:.0f} s"
    yield Figure(f"Figure 2, time over that at {COMMIT}", after / before, detail, most=0.75)
    gap = max(abs(old[trial] - new[trial]) for trial in old)
    yield Figure("  largest change in a convex trial's overlap", gap, f"of {len(old)}", most=1e-4)


def _seconds(code: Path, out: Path, trials: int) -> float:
    words = ["run", "fig2", "--jobs", "1", "--trials", str(trials), "--out", str(out)]
    core, quiet = str(max(os.sched_getaffinity(0))), subprocess.DEVNULL
    process = subprocess.Popen(
        ["taskset", "-c", core, sys.executable, "-m", "pooledcli", *words],
        cwd=code,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},  # As users have it.
        stdout=quiet,
        stderr=quiet,
    )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    require(process.returncode == 0, f"Figure 2 runs in {code}")
    return usage.ru_utime + usage.ru_stime


def _optima(table: Path) -> dict[tuple[str, ...], float]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["estimator"] in ("lp", "cvx")]
    return {(row["panel"], row["delta"], row["trial"]): float(row["overlap"]) for row in rows}
