"""Choosing the method that suits a design, and getting probabilities from it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.estimators import amp, coupled, search
from pooledcli.estimators.base import Context
from pooledcli.lab.decoding import propagation, structure
from pooledcli.lab.decoding.evidence import Evidence
from pooledcli.model.designs import Coupled
from pooledcli.model.outputs import GaussianOutput
from pooledcli.model.problem import Model

log = logging.getLogger("pooledcli")

AMP_POOLS = 50  # With fewer, AMP is too sure of itself.
_SEARCH_WORK = 1.3e9  # Iterations times n·p·(L-1): a few seconds.


@dataclass(frozen=True)
class Method:
    """`infer` takes the variance of the noise, or None, and gives probabilities (p, L) with it."""

    name: str
    infer: Callable[[float | None], tuple[Floats, float]]
    dense: bool
    white: Evidence | None = None  # The pools that the search may use.


def choose(evidence: Evidence) -> Method:
    mixed = structure.mixed_pools(evidence)
    idle = np.isin(evidence.sizes, (0, evidence.design.shape[1]))
    core = evidence.only(mixed)
    white = core if structure.is_white(core) else None
    banded = None if white or not mixed.any() else structure.find_band(core)
    suits_amp = banded or (white and len(core.design) >= AMP_POOLS)
    if not (suits_amp and (mixed | idle).all()) and propagation.affordable(evidence):
        infer = partial(propagation.propagate, evidence)
        return Method("expectation propagation", infer, bool(white or banded), white)
    if banded:
        band = banded.matrix.band
        name = f"coupled AMP (ω = {band.omega}, Λ = {band.blocks})"
        return Method(name, partial(_coupled_amp, core, banded), True)
    if not white:
        log.warning(
            "the design is too large for expectation propagation, and AMP's probabilities are "
            "rough on a sparse or structured one."
        )
        core = evidence.only(~idle) if not idle.all() else evidence
    return Method("AMP", partial(_amp, core), bool(white), white)


def search_on(white: Evidence, fits: Callable[[Ints], bool]) -> Ints | None:
    """What `amp-search` does, with a budget that shrinks as the design grows."""
    (n, p), prior = white.design.shape, white.prior
    budget = min(search.BUDGET, int(_SEARCH_WORK / (n * p * (prior.L - 1))))
    density = white.sizes.mean() / p
    if budget < search.LIFETIME or search.surplus(prior, n, p, density * (1 - density)) < 0:
        return None
    design, rng = white.design.astype(float), np.random.default_rng(0)
    return search.search(design, white.counts, prior, fits, budget, rng)[0]


def _amp(evidence: Evidence, noise: float | None) -> tuple[Floats, float]:
    design, prior = structure.centred(evidence), evidence.prior
    output = design.confine(GaussianOutput((noise or 0.0) * float(np.mean(design.weight**2))))
    steps = amp.iterate(design, design.counts(evidence.counts @ prior.basis), prior, output)
    start = prior.uninformed(design.shape[1])
    found = amp.converge(steps, start, Context(np.random.default_rng(0))).probabilities
    density = evidence.sizes.mean() / design.shape[1]
    return found, _noise(evidence, found, density) if noise is None else noise


def _coupled_amp(
    evidence: Evidence, banded: structure.Banded, noise: float | None
) -> tuple[Floats, float]:
    prior, band, alpha = evidence.prior, banded.matrix.band, banded.alpha
    counts = evidence.counts[banded.pools] @ prior.basis
    steps = coupled.iterate(banded.matrix, counts, prior, alpha * (1 - alpha), noise or 0.0)
    limit = Model(prior, design=Coupled(alpha, band.omega, band.blocks)).usual_iterations
    context = Context(np.random.default_rng(0), limit)
    found = amp.converge(steps, prior.uninformed(len(banded.items)), context).probabilities
    found = found[np.argsort(banded.items)]
    return found, _noise(evidence, found, alpha) if noise is None else noise


def _noise(evidence: Evidence, probabilities: Floats, alpha: float) -> float:
    """At AMP's fixed point, noise of variance s leaves a misfit of variance s² / (s + doubt).

    The pools with the least doubt show it best. Noise that doubt would hide is given as zero.
    """
    prior, d = evidence.prior, evidence.prior.L - 1
    mean = probabilities @ prior.points
    variances = probabilities @ np.sum(prior.points**2, axis=1) - np.sum(mean**2, axis=1)
    doubts = (1 - alpha) * np.maximum(evidence.matrix.forward(variances[:, None])[:, 0], 0) / d
    misses = (evidence.counts - evidence.expected(probabilities)) @ prior.basis
    clear = doubts <= 1.5 * np.quantile(doubts, 0.1) + 0.1 * misses.var()
    doubt, misfit = doubts[clear].mean(), misses[clear].var(axis=0).mean()
    variance = float(misfit + np.sqrt(misfit**2 + 4 * misfit * doubt)) / 2
    return variance if variance > 2 * doubt * np.sqrt(2 / clear.sum()) else 0.0
