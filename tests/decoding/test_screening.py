import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import pooledcli
from pooledcli.decoding.rounds.rules import Errors, Rules
from pooledcli.decoding.rounds.screening import screen

ERRORS = Errors(0.005, 0.005)


@given(st.lists(st.floats(0, 0.1), max_size=200), st.integers(1, 40), st.floats(0.9, 0.999))
def test_each_screened_item_has_its_own_two_pools_within_the_cap(chances, cap, sure):
    if (pools := screen(np.array(chances), ERRORS, Rules(cap, None, sure))) is None:
        return
    members = pools.members.toarray()
    held = members[:, members.any(axis=0)]
    assert (held.sum(axis=0) == 2).all()
    assert len(np.unique(held.T, axis=0)) == held.shape[1] > len(held)
    assert 1 <= held.sum(axis=1).min() <= held.sum(axis=1).max() <= cap


def test_many_small_chances_are_screened_only_where_that_pays():
    chances = np.r_[np.zeros(10), np.full(40, 0.01)]
    pools = screen(chances, ERRORS, Rules(32, None, 0.99))
    assert pools.shape[0] <= 14
    assert (pools.pools_per_item[:10] == 0).all() and pools.pools_per_item[10:].mean() > 1.5
    assert screen(chances, ERRORS, Rules(32, None, 0.9)) is None
    assert screen(chances, ERRORS, Rules(32, 1, 0.99)) is None


def test_a_last_round_finds_a_weak_positive_behind_two_strong_ones():
    """In a square of 12 rows and 12 columns, nine strong positives hide 72 crossings."""
    rows, columns = np.divmod(np.arange(144), 12)
    first = np.vstack([np.eye(12, dtype=int)[line].T for line in (rows, columns)])
    amounts = 1.0 * ((rows == columns) & (rows < 9)) * 2.0 ** (rows - 4)
    amounts[8 * 12 + 7] = 0.25

    def read(pools):
        held = pools @ amounts / pools.sum(axis=1)
        return np.where(held > 0, 26 - np.log2(held + 1e-30), 0)

    told = {"readout": "ct", "pi": 0.05}
    last = pooledcli.next_round(first, read(first), sure=0.99, **told)
    assert last.sum(axis=1).max() > 1 and len(last) < last.any(axis=0).sum()
    found = pooledcli.decode(first, read(first), rounds=[(last, read(last))], **told)
    assert (found.calls == (amounts > 0)).all()
