"""Data that the model of counts did not generate."""

import numpy as np
import pytest

from pooledcli import InputError, decode
from tests.helpers import lab_case


def is_refused_or_doubted(entries, readings, **options):
    try:
        found = decode(entries, readings, **options)
    except InputError:
        return True
    return (
        found.verdict == "inconsistent" and found.confidence.max() <= 0.5 and bool(found.warnings)
    )


@pytest.mark.parametrize("pi", [0.02, 0.1, 0.3])
@pytest.mark.parametrize(("n", "p", "weight"), [(12, 36, 2), (24, 60, 3), (20, 200, 4)])
def test_ct_values_are_not_taken_for_counts(n, p, weight, pi):
    for seed in range(4):
        entries, counts, truth = lab_case(n, p, pi, seed=seed, weight=weight)
        held = counts[:, 0]
        ct = 31 - np.log2(np.maximum(held, 1)) + np.random.default_rng(seed).normal(0, 0.5, n)
        if truth.any() and not (p == 200 and held.all()):  # Else they could be counts near 30.
            assert is_refused_or_doubted(entries, np.where(held > 0, ct, 0))


def test_one_impossible_reading_among_few_is_refused():
    entries, counts, _ = lab_case(12, 36, 0.1, noise_sd=0.2, weight=2)
    counts[3] = 33.1
    with pytest.raises(InputError, match=r"row 4.*above the 6 items"):
        decode(entries, counts)


def test_noise_that_is_understated_is_found_out():
    entries, counts, _ = lab_case(800, 300, 0.2, noise_sd=3)
    assert is_refused_or_doubted(entries, counts, noise_sd=0.5)
    assert decode(entries, counts, noise_sd=3).verdict == "estimate"


@pytest.mark.parametrize(
    ("n", "p", "weight", "noise"), [(30, 120, 4, 0.5), (24, 60, 3, 1), (100, 200, None, 2)]
)
def test_counts_of_the_model_pass(n, p, weight, noise):
    for seed in range(2):
        entries, counts, _ = lab_case(n, p, 0.05, noise, seed, weight=weight)
        assert decode(entries, counts).verdict == "estimate"


def test_warnings_reach_python(caplog):
    found = decode([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, 0, np.nan])
    assert ["missing" in found.warnings[0], '`readout="binary"`' in found.warnings[1]] == [
        True,
        True,
    ]
    assert caplog.messages == list(found.warnings)
