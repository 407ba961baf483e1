"""What a method of inference is, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass

from pooledcli.common.arrays import Bools, Floats
from pooledcli.estimators.posterior.chains import Sample
from pooledcli.model.evidence import Evidence


@dataclass(frozen=True)
class Inference:
    """Probabilities (p, L), and the `variance` of a count's noise, as given or learnt.

    `hidden` is the variance that could have gone unnoticed beside the doubt about the items.
    """

    probabilities: Floats
    variance: float = 0.0
    hidden: float = 0.0
    warnings: tuple[str, ...] = ()
    sample: Sample | None = None


Infer = Callable[[Evidence], Inference]


@dataclass(frozen=True)
class Method:
    """`infer` takes the evidence that it was chosen for, with any prior and any read-out's noise.

    `white` marks the pools that make a design of independent entries, if any do. `second` is a
    slower method, for exact readings that this one leaves unsolved.
    """

    name: str
    infer: Infer
    dense: bool = False
    white: Bools | None = None
    second: "Method | None" = None
