"""A user's own design."""

from copy import deepcopy
from typing import Any

import numpy as np
from pydantic import InstanceOf

from pooledcli.common.errors import InputError, RunError
from pooledcli.common.plugins.base import Plugin
from pooledcli.model.designs.base import Design
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.given import given_matrix


class UserDesign(Design):
    """`digest` is a hash of the `arguments`, and `inputs` has the code and files that they name."""

    kind = "plug-in"
    plugin: InstanceOf[Plugin]
    arguments: dict[str, Any]
    digest: str
    inputs: dict[str, str]

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        drawn = self.plugin.load()(n, p, rng, **deepcopy(self.arguments))
        try:
            matrix = given_matrix(drawn, f"what {self.plugin.target} returned", limited=False)
        except InputError as error:
            raise RunError(str(error)) from None
        if matrix.shape != (n, p):
            raise RunError(f"{self.plugin.target} returned the shape {matrix.shape}, not {(n, p)}")
        return matrix

    @property
    def plugins(self) -> list[Plugin]:
        return [self.plugin]

    @property
    def user_origin(self) -> dict[str, str]:
        return self.plugin.origin | self.inputs

    @property
    def settings(self) -> dict[str, Any]:
        return {"plugin": self.plugin, "options": self.arguments}

    @property
    def key(self) -> str:
        """An edit to its code keeps the seeds."""
        return f"{self.plugin.target}({self.digest})"

    def ones(self, n: int, p: int) -> float:
        """Only a draw would tell, and it may be sparse."""
        return n + p

    def memory(self, n: int, p: int) -> float:
        return 10.0 * self.ones(n, p)

    def decoding_memory(self, n: int, p: int) -> float:
        return min(super().decoding_memory(n, p), 1e9)

    def __hash__(self) -> int:
        return hash(self.key)

    def __str__(self) -> str:
        return self.plugin.target
