"""A user's function, named as `module:attribute`, that worker processes can find too."""

import importlib
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.fingerprint import digest, read_sources

_loaded: dict[str, "Plugin"] = {}  # By module: the version that this process last imported.
_importing = threading.RLock()
pinned_plugins: set["Plugin"] = set()  # In a worker, those whose modules `plugin_copies` supplies.


@dataclass(frozen=True)
class Plugin:
    """`root` is the folder that holds the module, and `code` a hash of its `files`.

    `package` is the installed package that it is part of, if any. Otherwise it is local, and
    `sources` has the text of its files, for workers that lack them.
    """

    target: str
    code: str
    root: Path = field(repr=False)
    files: frozenset[Path] = field(repr=False)
    package: str = field(repr=False)
    sources: dict[Path, bytes] = field(repr=False, compare=False)

    @classmethod
    def find(cls, target: str, beside: Path) -> "Plugin":
        """Look `beside` the spec, in the working folder, and among the installed packages."""
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", target) or target.startswith("__main__:"):
            raise InputError(f"cannot read '{target}'. For f in the file mine.py, write mine:f.")
        name = target.partition(":")[0]
        root, package = _locate(name, [beside.resolve(), Path.cwd()])
        try:
            sources = read_module(name, root, package)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"'{name}', or a module it imports, is not Python: {error}.") from None
        carried = {} if package else sources
        plugin = cls(target, digest(sources), root, frozenset(sources), package, carried)
        plugin.load()
        return plugin

    @property
    def module(self) -> str:
        return self.target.partition(":")[0]

    def load(self) -> Callable[..., Any]:
        name, _, attribute = self.target.partition(":")
        pinned = self in pinned_plugins
        try:
            with _importing:
                module = importlib.import_module(name) if pinned else self._import(name)
        except (Exception, SystemExit) as error:
            raise InputError(f"importing '{name}' raised {error!r}.") from error
        if not (pinned or Path(module.__file__ or "").resolve().is_relative_to(self.root)):
            raise InputError(f"another module is already called '{name}'. Rename yours.")
        if not callable(function := getattr(module, attribute, None)):
            known = (k for k, value in vars(module).items() if callable(value))
            raise InputError(
                f"'{name}' has no function '{attribute}'. {did_you_mean(attribute, known)}"
            )
        return function

    def _import(self, name: str) -> ModuleType:
        before = _loaded.get(name, self)
        if (before.code, before.root) != (self.code, self.root):
            _forget(before.files | self.files)
        _loaded[name] = self
        if name in sys.modules:
            return sys.modules[name]
        sys.path.insert(0, str(self.root))
        try:
            return importlib.import_module(name)
        finally:  # It stays last, for the imports that the function makes when it is called.
            sys.path.remove(str(self.root))
            if str(self.root) not in sys.path:
                sys.path.append(str(self.root))


def read_module(name: str, root: Path, package: str) -> dict[Path, bytes]:
    """The files under `root` that importing `name` may run, of `package` alone if one is given."""
    sources: dict[Path, bytes] = {}
    unread = _files(name, root)
    while unread:
        sources |= read_sources(unread, root, package)
        folders = {root / up for file in sources for up in file.relative_to(root).parents[:-1]}
        starts = (folder / "__init__.py" for folder in folders)
        unread = [file for file in starts if file not in sources and file.is_file()]
    return sources


def installed_root(name: str) -> Path:
    """The folder that holds an installed module, or the package that it is part of."""
    top = name.partition(".")[0]
    if (installed := find_spec(top)) and installed.has_location:
        home = Path(str(installed.origin)).resolve().parent
        root = home.parent if installed.submodule_search_locations else home
        if _files(name, root):
            return root
    raise InputError(f"there is no module '{name}'. Put {top}.py beside the spec, or install it.")


def _locate(name: str, folders: list[Path]) -> tuple[Path, str]:
    """The root, and the package to which the module's fingerprint keeps, if it is installed."""
    for folder in folders:
        if _files(name, folder):
            return folder, ""
    return installed_root(name), name.partition(".")[0]


def _files(name: str, root: Path) -> list[Path]:
    stem = root.joinpath(*name.split("."))
    return [file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()]


def _forget(files: frozenset[Path]) -> None:
    """Have edited files imported afresh, though Python may hold them in memory or as bytecode."""
    ours = Path(__file__).parent.parent
    files = frozenset(file for file in files if not file.is_relative_to(ours))
    for name, module in list(sys.modules.items()):
        if (
            name != "__main__"
            and Path(getattr(module, "__dict__", {}).get("__file__") or "") in files
        ):
            del sys.modules[name]
    for file in files:
        with suppress(OSError):
            Path(cache_from_source(str(file))).unlink()
    importlib.invalidate_caches()
