"""Simulators that share no code with the read-outs, and have what their models lack."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Floats, Ints


def tapestry(pools: Ints, truth: Ints, rng: np.random.Generator) -> Floats:
    """The protocol of Ghosh et al. (2021), as Ct values: uniform amounts, and little noise."""
    loads = pools @ (truth * rng.uniform(2**-15, 1, len(truth)))
    loads = loads * 1.95 ** rng.normal(0, 0.1, len(loads))
    return np.where(loads > 0, 20 - np.log2(np.maximum(loads, 1e-30)), 0)


@dataclass(frozen=True)
class Rough:
    """Student's noise of 3 degrees of freedom, 1% of transfers missed, and log-uniform amounts."""

    kind: str

    def __call__(self, pools: Ints, truth: Ints, rng: np.random.Generator) -> Floats:
        held = pools * (rng.random(pools.shape) > 0.01)
        (n, p), sizes = pools.shape, held.sum(axis=1)
        noise = np.asarray(rng.standard_t(3, n))
        if self.kind == "count":
            return np.clip(held @ truth + 0.3 * noise, -1, sizes)
        if self.kind == "binary":  # A pool with one positive is missed more often than others.
            return (rng.random(n) < 1 - 0.99 * 0.05 ** (held @ truth)).astype(float)
        if self.kind == "reads":
            dna = np.exp(0.1 * np.clip(rng.standard_t(3, p), -15, 15))
            share = (held @ (truth * dna)) / (2 * held @ dna)
            depth = rng.negative_binomial(4, 4 / 304, n)
            errors = 0.005 * np.exp(0.3 * noise.clip(-8, 8))
            return np.column_stack([rng.binomial(depth, share + errors), depth]).astype(float)
        loads = held @ (truth * 2 ** rng.uniform(0, 10 if self.kind == "ct" else 5, p)) / sizes
        if self.kind == "amount":
            return (300 * loads + 2) * np.exp(0.12 * noise.clip(-20, 20))
        cycles = 31 - np.log2(np.maximum(loads, 1e-30)) + 0.4 * noise.clip(-20, 20)
        return np.where(cycles < 40, cycles, 0)
