import cvxpy as cp
import numpy as np
import pytest

from pooledcli.estimators.convex.lp import LpCentre
from pooledcli.estimators.iht import Iht
from tests.helpers import context, problem


@pytest.mark.parametrize("model", [{"L": 3}, {"pi": 0.4}])
def test_lp_centre_is_the_analytic_centre(model):
    data = problem(40, 0.2, **model).draw(0).observations
    B = cp.Variable((40, data.prior.L))
    fits = [data.design.dense() @ B @ data.prior.observed == data.readings, cp.sum(B, axis=1) == 1]
    cp.Problem(cp.Maximize(cp.sum(cp.log(B))), fits).solve("CLARABEL")
    assert LpCentre()(data, context()).probabilities == pytest.approx(B.value, abs=1e-3)


def test_iht_can_keep_the_iterate_that_fits_best():
    data = problem(200, 0.5).draw(0).observations
    last = Iht()(data, context(iterations=20, trace=True))
    best = Iht(keep="best")(data, context(iterations=20))
    misfits = [np.sum((data.design.forward(B) - data.readings) ** 2) for B in last.history]
    assert np.array_equal(best.probabilities, last.history[np.argmin(misfits)])
    assert min(misfits) < misfits[-1]
