"""Making a worker process run the very version of a plug-in that the client hashed.

A worker may lack the files, have other versions of them, or hold modules from an earlier run.
"""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType
from typing import NamedTuple

from pooledcli.common.errors import InputError, RunError
from pooledcli.common.fingerprint import digest
from pooledcli.common.plugins import Plugin, installed_root, pinned_plugins, read_module

_NEVER_REPLACED = {*sys.stdlib_module_names, "pooledcli"}


class _Module(NamedTuple):
    """A module's file and its text, or the folder of a package that has no `__init__.py`."""

    path: Path
    source: bytes | None


class _Loader(SourceFileLoader):
    """Runs the text that was hashed, and not what the file or its bytecode hold by now."""

    def __init__(self, name: str, path: Path, source: bytes) -> None:
        super().__init__(name, str(path))
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


class _Finder:
    """The first stop of every import, also of one that a plug-in makes when it is called."""

    def __init__(self) -> None:
        self.modules: dict[str, _Module] = {}

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (module := self.modules.get(name)) is None:
            return None
        if module.source is None:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(module.path)]
            return spec
        loader = _Loader(name, module.path, module.source)
        return spec_from_file_location(name, module.path, loader=loader)

    def conflicts(self, modules: dict[str, _Module]) -> bool:
        return any(
            self.modules.get(name, new).source != new.source for name, new in modules.items()
        )

    def add(self, modules: dict[str, _Module]) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        for name in modules.keys() - self.modules.keys():
            self.modules[name] = modules[name]
            sys.modules.pop(name, None)

    def clear(self) -> None:
        """All modules go, since an unchanged one may hold on to one that has changed."""
        for name in self.modules:
            sys.modules.pop(name, None)
        self.modules.clear()


_finder = _Finder()
_verified: dict[Plugin, dict[str, _Module]] = {}
_copies: list[TemporaryDirectory[str]] = []  # Removed when the process exits.
_turn = threading.Condition()
_busy_threads: set[int] = set()


@contextmanager
def pinned(plugins: Sequence[Plugin]) -> Iterator[None]:
    """Within the block, these plug-ins and their local modules are imported as they were hashed.

    A process has one module of each name, so a thread that needs another version waits its turn.
    """
    if not plugins:
        yield
        return
    with _turn:
        modules: dict[str, _Module] = {}
        for plugin in plugins:
            if plugin not in _verified:
                _verified[plugin] = _obtain(plugin)
            modules |= _verified[plugin]
        _turn.wait_for(lambda: not (_busy_threads and _finder.conflicts(modules)))
        if _finder.conflicts(modules):
            _finder.clear()
        _finder.add(modules)
        pinned_plugins.update(plugins)
        _busy_threads.add(threading.get_ident())
    try:
        yield
    finally:
        with _turn:
            _busy_threads.remove(threading.get_ident())
            _turn.notify_all()


def _obtain(plugin: Plugin) -> dict[str, _Module]:
    """The plug-in's modules, from the first folder in which they have the client's hash."""
    for root in _folders(plugin):
        with suppress(OSError, SyntaxError, ValueError):
            sources = read_module(plugin.module, root, plugin.package)
            if digest(sources) == plugin.code:
                if str(root) not in sys.path:
                    sys.path.append(str(root))  # For what is not hashed, such as compiled modules.
                return _by_name(sources, root)
    raise RunError(
        f"a worker lacks '{plugin.module}', or has another version of it. Install the same one "
        "on every machine, or put it beside the spec, from where it is sent to the workers"
    )


def _folders(plugin: Plugin) -> Iterator[Path]:
    yield plugin.root  # On a shared disk, the plug-in then finds any data files beside it.
    if plugin.package:
        with suppress(InputError):
            yield installed_root(plugin.module)
    else:
        yield _write_copy(plugin)


def _write_copy(plugin: Plugin) -> Path:
    try:
        _copies.append(TemporaryDirectory(prefix="pooled-plugin-"))
        root = Path(_copies[-1].name)
        for file, source in plugin.sources.items():
            copy = root / file.relative_to(plugin.root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(source)
    except OSError as error:
        raise RunError(
            f"a worker cannot save its copy of '{plugin.module}' ({error}). Point its TMPDIR to a "
            "folder with room"
        ) from error
    return root


def _by_name(sources: dict[Path, bytes], root: Path) -> dict[str, _Module]:
    modules: dict[str, _Module] = {}
    for file, source in sources.items():
        parts = file.relative_to(root).with_suffix("").parts
        if parts[0] not in _NEVER_REPLACED:
            for depth in range(1, len(parts)):
                package = parts[:depth]
                modules.setdefault(".".join(package), _Module(root.joinpath(*package), None))
            modules[".".join(parts).removesuffix(".__init__")] = _Module(file, source)
    return modules
