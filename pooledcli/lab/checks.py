"""The checks on arrays and settings, from a file or from Python."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.lab.limits import check_size
from pooledcli.model.priors.base import Categorical, ItemPrior
from pooledcli.model.priors.shares import Shares
from pooledcli.model.settings import Kind, about, make_prior_of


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
        held = "text" if values.dtype.kind in "US" else values.dtype
        raise InputError(f"{name}: it holds {held}, but must hold real numbers.")
    return values


def check_levels(**values: object) -> None:
    for name, value in values.items():
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1e9):
            raise InputError(f"`{name}` must be a number from 0 to 1e9, not {value!r}.")


def check_whole(least: int, **values: object) -> None:
    for name, value in values.items():
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            raise InputError(f"{name} must be a whole number from {least} on, not {value!r}.")


def item_chances(array: Any, p: int) -> Floats:
    chances = _numeric(array, "item_priors").astype(float)
    if chances.shape != (p,) or not ((chances > 0) & (chances < 1)).all():
        raise InputError(f"item_priors needs {p} probabilities, each above 0 and below 1.")
    return chances


def retest_values(retests: Any, p: int, columns: int) -> Floats:
    """A row for each item, with NaN if it was not retested."""
    if not hasattr(retests, "items"):
        raise InputError("retests maps an item's index to its result, as in {17: 1}.")
    values = np.full((p, columns), np.nan)
    for item, result in retests.items():
        if not (isinstance(item, Integral) and 0 <= int(item) < p):
            raise InputError(f"retests: there is no item {item!r}. They count from 0 to {p - 1}.")
        if (row := _numeric(result, f"retests[{item}]").ravel()).size != columns:
            raise InputError(f"retests[{item}]: give {columns} number(s), as for each pool.")
        values[int(item)] = row
    return values


def chosen_prior(
    pi: Sequence[float] | float | str | None,
    item_priors: Floats | None,
    columns: int,
    kind: Kind | None = None,
) -> Categorical | None:
    if kind and (pi is None or item_priors is not None):
        raise InputError("`prior` needs `pi`, and does not go with `item_priors`.")
    if item_priors is None:
        with about("`pi`"):
            shares = given_prior(pi, columns)
        return shares and make_prior_of(shares, kind)
    if columns > 1:
        raise InputError("priors for items need positives and negatives: one column of results.")
    return ItemPrior.of(np.column_stack([1 - item_priors, item_priors]), qgt=True)


def given_prior(pi: Sequence[float] | float | str | None, columns: int) -> Categorical | None:
    """The prior for counts with this many columns. With two, one share is that of the first."""
    if pi is None:
        return None
    if isinstance(pi, str):
        if pi != "uniform":
            raise InputError(f"cannot read '{pi}'. Give 'uniform', or the shares as numbers.")
        pi = [1 / max(columns, 2)] * max(columns, 2)
    shares = _numeric(pi, "pi").ravel().tolist()
    if columns == 1 and len(shares) <= 2:
        return Shares.defective(shares[0] if len(shares) == 1 else Shares.pooled(shares).pi[1])
    if columns == 2 and len(shares) == 1:
        return Shares.pooled(Shares.defective(shares[0]).pi[::-1])
    if len(shares) != columns:
        raise InputError(
            f"there are {len(shares)} shares, but the counts have {columns} column(s)."
        )
    return Shares.pooled(shares)
