"""Belief propagation, which needs only the read-out's likelihood. It suits sparse designs."""

from dataclasses import replace

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels.sparse import beliefs
from pooledcli.model.evidence import Evidence
from pooledcli.model.priors.base import normalised
from pooledcli.model.readouts.base import Readout

MAX_EDGES = 30_000_000  # Ones of the design, times the columns of readings.
_DAMPING = 0.3
_AT_REST = 1e-4


def affordable(evidence: Evidence) -> bool:
    return bool(evidence.sizes.sum() * evidence.readings.shape[1] <= MAX_EDGES)


class Beliefs:
    """The messages from pools to items, which are kept from one `settle` to the next."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.assumed, self.tables = evidence, evidence.readout, evidence.tables()
        self.messages = np.zeros((len(self.tables), evidence.members.nnz))
        self.said = np.zeros((evidence.p, evidence.prior.L))  # Each item's sum of messages.
        self.at_rest = False

    def assume(self, readout: Readout) -> None:
        if readout != self.assumed:
            self.assumed, self.tables = readout, replace(self.evidence, readout=readout).tables()

    def settle(self, log_prior: Floats, sweeps: int) -> Floats:
        """Probabilities (p, L). If they never rest, their mean over the last few sweeps."""
        members, logits = self.evidence.members, log_prior + self.said
        latest = average = normalised(logits)
        for _ in range(sweeps):
            beliefs.sweep(
                members.indptr, members.indices, self.tables, self.messages, logits, _DAMPING
            )
            previous, latest = latest, normalised(logits)
            average = 0.8 * average + 0.2 * latest
            self.at_rest = bool(np.abs(latest - previous).max() < _AT_REST)
            if self.at_rest:
                break
        self.said = logits - log_prior
        return latest if self.at_rest else average
