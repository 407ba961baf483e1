"""`decode` on assays that none of its models generates: how often it is sure, wrong and silent.

The simulators share no code with the read-outs. The decoder is told the kind of read-out alone.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import pooledcli
from benchmarks.cases import SEED, each_trial
from benchmarks.measure import Figure
from pooledcli.common.arrays import Floats, Ints

_ITEMS, _POOLS, _WEIGHT, _SURE = 96, 30, 3, 0.99
_INSTANCES = 200

Rng = np.random.Generator


def _loads(pools: Ints, truth: Ints, rng: Rng, fold: float = 10) -> Floats:
    """Positives lie evenly on a log scale, from 1 to `fold`. Pipetting errs by 8%."""
    pipetted = pools * rng.normal(1, 0.08, pools.shape)
    return pipetted @ (truth * fold ** rng.random(len(truth)))


def _cycles(loads: Floats, rng: Rng) -> Floats:
    """At an efficiency of 90%."""
    cycles = 32 - np.log(np.maximum(loads, 1e-30)) / np.log(1.9) + rng.normal(0, 0.3, len(loads))
    return np.where(cycles < 40, cycles, 0)


def saturation(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """A response in the shape of an S, which most hits take to its top."""
    loads = _loads(pools, truth, rng)
    return (0.08 + 3 * loads**2 / (loads**2 + 4)) * rng.normal(1, 0.06, len(loads))


def inhibition(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """Each item of a pool past its eighth delays the pool by a third of a cycle."""
    sizes = pools.sum(axis=1)
    return _cycles(_loads(pools, truth, rng, 300) * 0.8 ** np.maximum(sizes - 8, 0), rng)


def drift(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """From the first well to the last, the blank doubles and the gain falls by a third."""
    place = np.linspace(0, 1, len(pools))
    means = 50 * (1 + place) + 150 * _loads(pools, truth, rng) * (1 - place / 3)
    return means * rng.normal(1, 0.05, len(means))


def late_background(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """In half of the runs every well amplifies by Ct 34 to 37, and in the others half of them."""
    noise = 1.9 ** -rng.uniform(2, 5, len(pools)) * (rng.random(len(pools)) < rng.choice([0.5, 1]))
    return _cycles(_loads(pools, truth, rng, 300) + noise, rng)


def additive_noise(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """Laplace's noise. The weakest hit is five deviations high."""
    return 10 + 5 * _loads(pools, truth, rng, 4) + rng.laplace(0, 0.5**0.5, len(pools))


