"""The methods of inference for counts. Each learns the noise if the read-out leaves it open."""

from dataclasses import replace

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.decoding import structure
from pooledcli.decoding.inference import Inference
from pooledcli.estimators import ep
from pooledcli.estimators.amp import coupled
from pooledcli.estimators.amp.iteration import converge, iterate
from pooledcli.estimators.beliefs import Beliefs
from pooledcli.model.band import FLAT
from pooledcli.model.evidence import Evidence
from pooledcli.model.outputs import GaussianOutput
from pooledcli.model.readouts.gaussian import counts_with

_ROUNDS, _SWEEPS = 60, 10  # Of belief propagation. The noise is learnt anew after each round.
_LEAST_VARIANCE = 0.02


def by_amp(evidence: Evidence) -> Inference:
    design, prior = structure.centred(evidence), evidence.prior
    noise = (evidence.variance or 0.0) * float(np.mean(design.weight**2))
    counts = design.counts(evidence.readings @ prior.basis)
    steps = iterate(design, counts, prior, design.confine(GaussianOutput(noise)))
    found = converge(steps, prior.uninformed(evidence.p), FLAT.usual_iterations).probabilities
    return _with_noise(evidence, found, evidence.sizes.mean() / evidence.p)


def by_coupled_amp(evidence: Evidence) -> Inference:
    banded = structure.arrange(evidence)
    prior, counts = evidence.prior.only(banded.items), evidence.readings[banded.pools]
    steps = coupled.iterate(
        banded.matrix, counts @ prior.basis, prior, banded.alpha, evidence.variance or 0.0
    )
    found = converge(steps, prior.uninformed(evidence.p), banded.matrix.band.usual_iterations)
    return _with_noise(evidence, found.probabilities[np.argsort(banded.items)], banded.alpha)


def by_ep(evidence: Evidence) -> Inference:
    probabilities, variance = ep.propagate(evidence)
    if evidence.variance is None and evidence.exact_range and variance:
        doubt = _doubts(evidence, probabilities, evidence.sizes.mean() / evidence.p).mean()
        if variance < _hidden(
            evidence, doubt, evidence.n
        ):  # Whole numbers, and no sign that they are noisy.
            probabilities, variance = ep.propagate(evidence.as_exact())
    return Inference(probabilities, variance if evidence.variance is None else evidence.variance)


def by_beliefs(evidence: Evidence) -> Inference:
    state, log_prior = Beliefs(evidence), evidence.prior.log_chances(evidence.p)
    variance = 1.0 if evidence.variance is None else evidence.variance
    for _ in range(_ROUNDS):
        state.assume(counts_with(variance**0.5, evidence.p))
        probabilities, assumed = state.settle(log_prior, _SWEEPS), variance
        if evidence.variance is None:  # MacKay's fixed point for the likelihood.
            misfit = np.mean((evidence.readings - evidence.expected(probabilities)) ** 2)
            doubt = _doubts(evidence, probabilities, 0.0).mean()
            variance = max(float(misfit * (variance + doubt) / variance), _LEAST_VARIANCE)
        if state.at_rest and abs(variance - assumed) <= 0.01 * variance:
            break
    learnt_none = evidence.variance is None and variance <= _LEAST_VARIANCE
    return Inference(probabilities, 0.0 if learnt_none else variance)


def _with_noise(evidence: Evidence, probabilities: Floats, alpha: float) -> Inference:
    """At AMP's fixed point, noise of variance s leaves a misfit of variance s² / (s + doubt).

    The pools with the least doubt show it best. Noise that doubt would hide is given as zero.
    """
    if evidence.variance is not None:
        return Inference(probabilities, evidence.variance)
    doubts = _doubts(evidence, probabilities, alpha)
    misses = (evidence.readings - evidence.expected(probabilities)) @ evidence.prior.basis
    clear = doubts <= 1.5 * np.quantile(doubts, 0.1) + 0.1 * misses.var()
    doubt, misfit = doubts[clear].mean(), misses[clear].var(axis=0).mean()
    variance = float(misfit + np.sqrt(misfit**2 + 4 * misfit * doubt)) / 2
    found = Inference(probabilities, variance, _hidden(evidence, doubt, clear.sum()))
    return found if variance > found.hidden else replace(found, variance=0.0)


def _doubts(evidence: Evidence, probabilities: Floats, alpha: float) -> Floats:
    """The variance that the doubt about its items leaves in each pool's centred count."""
    points = evidence.prior.points
    mean = probabilities @ points
    variances = probabilities @ np.sum(points**2, axis=1) - np.sum(mean**2, axis=1)
    sums = np.maximum(evidence.pools.forward(variances[:, None])[:, 0], 0)
    return (1 - alpha) * sums / points.shape[1]


def _hidden(evidence: Evidence, doubt: float, pools: int) -> float:
    """Two standard errors of a variance of `doubt` that so many pools measure.

    Whole numbers are seldom noisy, and an unsettled estimate misfits too. They must show more.
    """
    standard_errors = float(2 * doubt * np.sqrt(2 / pools))
    return max(standard_errors, float(doubt)) if evidence.exact_range else standard_errors
