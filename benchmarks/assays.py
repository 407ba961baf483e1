"""`decode` on what assays report: how often it is right, how well it knows, and its size."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import pooledcli
from benchmarks import foreign
from benchmarks.cases import SEED, each_trial
from benchmarks.decoding import calibration_error
from benchmarks.measure import Figure, command
from pooledcli.common.arrays import Floats, Ints
from pooledcli.decoding.result import Decoding
from pooledcli.model.operators.storage import from_entries
from pooledcli.model.settings import make_readout

Simulator = Callable[[Ints, Ints, np.random.Generator], Floats]

_THRESHOLD = 0.1
# The share of positives at which 105 items in 45 pools leave some doubt, and the read-out.
_CALIBRATED: dict[str, tuple[int, dict[str, Any]]] = {
    "count": (12, {}),
    "binary": (5, {"sensitivity": 0.97, "specificity": 0.98}),
    "ct": (12, {"sd": 0.5}),
    "amount": (12, {"cv": 0.15}),
    "reads": (20, {"depth": 300, "error": 0.005}),
}


def own(kind: str, noise_sd: float = 0, **options: object) -> Simulator:
    def simulate(pools: Ints, truth: Ints, rng: np.random.Generator) -> Floats:
        readout = make_readout({"kind": kind, **options}, noise_sd, len(truth))
        return readout.draw(from_entries(pools.astype(np.uint8)), truth[:, None] * 1.0, rng)

    return simulate


def trials(
    pools: Ints, positives: int, simulate: Simulator, kind: str, count: int, seed: int = SEED
) -> list[tuple[Decoding, Ints]]:
    """The decoder is told the kind of read-out alone."""

    def one(trial: int) -> tuple[Decoding, Ints]:
        rng = np.random.default_rng([seed, positives, trial])
        truth = (rng.permutation(pools.shape[1]) < positives).astype(int)
        return pooledcli.decode(pools, simulate(pools, truth, rng), readout=kind), truth

    return each_trial(one, count)


def figures() -> Iterator[Figure]:
    yield from protocol()
    yield from calibration()
    yield from carriers()
    yield from size()


def protocol(seed: int = SEED) -> Iterator[Figure]:
    pools = pooledcli.design(105, 45, kind="regular", max_pools_per_item=3)
    for d, targets in ((12, (0.99, 0.99)), (17, (0.965, 0.96))):
        runs = trials(pools, d, foreign.tapestry, "ct", 200, seed)
        called = np.concatenate([found.probabilities[:, 1] > _THRESHOLD for found, _ in runs])
        truth = np.concatenate([truth for _, truth in runs]) > 0
        rates = called[truth].mean(), 1 - called[~truth].mean()
        for name, rate, least in zip(("sensitivity", "specificity"), rates, targets, strict=True):
            detail = f"{rate:.4f} in 200 trials, calling above {_THRESHOLD}"
            yield Figure(f"45 × 105 with {d} positives: {name}", rate, detail, least=least)


def calibration(seed: int = SEED, kinds: Iterable[str] = _CALIBRATED) -> Iterator[Figure]:
    """Over the items that are positive, or that the decoder gives 1% or more.

    An unexplained trial has no probabilities, but a half for each item. It counts like any other.
    """
    pools = pooledcli.design(105, 45, kind="regular", max_pools_per_item=3)
    for kind in kinds:
        d, options = _CALIBRATED[kind]
        fair = own(kind, 0.4 if kind == "count" else 0, **options)
        for name, simulate, most in (("its own", fair, 0.03), ("rough", foreign.Rough(kind), 0.06)):
            slow = kind in ("ct", "amount") or (kind, name) == ("reads", "rough")
            runs = trials(pools, d, simulate, kind, 80 if slow else 300, seed)
            chances = np.concatenate([found.probabilities[:, 1] for found, _ in runs])
            truth = np.concatenate([truth for _, truth in runs]) > 0
            kept = (chances >= 0.01) | truth
            wrong = np.sum((chances > 0.5) != truth) / len(runs)
            doubted = sum(not found.explained for found, _ in runs)
            detail = f"{kept.sum():,} items; {wrong:.2f} wrong a trial; {doubted} unexplained"
            error = calibration_error(chances[kept], truth[kept])
            yield Figure(f"Calibration error, {kind}, {name} simulator", error, detail, most=most)


def carriers(seed: int = SEED) -> Iterator[Figure]:
    pools = pooledcli.design(200, 40, kind="regular", max_pools_per_item=5)
    runs = trials(pools, 6, own("reads", depth=3000, cv=0.1), "reads", 100, seed)
    exact = np.mean([(found.calls == truth).all() for found, truth in runs])
    yield Figure(
        "Six carriers of 200 in 40 pools, by reads: exact", exact, "100 trials", least=0.95
    )


def size() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        design, results, truth, calls = (Path(scratch, f"{name}.csv") for name in "dytc")
        regular = ("--kind", "regular", "--max-pools-per-item", 5, "--layout", "list")
        command("design", "--items", 10_000, "--tests", 1_000, *regular, "--out", design)
        for kind in ("binary", "ct", "amount", "reads"):
            files = ("--out", results, "--truth", truth, "--force")
            command("simulate", design, "--pi", 0.01, "--readout", kind, *files)
            usage = command("decode", design, results, "--readout", kind, "--out", calls)
            ours, right = (
                np.loadtxt(f, str, delimiter=",", skiprows=1, usecols=1) for f in (calls, truth)
            )
            detail = f"{np.sum(ours != right)} wrong, of {np.sum(right == '1')} positives"
            yield Figure(f"10,000 items in 1,000 pools, {kind}, s", usage.seconds, detail, most=60)
            yield Figure("  GB", usage.gigabytes, most=2)
