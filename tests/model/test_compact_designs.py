"""Designs that store no matrix."""

import zlib

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import hadamard

import pooledcli
from pooledcli.decoding.recognition import recognised
from pooledcli.kernels.hadamard import transform
from pooledcli.model.band import edges
from pooledcli.model.designs.hadamard import Hadamard
from pooledcli.model.designs.regular import Regular
from pooledcli.model.operators.hadamard import as_transforms
from pooledcli.model.operators.retested import stacked
from pooledcli.model.operators.sparse import SparseMatrix
from pooledcli.model.operators.storage import from_entries

BANDS = st.sampled_from([{}, {"omega": 2, "blocks": 3}, {"omega": 3, "blocks": 5}])


@pytest.mark.parametrize("way", ["transform", "butterflies"])
@pytest.mark.parametrize("kind", [np.float32, float])
@pytest.mark.parametrize("size", [2, 8, 512])
def test_the_transform_is_scipys_matrix(way, kind, size):
    values = np.random.default_rng(0).integers(-9, 9, size).astype(kind)
    expected = hadamard(size) @ values
    getattr(transform, way)(values)
    assert np.array_equal(values, expected)


@given(st.integers(2, 150), st.integers(2, 140), BANDS)
def test_hadamard_products_are_those_of_its_entries(n, p, band):
    design, rng = Hadamard(**band), np.random.default_rng(n + p)
    assume(design.objection(n, p) is None)
    drawn, kept = design.draw(n, p, rng), rng.random(n) < 0.8
    for matrix in (
        drawn,
        drawn.only(kept),
        stacked(drawn, SparseMatrix.of_singles(np.array([1, 0]), drawn.shape[1])),
    ):
        entries = matrix.unpack()
        signal, scores = rng.normal(size=(p, 2)), rng.normal(size=(len(entries), 2))
        assert entries.max(initial=0) <= 1
        assert np.allclose(matrix.forward(signal), entries @ signal)
        assert np.allclose(matrix.transposed(scores), entries.T @ scores)
    assert np.array_equal(drawn.only(kept).unpack(), drawn.unpack()[kept])


def test_hadamard_rows_are_orthogonal_beside_one_test_of_all_items():
    entries = Hadamard().draw(40, 64, np.random.default_rng(0)).unpack()
    signs = 2.0 * entries[1:] - 1
    assert entries[0].all()
    assert np.array_equal(signs @ signs.T, 64 * np.eye(39))


@pytest.mark.parametrize("p", [128, 200])
def test_a_hadamard_sheet_is_recognised_in_any_order_but_not_once_changed(p):
    rng = np.random.default_rng(0)
    entries = rng.permutation(rng.permutation(Hadamard().draw(70, p, rng).unpack()), axis=1)
    found = as_transforms(recognised(from_entries(entries)))
    assert np.array_equal(found.unpack(), entries)
    entries[np.flatnonzero(entries.sum(axis=1) < p)[5], 7] ^= 1
    assert as_transforms(recognised(from_entries(entries))) is None


@given(st.integers(1, 60), st.integers(2, 200), st.integers(1, 7), BANDS)
def test_dealt_pools_are_even_and_keep_to_their_band(n, p, weight, band):
    design = Regular(pools_per_item=weight, search=False, **band)
    assume(design.objection(n, p) is None)
    entries = design.draw(n, p, np.random.default_rng(n + p)).unpack()
    assert entries.max() == 1
    assert (entries.sum(axis=0) == weight).all()
    tests, items = edges(n, design.band.rows), edges(p, design.band.blocks)
    for group in np.split(entries.sum(axis=1), tests[1:-1]):
        assert 1 <= group.min() >= group.max() - 1
    for c, block in enumerate(np.split(entries, items[1:-1], axis=1)):
        assert block[tests[c] : tests[c + design.band.omega]].sum() == block.sum()


@pytest.mark.parametrize(
    ("items", "tests", "options", "checksum"),
    [
        (3000, 200, {"kind": "regular", "max_pools_per_item": 5}, 3828482440),
        (900, 120, {"kind": "regular", "max_pools_per_item": 20}, 2139121888),
        (5000, 400, {"max_pools_per_item": 4}, 2032237345),
        (2000, 300, {"max_pool_size": 30}, 2505021227),
    ],
)
def test_large_sheets_are_those_that_d2a49de_drew(items, tests, options, checksum):
    entries = pooledcli.design(items, tests, seed=3, **options)
    assert zlib.crc32(np.ascontiguousarray(entries, np.uint8)) == checksum
