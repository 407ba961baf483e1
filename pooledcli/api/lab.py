"""What `pooled plan`, `design`, `simulate` and `decode` do, on arrays."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pooledcli.common.arrays import Floats, Ints
from pooledcli.common.errors import InputError
from pooledcli.decoding.recognition import recognised
from pooledcli.decoding.result import Decoding
from pooledcli.lab import checks
from pooledcli.lab.bench import sheets
from pooledcli.lab.experiment import Request, Tests, decode_experiment
from pooledcli.lab.files.words.notation import notation_of
from pooledcli.lab.plan.planner import Wish, make_plan
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.given import MAX_ENTRIES, given_matrix
from pooledcli.model.priors.linked import with_links
from pooledcli.model.settings import (
    Kind,
    describe_readout,
    make_model,
    make_prior_of,
    make_readout,
    make_sheet_design,
)

Shares = Sequence[float] | float


class Simulated(NamedTuple):
    results: Floats
    truth: Ints


def plan(
    items: int,
    pi: Shares,
    *,
    readout: Kind = "count",
    noise_sd: float = 0.0,
    success: float | None = None,
    error_rate: float | None = None,
    fpr: float | None = None,
    fnr: float | None = None,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    trials: int | None = None,
    seed: int = 0,
    prior: Kind | None = None,
    linked: bool = False,
    groups: ArrayLike | None = None,
) -> dict[str, Any]:
    """The fewest tests that meet a target, as `pooled plan --json` gives them."""
    given: dict[str, Any] = locals() | {"readout": describe_readout(readout)}
    checks.check_whole(2, items=items)
    given["links"] = checks.given_links(given.pop("linked"), given.pop("groups"), items)
    return make_plan(Wish(**given)).as_json()


def design(
    items: int,
    tests: int | None = None,
    *,
    kind: Kind | None = None,
    pi: Shares | None = None,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    seed: int = 0,
    matrix: bool = True,
) -> Any:
    """The 0/1 matrix (tests, items) that `pooled design` writes. A plan's `design` is a `kind`.

    Without `matrix`, it is a SciPy LinearOperator, which `simulate` and `decode` take too.

    >>> design(9, 6, kind="regular", max_pools_per_item=2).sum(axis=1).tolist()
    [3, 3, 3, 3, 3, 3]
    """
    checks.check_whole(2, items=items)
    checks.check_whole(
        1, tests=tests, max_pool_size=max_pool_size, max_pools_per_item=max_pools_per_item
    )
    checks.check_whole(0, seed=seed)
    chosen = make_sheet_design(kind, 0.5, None, None, max_pool_size, max_pools_per_item)
    tests = tests or chosen.own_tests(items, None if pi is None else make_model(pi=pi).prior.pi)
    if not tests:
        raise InputError("tests is missing. plan() finds how many you need.")
    if matrix and chosen.compact and tests * items > MAX_ENTRIES:
        raise InputError(
            f"{tests:,} by {items:,} is over the limit of {MAX_ENTRIES:,} entries for a matrix. "
            "Give matrix=False."
        )
    chosen = sheets.sized_for_sheet(chosen, tests, items, "tests and items")
    pools = sheets.draw_sheet(chosen, tests, items, seed, max_pool_size, max_pools_per_item)
    if matrix:
        return pools.unpack().astype(np.int32)
    from pooledcli.api.pools import Pools

    return Pools(pools)


def _pools(design: Any) -> Matrix:
    held = getattr(design, "held", None)
    return held if isinstance(held, Matrix) else given_matrix(design, "design")


def simulate(
    design: Any,
    pi: Shares,
    *,
    readout: Kind = "count",
    noise_sd: float = 0.0,
    seed: int = 0,
    prior: Kind | None = None,
    linked: bool = False,
    groups: ArrayLike | None = None,
) -> Simulated:
    """Made-up results in the form that `decode` takes, and each item's true category."""
    pools = _pools(design)
    checks.check_levels(noise_sd=noise_sd)
    checks.check_whole(0, seed=seed)
    chosen = make_readout(readout, noise_sd, pools.shape[1])
    drawn = make_prior_of(make_model(pi=pi).prior, prior)
    drawn = with_links(drawn, checks.given_links(linked, groups, pools.shape[1]))
    instance = sheets.simulate_sheet(pools, drawn, chosen, seed)
    results = np.array(instance.observations.readings)
    return Simulated(
        results[:, 0] if results.shape[1] == 1 else results, instance.labels.astype(int)
    )


def decode(
    design: Any,
    counts: ArrayLike,
    *,
    pi: Shares | None = None,
    noise_sd: float | None = None,
    time_limit: float | None = None,
    readout: Kind | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    copies: int | None = None,
    cutoff: float | None = None,
    item_priors: ArrayLike | None = None,
    prior: Kind | None = None,
    retests: Mapping[int, ArrayLike] | None = None,
    threshold: float | None = None,
    method: str | None = None,
    limit: float | None = None,
    linked: bool = False,
    groups: ArrayLike | None = None,
) -> Decoding:
    """Decode a 0/1 `design` (pools, items), dense, SciPy sparse or from `design`.

    `counts` has a row for each pool, with NaN for a missing test: one result, the count of each
    category, or reads and depth. A Ct of 0 is "not detected". `retests` maps an item's index to
    the result of testing it singly. `groups` has the name of each item's group.

    >>> found = decode([[1, 1, 0], [0, 1, 1]], [1, 0], readout="count")
    >>> found.verdict, found.calls.tolist()
    ('unique', [1, 0, 0])
    """
    pools, values = _pools(design), checks.count_values(counts, "counts")
    n, p = pools.shape
    if len(values) != n:
        cure = " Transpose the design." if len(values) == p else ""
        raise InputError(f"the design has {n} pools, but counts has {len(values)} rows.{cure}")
    options = {"sensitivity": sensitivity, "specificity": specificity, "copies": copies}
    request = Request(
        readout=describe_readout(readout, **options, cutoff=cutoff, limit=limit),
        noise_sd=noise_sd,
        pi=pi,
        prior=prior,
        item_priors=None if item_priors is None else checks.item_chances(item_priors, p),
        time_limit=time_limit,
        method=method,
        threshold=threshold,
        links=checks.given_links(linked, groups, p),
    )
    values, notes = notation_of(str(request.readout.get("kind"))).tidy(values)
    names = list(map(str, range(1, n + 1)))
    tests = Tests(
        recognised(pools), values, names, lambda k, c: f"counts, row {k + 1}, column {c + 1}"
    )
    if retests is not None:
        singly = checks.retest_values(retests, p, values.shape[1])
        tests = tests.with_retests(
            singly, [f"item {j}" for j in range(p)], lambda j, _: f"retests[{j}]"
        )
    found = decode_experiment(tests, request)
    found = replace(found, warnings=(*notes, *found.warnings))
    for warning in found.warnings:
        logging.getLogger("pooledcli").warning("%s", warning)
    return found
