import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pooledcli.common.threads import limit_threads
from pooledcli.model.centring import Centred, SelfCentred
from pooledcli.model.operators.bits import BitMatrix


@given(st.integers(1, 70), st.integers(1, 140), st.sampled_from([1, 2, 3, 6]), st.integers(0, 99))
def test_bit_products_equal_dense_ones(n, p, width, seed):
    rng = np.random.default_rng(seed)
    entries, signal, scores = (
        rng.random((n, p)) < 0.4,
        rng.normal(size=(p, width)),
        rng.normal(size=(n, width)),
    )
    matrix = BitMatrix.pack(entries)
    assert np.array_equal(matrix.dense(), entries)
    assert np.allclose(matrix.forward(signal), entries @ signal, atol=1e-12)
    assert np.allclose(matrix.transposed(scores), entries.T @ scores, atol=1e-12)


@pytest.mark.parametrize("alpha", [0.5, 0.25, 0.3, 0.001, 0.97])
def test_drawn_bits_are_independent_bernoulli(alpha):
    X = BitMatrix.draw(1000, 2001, alpha, np.random.default_rng(0)).dense()
    white = (X - alpha) / np.sqrt(alpha * (1 - alpha))
    for values in (white, white[1:] * white[:-1], white[:, 1:] * white[:, :-1]):
        assert abs(values.mean()) < 4 / np.sqrt(values.size)


def test_the_thread_count_changes_no_digit():
    rng = np.random.default_rng(0)
    matrix, signal = BitMatrix.draw(2501, 5003, 0.5, rng), rng.normal(size=(5003, 2))
    products = []
    for threads in (1, 3):
        with limit_threads(threads):
            products.append(matrix.transposed(matrix.forward(signal)))
    assert np.array_equal(*products)
    assert np.allclose(products[0], matrix.dense().T @ (matrix.dense() @ signal))


@pytest.mark.parametrize("centring", [Centred, SelfCentred])
def test_implicit_centring_equals_the_explicit_one(centring):
    rng = np.random.default_rng(0)
    matrix = BitMatrix.draw(30, 50, 0.3, rng)
    X = matrix.dense()
    white = (X - 0.3) / np.sqrt(30) if centring is Centred else (X - X.mean(axis=0)) / np.sqrt(29)
    operator = centring(matrix, np.full(30, 0.3), np.full(30, 0.21))
    assert np.allclose(operator.forward(np.eye(50)), white / np.sqrt(0.21))
    assert np.allclose(operator.transposed(np.eye(30)), white.T / np.sqrt(0.21))
