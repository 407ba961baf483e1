"""A plug-in that is handed over as a Python function, as from a notebook."""

import linecache
import pickle
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from pooledcli.common.errors import InputError
from pooledcli.common.plugins import files, fresh
from pooledcli.common.plugins.base import Plugin
from pooledcli.common.plugins.modules import survey
from pooledcli.common.plugins.values import Inventory, pickled


@dataclass(frozen=True)
class Frozen:
    """A Python value as it was when a run began, in a form that can be sent and saved.

    `imports` and `digest` are those of its `Inventory`. `lines` has the text of its files and
    notebook cells, for tracebacks.
    """

    name: str
    digest: str
    imports: tuple[str, ...]
    lines: dict[str, list[str]]
    content: bytes

    @classmethod
    def of(cls, value: object) -> "Frozen":
        name = function_name(value)
        try:
            inventory = Inventory(value)
            content = pickled(value, inventory)
        except Exception as error:  # Pickling runs the value's own code.
            raise InputError(
                f"'{name}' uses something that cannot be copied to a worker or checked for "
                f"changes ({error}). Make that inside the function, or put the function in a file "
                "and name it as module:attribute."
            ) from error
        lines = {file: linecache.getlines(file) for file in sorted(inventory.files)}
        return cls(name, inventory.digest, tuple(sorted(inventory.imports)), lines, content)

    def thaw(self) -> Any:
        for file, lines in self.lines.items():
            linecache.cache.setdefault(file, (sum(map(len, lines)), None, lines, file))
        return pickle.loads(self.content)


def function_name(value: object) -> str:
    while isinstance(value, partial):
        value = value.func
    return re.sub(r"\W", "", str(getattr(value, "__name__", type(value).__name__))) or "function"


@dataclass(frozen=True, eq=False, repr=False)
class LivePlugin(Plugin):
    """`original` is the very function, in the process that handed it over, for debuggers."""

    frozen: Frozen
    original: Callable[..., Any] | None = field(default=None)

    @classmethod
    def of(cls, function: Callable[..., Any] | Frozen) -> "LivePlugin":
        frozen = function if isinstance(function, Frozen) else Frozen.of(function)
        packages, origin = survey(frozen.imports)
        origin[f"function {frozen.name}"] = frozen.digest
        original = None if isinstance(function, Frozen) else function
        plugin = cls(frozen.name, origin, packages, frozen, original)
        fresh.refresh(packages, anyway=files.drop_if_outdated(plugin.keepers))
        return plugin

    def load(self) -> Callable[..., Any]:
        return self.original or _thawed(self)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"original": None}


@lru_cache(maxsize=32)
def _thawed(plugin: LivePlugin) -> Any:
    return plugin.frozen.thaw()
