"""The checks that a user's counts pass before they are decoded."""

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.model.operators.base import Matrix
from pooledcli.model.readouts.base import CellName


def whole(counts: Floats) -> bool:
    finite = counts[np.isfinite(counts)]
    return not (np.abs(finite - finite.round()) > 1e-6).any()


def check_counts(counts: Floats, pools: Matrix, noise_sd: float | None, cell: CellName) -> None:
    """Refuse counts that no such design can give."""
    present, sizes = ~np.isnan(counts).any(axis=1), pools.pool_sizes
    exact = not noise_sd and whole(counts[present])
    if noise_sd == 0 and not exact:
        k, c = np.argwhere(np.abs(counts - counts.round()) > 1e-6)[0]
        raise InputError(
            f"{cell(k, c)}: {counts[k, c]:g} is no exact count. Leave out --noise-sd 0."
        )
    generous = 10 * (noise_sd or 0) + pools.shape[1] + 10 * np.abs(np.median(counts[present]))
    slack = 1e-6 if exact else min(generous, 1e12)
    if (wrong := (counts > sizes[:, None] + slack) | (counts < -slack)).any():
        k, c = np.argwhere(wrong)[0]
        fault = "below zero" if counts[k, c] < 0 else f"above the {sizes[k]} items of its pool"
        raise InputError(
            f"{cell(k, c)}: the count {counts[k, c]:g} is {fault}. "
            "Correct it, or give --noise-sd if the counts are noisy."
        )
    if counts.shape[1] > 1 and (exact or present.sum() > 5):
        _check_totals(counts.sum(axis=1), sizes, noise_sd or 0.0, cell)
    excess = (counts[:, 0] - sizes)[present]
    if excess.mean() > 0.5 + 5 * max(excess.std(), noise_sd or 0) / np.sqrt(len(excess)):
        k = int(np.flatnonzero(present)[excess.argmax()])
        raise InputError(
            f"{cell(k, 0)}: the count {counts[k, 0]:g} is above the {sizes[k]} items of its pool, "
            "like most others. Convert readings such as Ct values to numbers of items."
        )


def _check_totals(totals: Floats, sizes: Ints, noise_sd: float, cell: CellName) -> None:
    """Noise scatters the totals around the pools' sizes. A lost or a stray column shifts them."""
    pools = np.flatnonzero(~np.isnan(totals))
    gaps = (totals - sizes)[pools]
    on_both_sides = gaps.min() < 0 < gaps.max()
    few_and_noisy = len(gaps) <= 10 and not whole(gaps)
    scatter = gaps.std() if on_both_sides or few_and_noisy else 0.0
    if abs(np.median(gaps)) > 0.5 + 5 * max(scatter, noise_sd) / np.sqrt(len(gaps)):
        k = int(pools[np.argsort(gaps)[len(gaps) // 2]])
        raise InputError(
            f"{cell(k, 0)}: these counts add up to {totals[k]:g}, but their pool holds "
            f"{sizes[k]} items, and most pools are off like this. Give one column for every "
            "category, or choose with --columns. For decimal commas give --decimal ,"
        )
