"""What no decoder can beat."""

from collections.abc import Sequence

import numpy as np


def fewest_tests(pi: Sequence[float], p: float) -> float:
    """The exact tests that exact recovery needs as p grows (Scarlett and Cevher).

    Even if told which items are in the r-1 rarest categories, a decoder must learn the rest from
    L-r counts a test, of ½ ln p nats each. For two categories this is 2 H(π) p / ln p.
    """
    shares = np.sort(pi)[::-1]
    L, rates = len(shares), []
    for r in range(1, L):
        merged = np.append(shares[: L - r + 1].sum(), shares[L - r + 1 :])
        rates.append(2 * (_entropy(shares) - _entropy(merged)) / (L - r))
    return float(max(rates) * p / np.log(max(p, 2)))


def _entropy(shares: np.ndarray) -> float:
    return float(-shares @ np.log(shares))
