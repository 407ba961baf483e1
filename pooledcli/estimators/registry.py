"""Estimators by the names that specs use."""

from pooledcli.estimators.amp.erkzj import Erkzj
from pooledcli.estimators.amp.estimator import Amp, GaussianAmp
from pooledcli.estimators.amp.memory import MemoryAmp
from pooledcli.estimators.amp.orthogonal import OrthogonalAmp
from pooledcli.estimators.amp.search import SearchingAmp
from pooledcli.estimators.base import Estimator
from pooledcli.estimators.comp import Comp
from pooledcli.estimators.convex.bpdn import Bpdn
from pooledcli.estimators.convex.cvx import Cvx
from pooledcli.estimators.convex.lp import Lp, LpCentre
from pooledcli.estimators.ep import ExpectationPropagation
from pooledcli.estimators.iht import Iht
from pooledcli.estimators.integer.estimator import Integer
from pooledcli.estimators.nnls import Nnls
from pooledcli.estimators.posterior.estimator import Posterior

ESTIMATORS: dict[str, type[Estimator]] = {
    "amp": Amp,
    "amp-gaussian": GaussianAmp,
    "amp-search": SearchingAmp,
    "amp-memory": MemoryAmp,
    "oamp": OrthogonalAmp,
    "erkzj": Erkzj,
    "lp": Lp,
    "lp-centre": LpCentre,
    "cvx": Cvx,
    "bpdn": Bpdn,
    "iht": Iht,
    "ep": ExpectationPropagation,
    "integer": Integer,
    "posterior": Posterior,
    "comp": Comp,
    "nnls": Nnls,
}