def clipped_blank(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """The mean of three blanks is subtracted, and what falls below zero is written as 0."""
    raw = rng.normal(0.2 + 0.2 * _loads(pools, truth, rng), 0.03)
    return np.maximum(raw - rng.normal(0.2, 0.03, 3).mean(), 0).round(3)


def high_background(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """The weakest hit adds 2% to the background, which is seven deviations of the noise."""
    return 10_000 + 200 * _loads(pools, truth, rng, 4) + rng.normal(0, 30, len(pools))


def lower_hits(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """Each hit kills a share of the cells that the others leave."""
    return 100 * np.exp(-0.4 * _loads(pools, truth, rng, 4)) + rng.normal(0, 4, len(pools))


def spots(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    return 1.0 * rng.poisson(rng.gamma(30, (2 + 30 * _loads(pools, truth, rng, 5)) / 30))


def swapped_pools(pools: Ints, truth: Ints, rng: Rng) -> Floats:
    """A positive pool and any other."""
    cycles = _cycles(_loads(pools, truth, rng, 300), rng)
    first = rng.choice(np.flatnonzero(cycles))
    pair = [first, rng.choice(np.delete(np.arange(len(pools)), first))]
    cycles[pair] = cycles[pair[::-1]]
    return cycles


def scattered(rng: Rng) -> Ints:
    return (rng.permutation(_ITEMS) < rng.integers(1, 5)).astype(int)


def in_runs(rng: Rng) -> Ints:
    """One or two runs of two or three neighbours."""
    truth = np.zeros(_ITEMS, int)
    for first in rng.integers(_ITEMS - 2, size=rng.integers(1, 3)):
        truth[first : first + rng.integers(2, 4)] = 1
    return truth


class Scenario(NamedTuple):
    readout: str
    simulate: Callable[[Ints, Ints, Rng], Floats]
    truth: Callable[[Rng], Ints] = scattered
    uneven: bool = False  # Whether its pools differ in size.


SCENARIOS = {
    "saturation": Scenario("amount", saturation),
    "inhibition in large pools": Scenario("ct", inhibition, uneven=True),
    "a drift across the plate": Scenario("amount", drift),
    "a late background": Scenario("ct", late_background),
    "additive noise": Scenario("amount", additive_noise),
    "a blank, subtracted and clipped": Scenario("amount", clipped_blank),
    "small hits on a high background": Scenario("amount", high_background),
    "hits that read lower": Scenario("amount", lower_hits),
    "linked hits": Scenario("amount", spots, in_runs),
    "two swapped pools": Scenario("ct", swapped_pools),
}
OWN: list[dict[str, Any]] = [
    {"kind": "ct"},
    {"kind": "ct", "background": 35},
    {"kind": "amount"},
    {"kind": "amount", "background": 0, "sd": 5},
    {"kind": "effect", "sd": 0.05},
]


def design_for(scenario: Scenario) -> Ints:
    if not scenario.uneven:
        return pooledcli.design(_ITEMS, _POOLS, kind="regular", max_pools_per_item=_WEIGHT)
    rng = np.random.default_rng(0)
    return (
        np.vstack([rng.permutation(_ITEMS) % n == np.arange(n)[:, None] for n in (6, 10, 14)]) * 1
    )


def run(scenario: Scenario, instances: int, seed: int = SEED) -> tuple[Any, Any, Any]:
    """Each instance's probabilities and truth, and whether it had a warning."""
    pools = design_for(scenario)

    def one(trial: int) -> tuple[Floats, Ints, bool]:
        rng = np.random.default_rng([seed, trial])
        readings = scenario.simulate(pools, truth := scenario.truth(rng), rng)
        found = pooledcli.decode(pools, readings, readout=scenario.readout)
        return found.probabilities[:, 1], truth, bool(found.warnings)

    chances, truth, warned = map(np.array, zip(*each_trial(one, instances), strict=True))
    return chances, truth, warned


def foreign(names: Iterable[str] = SCENARIOS, instances: int = _INSTANCES) -> Iterator[Figure]:
    """Instances are added until so many have had no warning."""
    for name in names:
        chances, truth, warned = run(SCENARIOS[name], instances)
        for extra in range(1, 6):
            if lacking := max(instances - int(np.sum(warned == 0)), 0):
                more = run(SCENARIOS[name], lacking + 2, SEED + extra)
                pairs = zip((chances, truth, warned), more, strict=True)
                chances, truth, warned = map(np.concatenate, pairs)
        silent, positive = chances[warned == 0], truth[warned == 0] > 0
        found = f"{np.mean(silent[positive] > 0.5):.1%} are called"
        detail = f"of {positive.sum()}; {found}; {warned.sum()} of {len(warned)} runs warn"
        yield Figure(f"{name}: cleared", np.mean(silent[positive] <= 1 - _SURE), detail, most=0.02)
        sure = positive[silent >= _SURE]
        yield Figure(
            f"{name}: false", np.sum(~sure) / max(len(sure), 1), f"of {len(sure)}", most=0.02
        )


def own(instances: int = 100) -> Iterator[Figure]:
    pools = pooledcli.design(_ITEMS, _POOLS, kind="regular", max_pools_per_item=_WEIGHT)
    for readout in OWN:

        def warns(trial: int, readout: Any = readout) -> bool:
            prior = {"pi": (1 + trial % 4) / _ITEMS, "prior": "exactly"}
            results, _ = pooledcli.simulate(pools, readout=readout, seed=trial, **prior)  # type: ignore[arg-type]
            return bool(pooledcli.decode(pools, results, readout=readout["kind"]).warnings)

        share = float(np.mean(each_trial(warns, instances)))
        yield Figure(f"Warnings on its own {readout}", share, f"{instances} instances", most=0.02)


def figures() -> Iterator[Figure]:
    yield from foreign()
    yield from own()
