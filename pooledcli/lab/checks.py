"""The checks that a design and its counts pass before decoding, from a file or from Python."""

import logging
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.lab.decoding.decoder import is_exact
from pooledcli.lab.sheet import check_size
from pooledcli.model.prior import MAX_CATEGORIES, Prior

log = logging.getLogger("pooledcli")


def design_entries(array: Any, name: object) -> Ints:
    """0 and 1 as bytes, from anything that NumPy takes for a matrix or from a SciPy sparse one."""
    sparse = hasattr(array, "tocsr")
    array = array if sparse else _numeric(array, name)
    if array.ndim != 2 or 0 in array.shape:
        raise InputError(
            f"{name}: a design needs rows and columns, but its shape is {array.shape}."
        )
    check_size(array.shape[0], array.shape[1], name)
    array, entries = array.tocsr() if sparse else array, np.empty(array.shape, np.uint8)
    step = max(10**7 // array.shape[1], 1)
    for start in range(0, len(entries), step):
        part = array[start : start + step].toarray() if sparse else array[start : start + step]
        if (wrong := (part != 0) & (part != 1)).any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{name}, row {start + row + 1}, column {column + 1}: the cell holds "
                f"{part[row, column]}, but a design holds only 0 and 1. Correct it."
            )
        entries[start : start + step] = part == 1
    return entries


def count_values(array: Any, name: object) -> Floats:
    """(n, columns), also from a vector."""
    if hasattr(array, "toarray"):
        check_size(8 * array.shape[0], array.shape[-1], name)
        array = array.toarray()
    values = (
        np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else _numeric(array, name)
    )
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{name}: counts need one row a pool, but their shape is {values.shape}.")
    return np.array(values, float).reshape(len(values), -1)


def _numeric(array: Any, name: object) -> np.ndarray:
    try:
        values = np.asarray(array)
        values = values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: it is no table of numbers ({error}).") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name}: it holds {values.dtype}, but must hold real numbers.")
    return values


def check_counts(
    entries: Ints,
    counts: Floats,
    noise_sd: float | None,
    pools: Sequence[str],
    place: Callable[[int, int], str],
) -> None:
    """Refuse counts that no such design can give, and warn of missing tests."""
    present = ~np.isnan(counts).any(axis=1)
    sizes = entries.sum(axis=1, dtype=np.int32)
    if not sizes[present].any():
        raise InputError("no pool that holds an item has a count. Fill in the counts.")
    first = int(present.argmax())
    if counts.shape[1] > MAX_CATEGORIES:
        raise InputError(
            f"{place(first, MAX_CATEGORIES)}: the counts have {counts.shape[1]} columns, over the "
            f"limit of {MAX_CATEGORIES} categories. The design comes first, and the counts second."
        )
    exact = is_exact(np.nan_to_num(counts[present], posinf=0, neginf=0), noise_sd)
    if noise_sd == 0 and not exact:
        k, c = np.argwhere(np.abs(counts - counts.round()) > 1e-6)[0]
        raise InputError(
            f"{place(k, c)}: {counts[k, c]:g} is no exact count. Leave out --noise-sd 0."
        )
    slack = (
        1e-6
        if exact
        else 10 * (noise_sd or 0) + entries.shape[1] + 10 * np.abs(np.median(counts[present]))
    )
    if (wrong := (counts > sizes[:, None] + slack) | (counts < -slack)).any():
        k, c = np.argwhere(wrong)[0]
        fault = "below zero" if counts[k, c] < 0 else f"above the {sizes[k]} items of its pool"
        raise InputError(
            f"{place(k, c)}: the count {counts[k, c]:g} of pool {pools[k]} is {fault}. "
            "Correct it, or give --noise-sd if the counts are noisy."
        )
    if counts.shape[1] > 1 and (exact or present.sum() > 5):
        _check_totals(counts.sum(axis=1), sizes, noise_sd or 0.0, place)
    excess = (counts[:, 0] - sizes)[present]
    if excess.mean() > 0.5 + 5 * max(excess.std(), noise_sd or 0) / np.sqrt(len(excess)):
        k = int(np.flatnonzero(present)[excess.argmax()])
        raise InputError(
            f"{place(k, 0)}: the count {counts[k, 0]:g} is above the {sizes[k]} items of its pool, "
            "like most others. Convert readings such as Ct values to numbers of items."
        )
    if missing := [pools[k] for k in np.flatnonzero(~present).tolist()]:
        more = ", ..." * (len(missing) > 10)
        log.warning(
            "left out %d pool(s) with a missing count: %s%s",
            len(missing),
            ", ".join(missing[:10]),
            more,
        )


def _check_totals(
    totals: Floats, sizes: Ints, noise_sd: float, place: Callable[[int, int], str]
) -> None:
    """Noise scatters the totals around the pools' sizes. A lost or a stray column shifts them."""
    pools = np.flatnonzero(~np.isnan(totals))
    gaps = (totals - sizes)[pools]
    scatter = (
        gaps.std() if gaps.min() < 0 < gaps.max() or (len(gaps) <= 10 and (gaps % 1).any()) else 0.0
    )
    if abs(np.median(gaps)) > 0.5 + 5 * max(scatter, noise_sd) / np.sqrt(len(gaps)):
        k = int(pools[np.argsort(gaps)[len(gaps) // 2]])
        raise InputError(
            f"{place(k, 0)}: these counts add up to {totals[k]:g}, but their pool holds "
            f"{sizes[k]} items, and most pools are off like this. Give one column for every "
            "category, or choose with --columns. For decimal commas give --decimal ,"
        )


def warn_if_binary(counts: Floats) -> None:
    if np.isin(counts[~np.isnan(counts)], (0, 1)).all():
        log.warning(
            "every count is 0 or 1. If those mean negative and positive, the calls are wrong: "
            "pooled needs the number of positive items in each pool."
        )


def check_level(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1e9):
        raise InputError(f"{name} must be a number from 0 to 1e9, not {value!r}.")


def given_prior(pi: Sequence[float] | float | str | None, columns: int) -> Prior | None:
    """The prior for counts with this many columns. With two, one share is that of the first."""
    if pi is None:
        return None
    if isinstance(pi, str):
        if pi != "uniform":
            raise InputError(f"cannot read '{pi}'. Give 'uniform', or the shares as numbers.")
        pi = [1 / max(columns, 2)] * max(columns, 2)
    shares = _numeric(pi, "pi").ravel().tolist()
    if columns == 1 and len(shares) <= 2:
        return Prior.defective(shares[0] if len(shares) == 1 else Prior.pooled(shares).pi[1])
    if columns == 2 and len(shares) == 1:
        return Prior.pooled(Prior.defective(shares[0]).pi[::-1])
    if len(shares) != columns:
        raise InputError(
            f"there are {len(shares)} shares, but the counts have {columns} column(s)."
        )
    return Prior.pooled(shares)
