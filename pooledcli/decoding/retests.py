"""Which items to test singly, so that few calls stay in doubt."""

import numpy as np

from pooledcli.common.arrays import Floats, Ints

SETTLED = 0.97  # An item whose call is less probable is always retested.
_NEGLIGIBLE = 0.004  # One with less doubt never is.
_DOUBT_LEFT = 0.02  # The wrong calls that may be expected among those in between.


def unsettled(probabilities: Floats) -> list[int]:
    """The items most in doubt, until the others together hold hardly any."""
    doubts = 1 - probabilities.max(axis=1)
    order = np.argsort(doubts, kind="stable")
    left = np.cumsum(np.where(doubts[order] > _NEGLIGIBLE, doubts[order], 0))
    return sorted(order[(left > _DOUBT_LEFT) | (doubts[order] > 1 - SETTLED)].tolist())


def separating(solutions: Ints) -> list[int]:
    """A few items that tell all solutions apart, chosen greedily."""
    first, second = np.triu_indices(len(solutions), 1)
    differs, items = solutions[first] != solutions[second], []
    while len(differs):
        items.append(int(differs.sum(axis=0).argmax()))
        differs = differs[~differs[:, items[-1]]]
    return sorted(items)
