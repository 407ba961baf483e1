"""Belief propagation: a million items, and agreement with density evolution."""

from collections.abc import Iterator
from typing import Any

import pooledcli
from benchmarks.measure import Figure, require, timed
from benchmarks.sweeps import curves, sweep

_TRIALS = 10
_NOISY_BINARY = {"kind": "binary", "sensitivity": 0.95, "specificity": 0.97}
_CURVES: dict[str, tuple[int, dict[str, Any]]] = {  # With the pools of an item.
    "counts": (6, {"pi": 0.1, "delta": [0.1, 0.15, 0.2]}),
    "noisy counts": (
        5,
        {"pi": 0.05, "delta": [0.1, 0.2, 0.3], "noise": {"kind": "gaussian", "sigma": 0.002}},
    ),
    "noisy binary tests": (3, {"pi": 0.05, "delta": [0.2, 0.3, 0.5], "readout": _NOISY_BINARY}),
}


def _regular(pools: int, **band: int) -> dict[str, object]:
    return {"kind": "regular", "pools_per_item": pools, "search": False} | band


def figures() -> Iterator[Figure]:
    keys = {"model": "qgt", "estimators": "bp", "p": 10**6, "positives": 10**4}
    sweep(**(keys | {"p": 10**5}), delta=0.3, design=_regular(8, omega=4, blocks=40), trials=1)
    for tests, band in ((52_000, {}), (45_000, {"omega": 4, "blocks": 40})):
        usage, means = sweep(
            "--jobs", 1, tests=tests, design=_regular(8, **band), trials=_TRIALS, **keys
        )
        name = f"10⁴ of 10⁶ items from {tests:,} {'coupled ' * bool(band)}tests"
        yield Figure(f"{name}, exact", means["exact"], least=0.9)
        yield Figure("  seconds a trial", usage.seconds / _TRIALS, most=5)
        yield Figure("  GB, of all processes", usage.gigabytes, most=0.5)

    for name, (pools, own) in _CURVES.items():
        both = {"estimators": ["bp", "se-bp"], "design": _regular(pools), "trials": _TRIALS}
        found = curves("error_rate", model="qgt", p=100_000, **both, **own)
        gap = max(abs(mean / found["se-bp"][delta] - 1) for delta, mean in found["bp"].items())
        yield Figure(f"BP's errors off se-bp's, {name}", gap, most=0.1)

    design = pooledcli.design(100_000, 6_500, kind=_regular(8), matrix=False)
    counts, truth = pooledcli.simulate(design, 0.01)
    pooledcli.decode(design, counts)
    decoding, seconds = timed(pooledcli.decode, design, counts)
    require((decoding.calls == truth).all(), "decode finds every item")
    yield Figure("decode of 100,000 items in 6,500 pools, s", seconds)
