"""Exact recovery of a million items with a coupled design."""

from collections.abc import Iterator

from benchmarks.measure import Figure, require
from benchmarks.sweeps import sweep


def figures() -> Iterator[Figure]:
    design = {"kind": "coupled", "omega": 12, "blocks": 200}
    usage, means = sweep(model="qgt", pi=0.3, p=1_000_000, delta=0.25, design=design, trials=1)
    require(means["exact"] == 1, "the trial at p = 1,000,000 is exact")
    yield Figure("Coupled QGT at p = 1,000,000, δ = 0.25, minutes", usage.seconds / 60, most=15)
    yield Figure("Coupled QGT at p = 1,000,000, δ = 0.25, GB", usage.gigabytes, most=4)
