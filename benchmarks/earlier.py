"""Figure 2 against an earlier commit, in time of the processor. It needs git, and Unix.

The two commands take turns of a second, so whatever else the machine does slows them alike.
"""

import csv
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from shutil import unpack_archive
from tempfile import TemporaryDirectory

from benchmarks.measure import Figure, require

COMMIT = "d2a49de"
_ROOT = Path(__file__).parent.parent


def then_and_now(scratch: Path) -> list[Path]:
    """The folders of that commit's code, which is unpacked, and of today's."""
    archive, then = scratch / "then.tar", scratch / "then"
    subprocess.run(["git", "archive", "-o", archive, COMMIT], cwd=_ROOT, check=True)
    unpack_archive(archive, then)
    return [then, _ROOT]


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        codes, outs = (
            then_and_now(Path(scratch)),
            [Path(scratch, name) for name in ("before", "after")],
        )
        _in_turns(codes, [out / "compiling" for out in outs], 1)
        before, after = _in_turns(codes, outs, 100)
        old, new = (_optima(out / "fig2" / "trials.csv") for out in outs)
    detail = f"{after:.0f} s against {before:.0f} s"
    yield Figure(f"Figure 2, time over that at {COMMIT}", after / before, detail, most=0.75)
    gap = max(abs(old[trial] - new[trial]) for trial in old)
    yield Figure("  largest change in a convex trial's overlap", gap, f"of {len(old)}", most=1e-4)


def _in_turns(codes: list[Path], outs: list[Path], trials: int) -> list[float]:
    """The seconds of each command and its workers."""
    running = {k: _start(code, outs[k], trials) for k, code in enumerate(codes)}
    seconds = [0.0] * len(codes)
    while running:
        for k, process in list(running.items()):
            os.killpg(process.pid, signal.SIGCONT)
            time.sleep(1)
            ended, status, usage = os.wait4(process.pid, os.WNOHANG)
            if ended:
                require(status == 0, f"Figure 2 runs in {codes[k]}")
                running.pop(k).returncode, seconds[k] = 0, usage.ru_utime + usage.ru_stime
            else:
                os.killpg(process.pid, signal.SIGSTOP)
    return seconds


def _start(code: Path, out: Path, trials: int) -> "subprocess.Popen[bytes]":
    words = ["run", "fig2", "--jobs", "1", "--trials", str(trials), "--out", str(out)]
    process = subprocess.Popen(
        [sys.executable, "-m", "pooledcli", *words],
        cwd=code,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},  # As users have it.
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )
    os.killpg(process.pid, signal.SIGSTOP)
    return process


def _optima(table: Path) -> dict[tuple[str, ...], float]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["estimator"] in ("lp", "cvx")]
    return {(row["panel"], row["delta"], row["trial"]): float(row["overlap"]) for row in rows}
