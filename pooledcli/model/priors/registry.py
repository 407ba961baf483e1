"""Priors by the names that the spec key and the option `prior` use."""

from dataclasses import fields
from typing import Any, get_type_hints

from pydantic import create_model

from pooledcli.common.validation import of_kind
from pooledcli.model.part import Options
from pooledcli.model.priors.base import Categorical
from pooledcli.model.priors.linked import Grouped, Linked
from pooledcli.model.priors.shares import FixedShares, Shares

PRIORS: dict[str, type[Categorical]] = {
    "independent": Shares,
    "exactly": FixedShares,
    "linked": Linked,
    "groups": Grouped,
}


def shaped(shares: Categorical, described: object) -> Categorical:
    """The prior of a kind, or a kind with its options, that has these mean shares."""
    if described is None:
        return shares
    schemas = {name: _schema(kind) for name, kind in PRIORS.items()}
    options = of_kind(described, schemas)
    name = next(name for name, schema in schemas.items() if type(options) is schema)
    return PRIORS[name](shares.pi, shares.qgt, **dict(options))


def _schema(kind: type[Categorical]) -> type[Options]:
    hints = get_type_hints(kind, include_extras=True)
    own: dict[str, Any] = {f.name: (hints[f.name], f.default) for f in fields(kind)[2:]}
    return create_model(kind.__name__, __base__=Options, **own)
