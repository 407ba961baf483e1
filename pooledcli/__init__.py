"""Approximate Message Passing for pooled data and quantitative group testing.

The names in `__all__` are the public API; docs/python.md describes them. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pooledcli.api import InputError, RunError, run, state_evolution

__version__ = "0.1.0"
__all__ = ["InputError", "RunError", "run", "state_evolution"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts quickly."""
    if name in __all__:
        return getattr(import_module("pooledcli.api"), name)
    raise AttributeError(f"module 'pooledcli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
