"""How soon `decode` answers when nothing is compiled yet, and whether it says that it compiles."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measure import Figure, command, require, timed

_READOUTS = {
    "counts": (),
    "noisy counts": ("--noise-sd", "0.3"),
    **{kind: ("--readout", kind) for kind in ("binary", "ct", "amount", "reads")},
}


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        design = Path(scratch, "design.csv")
        shape = ("--items", 384, "--tests", 48, "--kind", "regular", "--max-pools-per-item", 6)
        command("design", *shape, "--out", design)
        for name, flags in _READOUTS.items():
            results, truth = (Path(scratch, f"{name} {file}.csv") for file in ("results", "truth"))
            command("simulate", design, "--pi", 0.01, *flags, "--out", results, "--truth", truth)
            seconds = median(_from_empty_cache(design, results, flags) for _ in range(3))
            yield Figure(f"First decode at 48 × 384, {name}, s", seconds, most=8)


def _from_empty_cache(design: Path, results: Path, flags: tuple[str, ...]) -> float:
    with TemporaryDirectory() as cache, TemporaryDirectory() as folder:
        ended, seconds = timed(
            subprocess.run,
            [sys.executable, "-m", "pooledcli", "decode", design, results, *flags],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            text=True,
        )
        require(ended.returncode == 0, f"decode succeeds: {ended.stderr}")
        compiled = any(Path(cache).rglob("*.nbc"))
    require(compiled == ("Compiling" in ended.stderr), "it says so whenever it compiles")
    return seconds
