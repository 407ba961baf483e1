"""ELISpot counts from golfy's simulator, on golfy's designs: its decoders, a lasso, and ours.

golfy's pin on NumPy is too low for ours, so `make bench` installs it without its dependencies.
"""

import io
import random
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

import golfy
import numpy as np
from sklearn.linear_model import LassoCV

import pooledcli
from benchmarks.cases import SEED
from benchmarks.measure import Figure

_TRIALS = 30
_CUTOFF = 35  # Halfway from the simulator's most active other peptide to its weakest hit.
_CASES = ((100, 5, 3, 5), (200, 10, 3, 8), (400, 16, 4, 8))  # Peptides, a pool's, repeats, hits.


def figures(seed: int = SEED) -> Iterator[Figure]:
    total = Counter[str]()
    for peptides, size, repeats, hits in _CASES:
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002  golfy draws from the global generators.
        design = golfy.init(peptides, size, repeats, allow_extra_pools=False, verbose=False)
        wrong = Counter[str]()
        for _ in range(_TRIALS):
            counts, truth = golfy.simulate_elispot_counts(design, num_hits=hits)
            wrong.update({name: len(found ^ set(truth)) for name, found in _calls(design, counts)})
        total.update(wrong)
        detail = ", ".join(f"{name} {count}" for name, count in wrong.items())
        yield Figure(f"{hits} hits in {peptides} peptides: wrong calls", wrong["pooled"], detail)
    ours = total.pop("pooled")
    for name, count in total.items():
        yield Figure(
            f"Our wrong calls to those of {name}", ours / count, f"{ours} to {count}", most=0.999
        )


def _calls(design: Any, counts: Any) -> Iterator[tuple[str, set[int]]]:
    """The rivals are told the cutoff. pooled is not."""
    wells = [(repeat, pool) for repeat in counts for pool in counts[repeat]]
    spots = np.array([counts[repeat][pool] for repeat, pool in wells], float)
    pools = np.zeros((len(wells), design.num_peptides), int)
    for row, (repeat, pool) in zip(pools, wells, strict=True):
        row[list(design.assignments[repeat][pool])] = 1
    yield "pooled", set(np.flatnonzero(pooledcli.decode(pools, spots, readout="amount").calls))
    with redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {
            f"golfy's {method}": golfy.deconvolve(
                design, counts, method, _CUTOFF
            ).high_confidence_hits
            for method in ("lasso", "ridge", "em")
        }
        lasso = LassoCV(positive=True, cv=5).fit(pools, spots)
    yield from found.items()
    yield "lasso", set(np.flatnonzero(lasso.coef_ > _CUTOFF))
