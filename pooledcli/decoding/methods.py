"""Choosing the method of inference that suits a design and its read-out."""

from dataclasses import replace
from functools import partial

import numpy as np

from pooledcli.decoding import assays, counting, structure
from pooledcli.decoding.inference import Inference, Method
from pooledcli.decoding.small_pools import with_small_pools
from pooledcli.estimators import beliefs, ep
from pooledcli.model.evidence import Evidence

AMP_POOLS = 50  # With fewer, AMP is too sure of itself.
_SAMPLED_ONES = 200_000  # Of a design. With more, sampling is too slow.
_SAMPLED_WEIGHT, _SAMPLED_ITEMS = 12, 60  # Noisy counts are sampled up to either,
_SAMPLED_DENSE_ITEMS = 300  # and reads on a dense design up to so many items.
_SAMPLING = Method("posterior sampling", assays.by_sampling)
_THIN = 0.15  # In a band of lower density, belief propagation solves what AMP just misses.
_BELIEFS = Method("belief propagation", counting.by_beliefs)
_ROUGH = (
    "the design is too large for expectation or belief propagation, and AMP's probabilities are "
    "not to be trusted on a structured one."
)


def choose(evidence: Evidence) -> Method:
    return _for_counts(evidence) if evidence.readout.counts else _for_other_readouts(evidence)


def _for_other_readouts(evidence: Evidence) -> Method:
    few_ones = evidence.sizes.sum() <= _SAMPLED_ONES
    if evidence.readout.counting and not (few_ones and evidence.p <= _SAMPLED_DENSE_ITEMS):
        large = structure.large_pools(evidence)
        if large.sum() >= AMP_POOLS and structure.is_white(evidence.only(large)):
            return Method("AMP", partial(with_small_pools, assays.by_amp, large), dense=True)
    if few_ones or evidence.readout.assay or not beliefs.affordable(evidence):
        return _SAMPLING
    return Method("belief propagation", assays.by_beliefs)


def _for_counts(evidence: Evidence) -> Method:
    thin = evidence.weights.mean() <= _SAMPLED_WEIGHT or evidence.p <= _SAMPLED_ITEMS
    noisy = evidence.prior.qgt and evidence.exact_range is None
    if noisy and thin and evidence.sizes.sum() <= _SAMPLED_ONES:
        return _SAMPLING
    large = structure.large_pools(evidence)
    white = large if not evidence.blocks and structure.is_white(evidence.only(large)) else None
    if white is not None and white.sum() >= AMP_POOLS:
        return Method("AMP", partial(with_small_pools, counting.by_amp, white), True, white)
    if white is None and (blocks := structure.dense_band(evidence, large)):
        name = f"coupled AMP (ω = {blocks.band.omega}, Λ = {blocks.band.blocks})"
        infer = partial(with_small_pools, counting.by_coupled_amp, blocks.of_pool >= 0)
        share = evidence.weights.mean() / evidence.n * blocks.band.rows / blocks.band.omega
        second = _BELIEFS if share < _THIN and beliefs.affordable(evidence) else None
        return Method(name, lambda given: infer(replace(given, blocks=blocks)), True, second=second)
    if ep.affordable(evidence):
        return Method("expectation propagation", counting.by_ep, white is not None, white)
    if beliefs.affordable(evidence):
        return _BELIEFS
    return Method("AMP", _by_amp_for_want_of_better)


def _by_amp_for_want_of_better(evidence: Evidence) -> Inference:
    large = structure.large_pools(evidence)
    inferred = with_small_pools(counting.by_amp, large if np.any(large) else ~large, evidence)
    return replace(inferred, warnings=(_ROUGH,))
