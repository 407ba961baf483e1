"""Designs by the names that specs and `pooled design --kind` use."""

from pooledcli.model.designs.base import Design
from pooledcli.model.designs.bernoulli import Bernoulli
from pooledcli.model.designs.coins import CoinWeighing
from pooledcli.model.designs.coupled import Coupled
from pooledcli.model.designs.gaussian import Gaussian
from pooledcli.model.designs.graded import Graded
from pooledcli.model.designs.hadamard import Hadamard
from pooledcli.model.designs.profile import Profile
from pooledcli.model.designs.rademacher import Rademacher
from pooledcli.model.designs.regular import Regular

DESIGNS: dict[str, type[Design]] = {
    "bernoulli": Bernoulli,
    "graded": Graded,
    "gaussian": Gaussian,
    "rademacher": Rademacher,
    "profile": Profile,
    "coupled": Coupled,
    "hadamard": Hadamard,
    "regular": Regular,
    "coin-weighing": CoinWeighing,
}
