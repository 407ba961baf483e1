"""How soon the quick commands answer: the median of nine runs."""

import subprocess
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks.measure import Figure, timed


def figures() -> Iterator[Figure]:
    bare = _seconds("-c pass")
    for arguments, most in (("--help", 0.4), ("se --delta 0.3", 1.0)):
        seconds = _seconds(f"-m pooledcli {arguments}")
        yield Figure(f"pooled {arguments}, s", seconds, f"Python alone: {bare:.2f} s", most=most)


def _seconds(arguments: str) -> float:
    words = [sys.executable, *arguments.split()]
    return median(
        timed(subprocess.run, words, capture_output=True, check=True)[1] for _ in range(9)
    )
