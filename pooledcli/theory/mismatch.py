"""State evolution of an AMP that assumes another prior or noise than the true one.

Such an AMP misjudges its own errors. So the recursion carries two covariances, the errors that AMP
makes and those that it believes it makes, and an item's field has a scatter apart from its weight.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.assumption import Assumption
from pooledcli.model.outputs import LEAST_VARIANCE, GaussianOutput, IntervalOutput, Output
from pooledcli.model.priors.base import Categorical
from pooledcli.model.problem import Model
from pooledcli.theory import item_errors, quadrature
from pooledcli.theory.quadrature import Rule
from pooledcli.theory.state_evolution import TOLERANCE, Prediction

# How many times more a field scatters than AMP believes. The more, the steeper is its denoiser.
_NEEDS_FINE_RULE = 2.0
_STEP_FUNCTION = 200.0  # Too few items lie on its slope to give AMP its Onsager term.
_FEW_ERRORS = 0.01  # The share of wrong calls below which that term hardly matters.
_DOUBT = (
    "the assumed noise is so far below the true one that AMP's denoiser is a step function. The "
    "theory does not cover that, and AMP may do far worse than predicted."
)


class View(NamedTuple):
    """An item x is seen as a field of mean `precision` @ x and covariance `scatter`."""

    precision: Floats  # (..., d, d)
    scatter: Floats

    def overconfident(self, times: float) -> bool:
        return bool(np.trace(self.scatter) > times * np.trace(self.precision))


class Errors(NamedTuple):
    """Of the denoiser's mean, for one block of items."""

    made: Floats  # (d, d)
    believed: Floats  # (d, d)
    correlation: float  # With the truth, in the counted columns.
    norm: float  # Its own mean square, in the same.


def predict(
    model: Model,
    assume: Assumption,
    delta: float,
    *,
    iterations: int = 200,
    thresholds: Sequence[float] = (),
) -> Prediction:
    rules = range(len(quadrature.rules(model.prior.L - 1)))
    runs = [_settle(model, assume, delta, rule, iterations, thresholds) for rule in rules]
    longest = max(runs, key=lambda run: run.iterations)
    overlaps = [run.metrics["overlap"] for run in runs]
    return Prediction(
        delta=delta,
        metrics={name: fmean(run.metrics[name] for run in runs) for name in longest.metrics},
        iterations=longest.iterations,
        converged=all(run.converged for run in runs),
        standard_error=stdev(overlaps) / len(runs) ** 0.5 if len(runs) > 1 else 0.0,
        trace=[
            {
                name: fmean(run.trace[min(k, run.iterations - 1)][name] for run in runs)
                for name in step
            }
            for k, step in enumerate(longest.trace)
        ],
        block_mse=longest.block_mse,
        doubt=longest.doubt,
    )


def _settle(
    model: Model,
    assume: Assumption,
    delta: float,
    rule: int,
    iterations: int,
    thresholds: Sequence[float],
) -> Prediction:
    """Under one of the quadrature's rules, given by its index."""
    truth, told = model.prior, assume.prior(model)
    trace, block_mse = [], []
    previous, converged = np.full(2, np.inf), False
    for views, errors in islice(_evolve(model, assume, delta, rule), iterations):  # noqa: B007
        block_mse.append(np.array([np.trace(block.made) for block in errors]))
        trace.append(_soft_metrics(truth, errors))
        state = np.array([trace[-1]["mse"], fmean(np.trace(block.believed) for block in errors)])
        if converged := np.abs(state - previous).max() <= TOLERANCE * np.trace(truth.covariance):
            break
        previous = state
    fine = quadrature.fine_rule(truth.L - 1, rule)
    blocks = [_hard_metrics(truth, told, view, fine, thresholds) for view in views]
    metrics = trace[-1] | item_errors.mean_hard_metrics(truth, blocks)
    steep = any(view.overconfident(_STEP_FUNCTION) for view in views)
    return Prediction(
        delta=delta,
        metrics=metrics,
        iterations=len(trace),
        converged=bool(converged),
        standard_error=0.0,
        trace=trace,
        block_mse=block_mse if len(views) > 1 else (),
        doubt=_DOUBT if steep and metrics["error_rate"] > _FEW_ERRORS else "",
    )


