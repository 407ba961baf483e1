"""`decode` on screens of effects, beside a lasso, and on households, with and without groups.

The simulators share no code with the models.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.linear_model import LassoCV

import pooledcli
from benchmarks.cases import SEED, each_trial
from benchmarks.measure import Figure
from pooledcli.common.arrays import Bools, Floats, Ints

_SCREENS, _HITS, _NOISE = 30, 10, 0.2
_TOWNS, _HOUSEHOLDS = 100, 100


def figures() -> Iterator[Figure]:
    yield from effects("four pools an item", _regular(400, 80, 4))
    yield from effects("half of the items in a pool", pooledcli.design(400, 80))
    yield from households("binary", 50)
    yield from households("ct", 40)


def _regular(items: int, tests: int, weight: int) -> Ints:
    return pooledcli.design(items, tests, kind="regular", max_pools_per_item=weight)


def effects(name: str, pools: Ints) -> Iterator[Figure]:
    """The lasso gets the one cutoff that is best over all screens, which takes the truth."""

    def one(trial: int) -> tuple[Bools, int, Floats]:
        rng = np.random.default_rng([SEED, trial])
        truth = rng.permutation(pools.shape[1]) < _HITS
        sizes = rng.choice([-1, 1], len(truth)) * rng.uniform(0.5, 2, len(truth))
        readings = 3 + pools @ (truth * sizes) + rng.normal(0, _NOISE, len(pools))
        ours = np.sum(pooledcli.decode(pools, readings, readout="effect").calls != truth)
        return truth, int(ours), np.abs(LassoCV(cv=5, max_iter=5_000).fit(pools, readings).coef_)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        truth, ours, sizes = map(np.array, zip(*each_trial(one, _SCREENS), strict=True))
    theirs = min(int(np.sum((sizes > cutoff) != truth)) for cutoff in np.unique(sizes))
    detail = f"{ours.sum()} to {theirs}, in {_SCREENS} screens"
    yield Figure(
        f"Wrong calls to the lasso's, {name}", ours.sum() / max(theirs, 1), detail, most=0.999
    )


def households(readout: str, tests: int) -> Iterator[Figure]:
    """Of one to six people. One in 25 has a case, who infects each other member with chance 0.6."""

    def one(trial: int) -> list[int]:
        rng = np.random.default_rng([SEED, trial])
        homes = rng.permutation(np.arange(_HOUSEHOLDS).repeat(rng.integers(1, 7, _HOUSEHOLDS)))
        sick = rng.random(len(homes)) < 0.6
        sick[np.unique(homes, return_index=True)[1]] = True
        truth = sick & (rng.random(_HOUSEHOLDS) < 0.04)[homes]
        pools = _regular(len(homes), tests, 3)
        loads = pools @ (truth * 2 ** rng.uniform(0, 10, len(truth)))
        readings = rng.random(tests) < np.where(loads > 0, 0.99, 0.01)
        if readout == "ct":
            readings = (33 - np.log2(loads + 1e-9) + rng.normal(0, 0.4, tests)) * (loads > 0)
        told = (pooledcli.decode(pools, readings, readout=readout, groups=g) for g in (homes, None))
        return [int(np.sum(found.calls != truth)) for found in told]

    grouped, ignored = np.sum(each_trial(one, _TOWNS if readout == "binary" else 20), axis=0)
    detail = f"{grouped} to {ignored}"
    yield Figure(
        f"Wrong calls with groups to without, {readout}", grouped / ignored, detail, most=2 / 3
    )
