"""Which items to test singly, so that few calls stay in doubt."""

import numpy as np

from pooledcli.common.arrays import Floats, Ints

SETTLED = 0.97  # An item whose call is less probable is retested.


def unsettled(probabilities: Floats) -> list[int]:
    return np.flatnonzero(probabilities.max(axis=1) < SETTLED).tolist()


def separating(solutions: Ints) -> list[int]:
    """A few items that tell all solutions apart, chosen greedily."""
    first, second = np.triu_indices(len(solutions), 1)
    differs, items = solutions[first] != solutions[second], []
    while len(differs):
        items.append(int(differs.sum(axis=0).argmax()))
        differs = differs[~differs[:, items[-1]]]
    return sorted(items)