def _evolve(
    model: Model, assume: Assumption, delta: float, rule: int
) -> Iterator[tuple[list[View], list[Errors]]]:
    """After each iteration: what each block of items was seen through, and the errors left."""
    truth, told, band = model.prior, assume.prior(model), model.design.band
    share, d = delta / band.rows, truth.L - 1
    output = assume.output(model, share)
    views = [View(np.zeros((d, d)), np.zeros((d, d)))] * band.blocks
    errors = [_denoise(truth, told, views[0], rule)] * band.blocks
    while True:
        made = band.over_items(np.array([block.made for block in errors]))
        believed = band.over_items(np.array([block.believed for block in errors]))
        tests = _respond(model, output, share, *(np.array([made, believed]) / band.blocks / share))
        seen = [View(*block) for block in zip(*map(band.over_tests, tests), strict=True)]
        errors = errors.copy()
        for c in range((band.blocks + 1) // 2):  # The band is symmetric, and most of it rests.
            if not np.allclose(seen[c], views[c], 1e-11, 1e-13):
                errors[c] = errors[-1 - c] = _denoise(truth, told, seen[c], rule)
                views[c] = views[-1 - c] = seen[c]
        yield views, errors


def _respond(model: Model, output: Output, delta: float, made: Floats, believed: Floats) -> View:
    """What each block of tests tells, when its predictions have these errors (rows, d, d)."""
    noise = model.count_noise.variance * model.noise_scale(delta) ** 2
    if isinstance(output, IntervalOutput):
        return _respond_within_interval(output, model.output(delta), made.item(), believed.item())
    assert isinstance(output, GaussianOutput)
    residual = made + noise * np.eye(made.shape[-1])
    weight = output.weight(residual, believed, in_blocks=not model.design.white)
    return View(weight, weight @ residual @ weight)


def _respond_within_interval(
    output: IntervalOutput, matched: Output, made: float, believed: float
) -> View:
    """By quadrature over the residual, which is the prediction's error plus the true noise."""
    from scipy.special import ndtr

    assumed, actual = (max(variance, LEAST_VARIANCE) ** 0.5 for variance in (believed, made))
    if isinstance(matched, IntervalOutput):
        edge = matched.radius
    else:
        edge, actual = 0.0, (actual**2 + 1 / matched.information(np.zeros((1, 1))).item()) ** 0.5
    steps = np.linspace(-9, 9, 721)
    near_edges = [output.radius + assumed * steps, edge + actual * steps]
    nodes = np.concatenate([np.linspace(0, edge + 9 * actual, 721), *near_edges])
    residual = np.unique(nodes[nodes >= 0])  # All is symmetric about zero.
    if edge:
        density = ndtr((edge - residual) / actual) - ndtr((-edge - residual) / actual)
    else:
        density = np.exp(-((residual / actual) ** 2) / 2)
    score, slope = output.score(residual, assumed)
    mass, slope, square = np.trapezoid([density, density * slope, density * score**2], residual)
    gain = output.gain(slope / mass, square / mass)
    precision = min(gain * slope / mass, 1 / LEAST_VARIANCE)
    scatter = precision * gain * square / max(slope, 1e-300)
    return View(np.full((1, 1, 1), precision), np.full((1, 1, 1), scatter))


def _denoise(truth: Categorical, told: Categorical, view: View, rule: int) -> Errors:
    d = truth.L - 1
    sharp = view.overconfident(_NEEDS_FINE_RULE)
    nodes = quadrature.fine_rule(d, rule) if sharp else quadrature.rules(d)[rule]
    fields, weights = item_errors.fields(truth, *view, nodes)
    posterior = told.posterior(fields, view.precision)
    actual = np.eye(truth.L).repeat(len(nodes.weights), axis=0)
    miss, counted = (posterior - actual) @ truth.points, posterior @ truth.observed
    return Errors(
        made=(miss.T * weights) @ miss,
        believed=item_errors.posterior_covariance(truth, posterior, weights),
        correlation=float(weights @ np.sum(counted * (actual @ truth.observed), axis=1)),
        norm=float(weights @ np.sum(counted**2, axis=1)),
    )


def _soft_metrics(truth: Categorical, errors: list[Errors]) -> dict[str, float]:
    correlation = fmean(block.correlation for block in errors)
    norms = fmean(block.norm for block in errors) * item_errors.power(truth)
    return {
        "overlap": min(correlation**2 / max(norms, 1e-300), 1.0),
        "correlation": correlation,
        "mse": fmean(np.trace(block.made) for block in errors),
    }


def _hard_metrics(
    truth: Categorical, told: Categorical, view: View, rule: Rule, thresholds: Sequence[float]
) -> dict[str, float]:
    if truth.L == 2:
        return item_errors.binary_metrics(truth, view.precision, thresholds, told, view.scatter)
    fields, weights = item_errors.fields(truth, *view, rule)
    calls = told.posterior(fields, view.precision).argmax(axis=1)
    # The true chance that a call is right varies more smoothly over the nodes than whether it is.
    correction = np.linalg.pinv(view.scatter, hermitian=True) @ view.precision
    chances = truth.posterior(fields @ correction, view.precision @ correction)
    return {"error_rate": float(weights @ (1 - chances[np.arange(len(calls)), calls]))}
