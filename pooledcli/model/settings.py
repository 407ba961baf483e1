"""A model from the flat settings that commands and the Python API take."""

from collections.abc import Sequence

import numpy as np

from pooledcli.common.errors import InputError
from pooledcli.model.band import MAX_BLOCKS
from pooledcli.model.designs import Bernoulli, Coupled, Design
from pooledcli.model.noise import GaussianNoise, Noise, UniformNoise
from pooledcli.model.prior import make_prior
from pooledcli.model.problem import Model


def make_model(
    *,
    model: str | None = None,
    L: int | None = None,
    pi: Sequence[float] | float | str | None = None,
    sigma: float = 0.0,
    lam: float = 0.0,
    alpha: float = 0.5,
    omega: int | None = None,
    blocks: int | None = None,
) -> Model:
    """Without `model`, one number for `pi` means QGT."""
    if model is None:
        model = "qgt" if not isinstance(pi, str | None) and np.size(pi) == 1 else "pooled"
    try:
        prior = make_prior(model, L, pi)
    except InputError as error:
        raise InputError(f"the prior (model, L, pi): {error}") from None
    for name, level in (("sigma", sigma), ("lambda", lam)):
        if not 0 <= level <= 1e6:
            raise InputError(f"{name} must lie between 0 and 1e6, not {level:g}.")
    if sigma and lam:
        raise InputError("sigma and lambda are two kinds of noise. Give one of them.")
    noise = GaussianNoise(sigma) if sigma else UniformNoise(lam) if lam else Noise()
    return Model(prior, noise, make_design(alpha, omega, blocks))


def make_design(alpha: float, omega: int | None, blocks: int | None) -> Design:
    if not 1e-6 <= alpha <= 1 - 1e-6:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha:g}.")
    if omega is None and blocks is None:
        return Bernoulli(alpha)
    if omega is None or blocks is None:
        raise InputError("a coupled design needs both omega and blocks, such as 6 and 40.")
    if not (1 <= omega <= MAX_BLOCKS and 1 <= blocks <= MAX_BLOCKS):
        raise InputError(f"omega and blocks must lie between 1 and {MAX_BLOCKS:,}.")
    return Coupled(alpha, omega, blocks)
