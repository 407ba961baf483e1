"""What `pooled se` and `pooled threshold` do, from Python."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pooledcli.common.errors import InputError
from pooledcli.model.settings import Kind, make_model
from pooledcli.theory.boundary import Grid
from pooledcli.theory.report import report
from pooledcli.theory.threshold import Target


def state_evolution(
    delta: ArrayLike,
    *,
    model: str | None = None,
    L: int | None = None,
    pi: Sequence[float] | float | None = None,
    sigma: float = 0.0,
    lam: float = 0.0,
    alpha: float = 0.5,
    omega: int | None = None,
    blocks: int | None = None,
    design: str | None = None,
    items: int | None = None,
    readout: Kind | None = None,
    threshold: float | None = None,
    iterations: int | None = None,
    trace: bool = False,
) -> Any:
    """What AMP achieves at `delta` tests an item: one object of `pooled se --json`, or a list.

    >>> round(state_evolution(0.3)["overlap"], 4)
    0.5793
    >>> [row["error_rate"] < 1e-6 for row in state_evolution([0.3, 0.4])]
    [False, True]
    """
    built = make_model(
        model=model,
        L=L,
        pi=pi,
        sigma=sigma,
        lam=lam,
        alpha=alpha,
        omega=omega,
        blocks=blocks,
        design=design,
        items=items,
        readout=readout,
    )
    rows = [report(built, one, iterations, threshold, trace) for one in _numbers("delta", delta)]
    return rows if np.ndim(delta) else rows[0]


def threshold(
    pi: ArrayLike | None = None,
    *,
    model: str | None = None,
    L: int | None = None,
    sigma: ArrayLike = 0.0,
    lam: ArrayLike = 0.0,
    alpha: float = 0.5,
    omega: int | None = None,
    blocks: int | None = None,
    design: str | None = None,
    items: int | None = None,
    readout: Kind | None = None,
    overlap: float | None = None,
    error_rate: float | None = None,
    optimal: bool = False,
) -> Any:
    """The fewest tests an item with which AMP recovers exactly, as `pooled threshold` finds them.

    A grid of noise, or of `pi` with `model="qgt"`, gives a list. Two give a list for each share.

    >>> threshold(pi=0.3)
    0.4269
    >>> threshold(model="qgt", pi=[0.1, 0.3])
    [0.2385, 0.4269]
    """
    shares = pi if pi is None or isinstance(pi, str) else _numbers("pi", pi)
    make = partial(
        make_model,
        L=L,
        alpha=alpha,
        omega=omega,
        blocks=blocks,
        design=design,
        items=items,
        readout=readout,
    )
    grid = Grid.of(make, model, shares, _numbers("sigma", sigma), _numbers("lam", lam))
    found = grid.thresholds(Target(overlap, error_rate), optimal=optimal)
    rows = found if np.ndim(sigma) or np.ndim(lam) else [row[0] for row in found]
    return rows if model == "qgt" and pi is not None and np.ndim(pi) else rows[0]


def _numbers(name: str, value: Any) -> list[float]:
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a sequence of numbers.") from None
    if numbers.ndim > 1:
        raise InputError(f"{name} must have one dimension at most, but has {numbers.ndim}.")
    return numbers.ravel().tolist()
