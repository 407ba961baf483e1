"""Whether the model explains the readings. If it does not, no call is confident."""

from dataclasses import replace

import numpy as np

from pooledcli.decoding.result import Decoding
from pooledcli.estimators.posterior.amounts import NOISIEST
from pooledcli.model.evidence import Evidence

_UNLIKELY = 1e-6  # The chance of a misfit below which the stated noise cannot be the cause.


def checked(evidence: Evidence, found: Decoding) -> Decoding:
    reason = (_misfit_of_counts if evidence.readout.counts else _misfit_of_others)(evidence, found)
    return unexplained(found, reason) if reason else found


def unexplained(found: Decoding, reason: str) -> Decoding:
    """The calls stay, as guesses, but all categories are as likely."""
    p, L = found.probabilities.shape
    warning = f"the model cannot explain these readings: {reason}."
    return replace(
        found,
        verdict="inconsistent",
        probabilities=np.full((p, L), 1 / L),
        status=("unexplained",) * p,
        retest=(),
        amounts=None,
        warnings=(*found.warnings, warning) if found.explained else found.warnings,
    )


def _misfit_of_others(evidence: Evidence, found: Decoding) -> str | None:
    if (assay := evidence.readout.assay) is None:
        return None
    noise = assay.model_copy(update=found.learnt).noise or 0.0
    if assay.noise is None and noise > 0.8 * NOISIEST:
        return f"pools that hold the same would differ {np.exp(noise):.1f}-fold. Check their labels"
    return None


def _misfit_of_counts(evidence: Evidence, found: Decoding) -> str | None:
    from scipy.special import chdtri

    probabilities, given = found.probabilities, evidence.variance is not None
    misses = evidence.readings - evidence.expected(probabilities)
    doubts = evidence.expected(probabilities * (1 - probabilities))
    # The fit has absorbed some of the noise and all of the doubt, so this errs on the safe side.
    scaled = misses / np.sqrt(found.noise_sd**2 + doubts + 0.1)
    size = float(np.median(evidence.sizes))
    if not given and found.noise_sd > max(size / 2, 1):
        return (
            f"they would need a noise of {found.noise_sd:.2g}, in pools of {size:g} items. If they "
            "are no counts, give --readout"
        )
    if np.sum(scaled**2) > 1.5 * chdtri(scaled.size, _UNLIKELY):
        allowed = "--noise-sd" if given else "any even noise"
        return (
            f"they miss their fit by {np.sqrt(np.mean(misses**2)):.2g}, more than {allowed} allows"
        )
    # All pools share the doubt about the totals, so that does not average out.
    leeway = 6 * np.sqrt(found.noise_sd**2 / evidence.n + doubts.mean(axis=0)) + 0.3
    if (np.abs(misses.mean(axis=0)) > leeway).any():
        return f"they are off by {misses.mean(axis=0)[0]:+.2g} on average, as with a background"
    return None
