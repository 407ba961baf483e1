"""How good an estimate is. docs/outputs.md defines each metric."""

from collections.abc import Sequence

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.model.priors.base import Categorical

METRICS = ("overlap", "overlap_hard", "correlation", "mse", "error_rate", "exact")
RATES = ("fpr", "fnr")
NAMES = {
    "overlap": "squared overlap",
    "overlap_hard": "squared overlap of the calls",
    "correlation": "correlation",
    "mse": "mean squared error",
    "error_rate": "share of items called wrongly",
    "exact": "share of trials recovered exactly",
    "fpr": "false positive rate",
    "fnr": "false negative rate",
}


def rate_name(rate: str, threshold: float) -> str:
    return f"{rate}@{threshold:g}"


def score(
    probabilities: Floats,
    labels: Ints,
    prior: Categorical,
    thresholds: Sequence[float] = (),
    calls: Ints | None = None,
) -> dict[str, float]:
    """All metrics of a soft estimate (p, L), given the true categories (p,)."""
    calls = probabilities.argmax(axis=1) if calls is None else calls
    truth, soft = prior.observed.take(labels, axis=0), probabilities @ prior.observed
    wrong = np.count_nonzero(calls != labels)
    metrics = {
        "overlap": _overlap(soft, truth, right=wrong == 0),
        "overlap_hard": _overlap(prior.observed.take(calls, axis=0), truth, right=wrong == 0),
        "correlation": np.vdot(soft, truth) / len(labels),
        "mse": np.vdot(soft - truth, soft - truth) / len(labels),
        "error_rate": wrong / len(labels),
        "exact": wrong == 0,
    }
    if thresholds:
        healthy, defective = probabilities[labels == 0, 1], probabilities[labels == 1, 1]
        for zeta in thresholds:
            metrics[rate_name("fpr", zeta)] = np.sum(healthy > zeta) / max(len(healthy), 1)
            metrics[rate_name("fnr", zeta)] = np.sum(defective <= zeta) / max(len(defective), 1)
    return {name: float(value) for name, value in metrics.items()}


def _overlap(estimate: Floats, truth: Floats, *, right: bool) -> float:
    """If either side is all zero, it is 1 when every call is `right`, or else 0."""
    norms = np.vdot(estimate, estimate) * np.vdot(truth, truth)
    return float(min(np.vdot(estimate, truth) ** 2 / norms, 1.0) if norms > 0 else right)
