"""One item seen through Gaussian noise of a given precision: AMP's view of it in the limit."""

import math
from collections.abc import Sequence

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.metrics import rate_name
from pooledcli.model.priors.shares import Prior
from pooledcli.theory.quadrature import Rule


def _posteriors(prior: Prior, precision: Floats, rule: Rule) -> tuple[Floats, Floats]:
    """The posterior (..., L m, L) at each true category and node, and the weight (L m,) of each."""
    values, axes = np.linalg.eigh(precision)
    root = (axes * np.sqrt(np.maximum(values, 0))[..., None, :]) @ axes.mT
    field = (prior.points @ precision)[..., None, :] + (rule.nodes @ root)[..., None, :, :]
    rows = field.reshape(*root.shape[:-2], -1, root.shape[-1])
    posterior = prior.posterior(rows, precision[..., None, :, :])
    return posterior, np.outer(prior.pi, rule.weights).ravel()


def error_covariance(prior: Prior, precision: Floats, rule: Rule) -> Floats:
    """The expected posterior covariance (..., d, d), for each `precision` (..., d, d)."""
    posterior, weights = _posteriors(prior, precision, rule)
    # As a Laplacian of the pairwise confusions, nothing cancels near exact recovery.
    same = np.eye(prior.L)
    confusion = (posterior.mT * weights) @ posterior * (1 - same)
    return prior.points.T @ (same * confusion.sum(axis=-1)[..., None] - confusion) @ prior.points


def information(prior: Prior, precision: Floats, rule: Rule) -> float:
    """The mutual information between an item and what is seen of it, in nats."""
    posterior, weights = _posteriors(prior, precision, rule)
    return float(weights @ np.sum(posterior * np.log(posterior), axis=1) - prior.pi @ prior.log_pi)


def soft_metrics(prior: Prior, mse: float) -> dict[str, float]:
    """For a posterior mean, the correlation with the truth equals its own squared norm."""
    power = prior.pi[1] if prior.qgt else 1.0
    return {"overlap": 1 - mse / power, "correlation": power - mse, "mse": mse}


def hard_metrics(
    prior: Prior, precision: Floats, rule: Rule, thresholds: Sequence[float]
) -> dict[str, float]:
    """The metrics of the calls, that are linear in them: average these, then `hard_overlap`."""
    if prior.L > 2:
        posterior, weights = _posteriors(prior, precision, rule)
        return {"error_rate": float(weights @ (1 - posterior.max(axis=1)))}
    fpr, fnr = _rates(prior, precision, 0.5)
    metrics = {"error_rate": prior.pi[0] * fpr + prior.pi[1] * fnr, "missed": prior.pi[1] * fnr}
    for zeta in thresholds:
        rates = _rates(prior, precision, zeta)
        metrics[rate_name("fpr", zeta)], metrics[rate_name("fnr", zeta)] = rates
    return metrics


def hard_overlap(prior: Prior, error_rate: float, missed: float) -> float:
    """`missed` is the share of all items that are defective and not called so."""
    if not prior.qgt:
        return (1 - error_rate) ** 2
    found = prior.pi[1] - missed
    called = found + error_rate - missed
    return min(found**2 / (prior.pi[1] * called), 1.0) if called > 1e-12 else 0.0


def _rates(prior: Prior, precision: Floats, zeta: float) -> tuple[float, float]:
    """FPR and FNR in closed form (Section 5.1): the log-likelihood ratio is N(±s²/2, s²)."""
    if zeta in (0, 1):
        return 1 - zeta, zeta
    gap = prior.points[1] - prior.points[0]
    s = math.sqrt(max(gap @ precision @ gap, 1e-300))
    cut = math.log(zeta / (1 - zeta) * prior.pi[0] / prior.pi[1])
    return _tail(cut / s + s / 2), _tail(s / 2 - cut / s)


def _tail(x: float) -> float:
    return math.erfc(x / math.sqrt(2)) / 2
