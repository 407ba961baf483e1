"""Readings that no calls reproduce exactly: noisy ones, and exact ones with slips."""

from dataclasses import replace

import numpy as np

from pooledcli.common.arrays import Bools, Floats
from pooledcli.decoding import fit, methods, retests, solutions
from pooledcli.decoding.inference import Inference, Method
from pooledcli.decoding.result import Decoding
from pooledcli.model.evidence import Evidence

_MOST_LEFT_OUT = 0.15
_NOISY_FROM = 0.5  # The deviation at which many whole counts are off, and not just a few.


def estimate(evidence: Evidence, method: Method) -> Decoding:
    """The most probable category of each item, without the pools that are far off."""
    inferred = method.infer(evidence)
    if inferred.sample and not evidence.readout.counts:  # Its model allows for wrong pools.
        suspects = np.flatnonzero(inferred.sample.outliers > 0.5).tolist()
        found = _checked(evidence, method, inferred)
    else:
        suspects = np.flatnonzero(_far_off(evidence, inferred.probabilities)).tolist()
        found = (suspects and _without(evidence, suspects)) or _checked(evidence, method, inferred)
    if len(suspects) > max(_MOST_LEFT_OUT * evidence.n, 2):
        found = fit.unexplained(found, f"{len(suspects)} of {evidence.n} pools are far off")
    return replace(found, suspect_pools=tuple(suspects))


def few_slips(evidence: Evidence, method: Method, probabilities: Floats) -> Decoding | None:
    """A wrong call misses most pools of its item. Far fewer misses are wrong readings."""
    few = 0.1 * np.quantile(evidence.weights, 0.001)
    far = _far_off(evidence, probabilities)
    if 0 < far.sum() <= few:
        others = evidence.only(~far).as_exact()
        probabilities = methods.choose(others).infer(others).probabilities
    missed = evidence.missed(probabilities.argmax(axis=1))
    if not 0 < missed.sum() <= few:
        return None
    variance = float(np.mean(_misfit(evidence, probabilities) ** 2))
    found = _as_decoding(evidence, method, Inference(probabilities, variance))
    suspects = tuple(np.flatnonzero(missed).tolist())
    return replace(found, verdict="inconsistent", suspect_pools=suspects)


def explain_misfit(evidence: Evidence, method: Method, story: str, seconds: float) -> Decoding:
    """It is proved that nothing fits. The calls come from the pools that are not suspect."""
    lenient = replace(evidence, readout=evidence.readout.untold())
    found = _as_decoding(evidence, method, method.infer(lenient))
    may_be_noisy = evidence.readout == lenient.readout
    if method.dense and may_be_noisy and found.noise_sd > _NOISY_FROM:
        return fit.checked(lenient, found)
    worst = np.argsort(-_misfit(evidence, found.probabilities))[:3].tolist()
    suspects = solutions.program(evidence, seconds).mistyped() or worst
    if len(suspects) < evidence.n / 5 and (mended := _without(lenient, suspects)):
        found = replace(mended, noise_sd=found.noise_sd)
    else:
        found = fit.unexplained(
            found, "no calls fit them, and too many pools could be the wrong ones"
        )
    return replace(found, verdict="inconsistent", method=story, suspect_pools=tuple(suspects))


def _without(evidence: Evidence, pools: list[int]) -> Decoding | None:
    others = evidence.without(pools)
    if not others.sizes.any():
        return None
    method = methods.choose(others)
    return _checked(others, method, method.infer(others))


def _checked(evidence: Evidence, method: Method, inferred: Inference) -> Decoding:
    return fit.checked(evidence, _as_decoding(evidence, method, inferred))


def _as_decoding(evidence: Evidence, method: Method, inferred: Inference) -> Decoding:
    probabilities, sample, shares = inferred.probabilities, inferred.sample, evidence.prior.pi
    disputed = np.flatnonzero(sample.disputed).tolist() if sample else []
    if not (evidence.prior_given or evidence.readout.counts):
        positive = (float(probabilities[:, 1].sum()) + 0.5) / (evidence.p + 1)
        shares = (1 - positive, positive)
    return Decoding(
        "estimate",
        method.name,
        probabilities.argmax(axis=1),
        probabilities,
        ("estimated",) * evidence.p,
        shares,
        noise_sd=float(f"{inferred.variance**0.5:.12g}"),
        retest=tuple(sorted({*retests.unsettled(probabilities), *disputed})),
        warnings=inferred.warnings,
        learnt=sample.learnt if sample and not evidence.readout.counts else {},
        amounts=_amounts(sample.draws) if sample and evidence.readout.assay else None,
        fitted=sample.fitted if sample and evidence.readout.assay else None,
    )


def _amounts(draws: Floats) -> Floats:
    """Each item's amount if it has any, with a 95% interval. NaN for one that hardly ever has."""
    amounts = np.full((draws.shape[1], 3), np.nan)
    for item in np.flatnonzero((draws > 0).mean(axis=0) >= 1 - retests.SETTLED).tolist():
        own = draws[:, item]
        amounts[item] = np.quantile(own[own > 0], [0.5, 0.025, 0.975])
    return amounts


def _misfit(evidence: Evidence, probabilities: Floats) -> Floats:
    """For each pool, by how many items its reading is off."""
    held = evidence.expected(probabilities)
    least, most = evidence.exact_range or (evidence.readings, evidence.readings)
    return np.abs(held - np.clip(held, least, most)).max(axis=1)


def _far_off(evidence: Evidence, probabilities: Floats) -> Bools:
    """The counts that are off by far more than the others: five standard deviations."""
    if not evidence.readout.counts:
        return np.zeros(evidence.n, bool)
    misfit = _misfit(evidence, probabilities)
    return misfit > max(3 * float(np.quantile(misfit, 0.9)), 2.5)
