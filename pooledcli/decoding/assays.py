"""The methods of inference for read-outs other than counts."""

from dataclasses import replace

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.decoding import structure
from pooledcli.decoding.inference import Inference
from pooledcli.estimators.amp import weighted
from pooledcli.estimators.amp.iteration import converge
from pooledcli.estimators.beliefs import Beliefs
from pooledcli.estimators.posterior.estimator import sample
from pooledcli.model.band import FLAT
from pooledcli.model.evidence import Evidence
from pooledcli.model.priors.shares import Prior

_ROUNDS = 6  # After each, the prior and the read-out's parameters are learnt anew.


def by_sampling(evidence: Evidence) -> Inference:
    found, warnings = sample(evidence, np.random.default_rng(0)), []
    if disputed := int(found.disputed.sum()):
        warnings.append(
            f"the sampler has not converged: its chains disagree on {disputed} item(s), whose "
            "probabilities are rough. They are on the list to retest."
        )
    variance = evidence.p * found.learnt.get("sigma", 0.0) ** 2
    return Inference(found.probabilities, variance, warnings=tuple(warnings), sample=found)


def by_beliefs(evidence: Evidence) -> Inference:
    state = Beliefs(evidence)
    for _ in range(_ROUNDS):
        probabilities = state.settle(evidence.prior.log_chances(evidence.p), 50)
        evidence = _with_learnt_prior(evidence, probabilities)
        state.assume(
            evidence.readout.fitted_to(
                evidence.readings, evidence.expected(probabilities), evidence.sizes, evidence.p
            )
        )
    return Inference(probabilities)


def by_amp(evidence: Evidence) -> Inference:
    """Sequencing error raises all readings alike, so the prior is learnt from their differences."""
    design = structure.centred(evidence)
    for _ in range(1 if evidence.prior_given else _ROUNDS // 2):
        start = evidence.prior.uninformed(evidence.p)
        probabilities = converge(
            weighted.steps(evidence, design), start, FLAT.usual_iterations
        ).probabilities
        evidence = _with_learnt_prior(evidence, probabilities)
    return Inference(probabilities)


def _with_learnt_prior(evidence: Evidence, probabilities: Floats) -> Evidence:
    if evidence.prior_given or not evidence.prior.alike:
        return evidence
    share = (probabilities[:, 1].sum() + 0.5) / (evidence.p + 1)
    return replace(evidence, prior=Prior.defective(float(share)))
