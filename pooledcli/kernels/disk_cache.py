"""Numba's cache of compiled kernels, made so that a fault in it costs only time."""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


@cache
def _announce() -> None:
    logging.getLogger("pooledcli").info("Compiling a method for this machine. This happens once.")


class ForgivingCache(FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved stays in memory."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self._load(signature, context)
        if compiled is None:
            _announce()
        return compiled

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()  # Saving reads the index, so a damaged one would never be replaced.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _CheckedFiles:
    """Numba's index and data files, with each entry's key and checksum kept in its data.

    Damaged machine code would unpickle well, and then crash the process. And Numba writes the
    index first, so that after a failed write it may point to the code for other argument types.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (entry := self._files.load(key)) is None:
            return None
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            return None
        saved_key, data = pickle.loads(content)
        return data if saved_key == key else None

    def flush(self) -> None:
        self._files.flush()
