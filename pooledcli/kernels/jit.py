"""The one way that kernels are compiled."""

import sys
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz", "contract"}}
_waiting: dict[str, list[Callable[..., Any]]] = {}
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile on first use, so that commands which need no kernel never load Numba.

    The first call of any kernel replaces all kernels of its module by Numba's dispatchers.
    Call them as `module.name(...)` to reach those directly.
    """
    _waiting.setdefault(function.__module__, []).append(function)

    @wraps(function)
    def first_call(*arguments: Any) -> Any:
        module = sys.modules[function.__module__]
        with _lock:
            for sibling in _waiting.pop(function.__module__, []):
                setattr(module, sibling.__name__, _compile(sibling))
        return getattr(module, function.__name__)(*arguments)

    return cast(Function, first_call)


def _compile(function: Callable[..., Any]) -> Any:
    from numba import njit

    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable, so there is nowhere to cache.
        return njit(**_OPTIONS)(function)
