"""Approximate Message Passing for pooled data and quantitative group testing.

The names in `__all__` are the public API; docs/python.md describes them. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pooledcli.common.version import VERSION

if TYPE_CHECKING:
    from pooledcli.api.experiments import replay, run
    from pooledcli.api.general import matrix_amp, matrix_se
    from pooledcli.api.lab import decode, design, next_round, plan, simulate
    from pooledcli.api.results import load
    from pooledcli.api.theory import state_evolution, threshold
    from pooledcli.common.errors import InputError, RunError
    from pooledcli.model.recursion import Recursion

__version__ = VERSION
__all__ = [
    "InputError",
    "Recursion",
    "RunError",
    "decode",
    "design",
    "load",
    "matrix_amp",
    "matrix_se",
    "next_round",
    "plan",
    "replay",
    "run",
    "simulate",
    "state_evolution",
    "threshold",
]

_HOMES = {
    "api.experiments": ("replay", "run"),
    "api.results": ("load",),
    "api.theory": ("state_evolution", "threshold"),
    "api.general": ("matrix_amp", "matrix_se"),
    "api.lab": ("decode", "design", "next_round", "plan", "simulate"),
    "common.errors": ("InputError", "RunError"),
    "model.recursion": ("Recursion",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts quickly."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pooledcli.{home}"), name)
    raise AttributeError(f"module 'pooledcli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
