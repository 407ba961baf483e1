"""A hash of the code behind a result, so that edited code never meets stale trials."""

import ast
import hashlib
import threading
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_parsing = threading.Lock()  # Python 3.11 cannot parse on two threads at once.


@cache
def package_fingerprint(*modules: str) -> str:
    """Of these modules, of all that they import from us, and of the numerical libraries."""
    files = [Path(str(import_module(name).__file__)) for name in modules]
    # NumPy's random streams may change between its minor releases.
    numpy_release = ".".join(version("numpy").split(".")[:2])
    return source_fingerprint(files, _PACKAGE.parent, "pooledcli") + numpy_release


def source_fingerprint(files: list[Path], root: Path, within: str = "") -> str:
    """Of `files` and the modules under `root` that they import, of names that start `within`."""
    return digest(read_sources(files, root, within))


def digest(sources: dict[Path, bytes]) -> str:
    return hashlib.sha256(b"\0".join(sources[file] for file in sorted(sources))).hexdigest()


def read_sources(files: list[Path], root: Path, within: str) -> dict[Path, bytes]:
    files = list(files)
    sources: dict[Path, bytes] = {}
    while files:
        if (file := files.pop()) not in sources:
            sources[file] = file.read_bytes().replace(b"\r\n", b"\n")
            package = file.relative_to(root).parent.parts if file.is_relative_to(root) else ()
            for parts in _imports(sources[file], package):
                if parts and parts[0].startswith(within):
                    stem = root.joinpath(*parts)
                    files += filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))
    return sources


@cache
def _imports(source: bytes, package: tuple[str, ...]) -> list[tuple[str, ...]]:
    with _parsing:
        return list(_walk(ast.parse(source), package))


def _walk(tree: ast.AST, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield base
            yield from ((*base, alias.name) for alias in node.names)
