"""A plan, the ways of testing that it is held against, and its JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from pooledcli.lab.plan.goals import Goal
from pooledcli.lab.plan.trials import Simulation
from pooledcli.model.designs.base import Design
from pooledcli.model.links import Groups
from pooledcli.model.operators.given import MAX_ENTRIES
from pooledcli.model.part import with_options
from pooledcli.model.problem import Model
from pooledcli.model.readouts.counts import Counts
from pooledcli.theory.limits import fewest_tests

Caps = tuple[int | None, int | None]  # On a pool's items, and on an item's pools.


def as_flags(**options: object) -> str:
    """For the commands that a plan hands out. What is None is left out."""
    given = {name.replace("_", "-"): value for name, value in options.items() if value is not None}
    return " ".join(f"--{name} {value}" for name, value in given.items())


class Dorfman(NamedTuple):
    """Disjoint pools, then every item of a positive pool singly. No test is taken to err."""

    pools: int
    pool_size: int
    retests: float


class CoinOffer(NamedTuple):
    """One that is not `guaranteed` was confirmed by trials. Too large a sheet has no costs."""

    tests: int
    guaranteed: bool
    transfers: int | None
    largest_pool: int | None
    command: str | None


@dataclass(frozen=True)
class Plan:
    """`guess` is state evolution's number of tests, if it has one for this design.

    `individual` counts the tests of one item each, with the same noise, that meet the goal. With a
    `seed`, the trials ran on the very sheet that it draws.
    """

    model: Model
    items: int
    goal: Goal
    tests: int
    guess: int | None
    individual: int
    points: list[Simulation]
    seed: int | None = None
    max_pool_size: int | None = None
    coins: Sequence[CoinOffer] = ()

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def chosen(self) -> Simulation | None:
        own = (p for p in self.points if (p.design, p.tests) == (self.design, self.tests))
        return next(own, None)

    @property
    def limit(self) -> int:
        return ceil(fewest_tests(self.model.prior.pi, self.items))

    @property
    def pays(self) -> bool:
        return self.tests < self.items

    @property
    def dorfman(self) -> Dorfman | None:
        """With the pool size that takes the fewest tests."""
        if (
            not self.model.prior.qgt
            or (largest := min(self.max_pool_size or 10_000, self.items)) < 2
        ):
            return None
        sizes = np.arange(2, largest + 1)
        pools, retests = -(-self.items // sizes), self.items * (1 - self.model.prior.pi[0] ** sizes)
        best = int(np.argmin(pools + retests))
        return Dorfman(int(pools[best]), int(sizes[best]), float(retests[best]))

    @property
    def best(self) -> str:
        """The way with the fewest tests, retests included: plan, dorfman or individual."""
        ways = {"individual": float(self.individual)}
        ways["plan"] = self.tests + (self.chosen.retests if self.chosen else 0)
        if (dorfman := self.dorfman) and self.individual == self.items:
            ways["dorfman"] = dorfman.pools + dorfman.retests
        return min(ways, key=ways.__getitem__)

    @property
    def command(self) -> str | None:
        """The `pooled design` line to run next, or None if there is none that works."""
        n, p = self.tests, self.items
        if not (n and self.pays) or n * p > MAX_ENTRIES or self.design.sheet_objection(n, p):
            return None
        readout = self.stated_readout and self.model.readout.kind
        flags = as_flags(items=p, tests=n, **self.design.options, seed=self.seed, readout=readout)
        return f"pooled design {flags}"

    @property
    def stated_readout(self) -> str | None:
        """As `pooled decode` was told it in the trials. Counts go without saying."""
        readout = self.model.readout.untold(by_lab=True)
        return None if readout == Counts() else with_options(readout.kind, readout.settings)

    @property
    def decode_flags(self) -> str:
        prior, threshold = self.model.prior, self.chosen and self.chosen.assessment.threshold
        told = {"pi": str(prior).replace(" ", ",")}
        if prior.kind:
            told = {"prior": with_options(prior.kind, prior.settings)} | told
        elif links := prior.links(self.items):
            told |= {"groups": "FILE"} if isinstance(links, Groups) else {"linked": ""}
        return (
            as_flags(
                readout=self.stated_readout, **{} if prior.alike else told, threshold=threshold
            )
            .replace("  ", " ")
            .strip()
        )

    @property
    def batches(self) -> int:
        """The parts into which the items must fall for each part's sheet to be small enough."""
        return ceil((1.3 * self.tests * self.items / MAX_ENTRIES) ** 0.5)

    def as_json(self) -> dict[str, Any]:
        def design(drawn: Design) -> dict[str, Any]:
            return {"kind": drawn.kind, **drawn.settings}

        points = [
            {"tests": point.tests, "design": design(point.design), "trials": point.trials}
            | {name: interval._asdict() for name, interval in point.assessment.metrics.items()}
            for point in self.points
        ]
        chosen, dorfman = self.chosen, self.dorfman
        return {
            "tests": self.tests,
            "design": design(self.design),
            "target": str(self.goal),
            "threshold": chosen.assessment.threshold if chosen else None,
            "confirmed": bool(chosen and chosen.assessment.met),
            "pays": self.pays,
            "transfers": round(chosen.transfers) if chosen else None,
            "largest_pool": round(chosen.largest_pool) if chosen else None,
            "expected_retests": chosen.retests if chosen else None,
            "state_evolution": self.guess,
            "individual": self.individual,
            "dorfman": dorfman._asdict() if dorfman else None,
            "coin_weighing": [offer._asdict() for offer in self.coins],
            "best": self.best,
            "limit": self.limit,
            "simulations": points,
            "command": self.command,
        }
