"""Estimators by the names that specs use."""

from pooledcli.estimators.amp import Amp, GaussianAmp
from pooledcli.estimators.base import Estimator
from pooledcli.estimators.bpdn import Bpdn
from pooledcli.estimators.cvx import Cvx
from pooledcli.estimators.erkzj import Erkzj
from pooledcli.estimators.iht import Iht
from pooledcli.estimators.lp import Lp, LpCentre
from pooledcli.estimators.search import SearchingAmp

ESTIMATORS: dict[str, type[Estimator]] = {
    "amp": Amp,
    "amp-gaussian": GaussianAmp,
    "amp-search": SearchingAmp,
    "erkzj": Erkzj,
    "lp": Lp,
    "lp-centre": LpCentre,
    "cvx": Cvx,
    "bpdn": Bpdn,
    "iht": Iht,
}
