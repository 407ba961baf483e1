"""Whether `decode` objects to results that belong to other pools, and only to those."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import pooledcli
from benchmarks.measure import Figure
from pooledcli.common.arrays import Ints

_INSTANCES = 100
_DESIGNS: dict[str, dict[str, Any]] = {
    "sparse": {"items": 500, "tests": 150, "kind": "regular", "max_pools_per_item": 4},
    "dense": {"items": 600, "tests": 200},
    "coupled": {"items": 900, "tests": 330, "kind": {"kind": "coupled", "omega": 3, "blocks": 9}},
    "coins": {"items": 96, "kind": "coin-weighing"},
}


class Case(NamedTuple):
    """`decode` is told the kind of read-out, and the method if there is one."""

    design: str
    pi: float
    readout: Any
    method: str | None = None
    noise_sd: float = 0.0

    def __str__(self) -> str:
        kind = self.readout if isinstance(self.readout, str) else "noisy " + self.readout["kind"]
        return f"{self.design}, {'noisy ' * bool(self.noise_sd)}{kind}, {self.method or 'chosen'}"


_NOISY_BINARY = {"kind": "binary", "sensitivity": 0.97, "specificity": 0.98}
_DEEP_READS = {"kind": "reads", "depth": 10_000}
CASES = [
    *(Case("sparse", 0.015, "count", method) for method in ("ep", "bp", "sampling")),
    *(Case("sparse", 0.015, "count", method, 0.15) for method in ("ep", "bp", "sampling")),
    *(Case("sparse", 0.015, "binary", method) for method in ("bp", "sampling")),
    *(Case("sparse", 0.015, _NOISY_BINARY, method) for method in ("bp", "sampling")),
    *(Case("sparse", 0.015, "reads", method) for method in ("bp", "sampling")),
    Case("sparse", 0.015, "ct", "sampling"),
    Case("sparse", 0.015, "amount", "sampling"),
    *(Case("dense", 0.03, "count", method) for method in ("amp", "ep")),
    *(Case("dense", 0.03, "count", method, 0.4) for method in ("amp", "ep")),
    Case("dense", 0.03, _DEEP_READS, "amp"),
    Case("coupled", 0.05, "count"),
    Case("coupled", 0.05, "count", None, 0.3),
    Case("coins", 0.2, "count"),
]


@cache
def _design(name: str) -> Ints:
    return pooledcli.design(**_DESIGNS[name])


def objects(case: Case, seed: int, *, shuffled: bool) -> bool:
    """By a refusal, the verdict or any warning."""
    design = _design(case.design)
    results, _ = pooledcli.simulate(
        design, case.pi, readout=case.readout, noise_sd=case.noise_sd, seed=seed
    )
    results = np.random.default_rng(seed).permutation(results) if shuffled else results
    kind = case.readout if isinstance(case.readout, str) else case.readout["kind"]
    try:
        found = pooledcli.decode(design, results, readout=kind, method=case.method)
    except pooledcli.InputError as error:
        if "items of its pool" not in str(error):
            raise
        return True
    return found.verdict == "inconsistent" or bool(found.warnings)


def figures() -> Iterator[Figure]:
    for case in CASES:
        shuffled, honest = (
            float(np.mean([objects(case, seed, shuffled=one) for seed in range(_INSTANCES)]))
            for one in (True, False)
        )
        yield Figure(f"{case}: shuffled, doubted", shuffled, least=0.95)
        yield Figure("  honest, doubted", honest, most=0.01)
