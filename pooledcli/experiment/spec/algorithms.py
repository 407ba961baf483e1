"""From an entry of `estimators` to the algorithm that it names."""

import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.numbers import parse_number
from pooledcli.common.plugins import files
from pooledcli.common.plugins.base import Plugin
from pooledcli.common.plugins.live import Frozen, LivePlugin, function_name
from pooledcli.common.plugins.modules import survey
from pooledcli.common.plugins.named import NamedPlugin
from pooledcli.common.plugins.values import Inventory
from pooledcli.common.validation import KeyFault, KeyPath, blame, of_kind, validate
from pooledcli.decoding.estimator import Decode
from pooledcli.estimators.algorithm import Algorithm
from pooledcli.estimators.plugin import UserEstimator
from pooledcli.estimators.registry import ESTIMATORS, PREDICTORS
from pooledcli.experiment.spec import saved
from pooledcli.model.designs.base import Design
from pooledcli.model.designs.plugin import UserDesign
from pooledcli.model.designs.registry import DESIGNS


def built_in() -> dict[str, type[Algorithm]]:
    return {**ESTIMATORS, "decode": Decode, **PREDICTORS}


def name_of(value: object) -> str | None:
    """Of an estimator that is given by a text or as a function; None for anything else."""
    if isinstance(value, str):
        return value
    if isinstance(value, Frozen):
        return value.name
    return function_name(value) if callable(value) else None


def identity(value: object) -> object:
    """Equal for equal options. Anything but plain data is known by its id, which the spec keeps."""
    kind = type(value)
    if value is None or kind in (str, int, float, bool):
        return kind, value
    if isinstance(value, dict):
        return tuple((key, identity(inner)) for key, inner in value.items())
    return (list, *map(identity, value)) if isinstance(value, list) else id(value)


@dataclass
class Algorithms:
    """Those of one spec. `home` holds the spec, and plug-ins are sought in `folders` first."""

    home: Path
    folders: list[Path] = field(default_factory=list)
    # By name, or by the id of a function, which is kept so that the id stays its own.
    _plugins: dict[object, tuple[object, Plugin]] = field(default_factory=dict)

    def build(self, given: object, options: dict[str, Any], path: KeyPath) -> Algorithm:
        options = {key: _fraction_or(value) for key, value in options.items()}
        if not isinstance(given, str) or ":" in given:
            with blame(*path):
                plugin, settings, digest, inputs = self._users(given, options, "the data", 1)
                return UserEstimator(plugin=plugin, settings=settings, digest=digest, inputs=inputs)
        known = built_in()
        if given not in known:
            raise KeyFault(path, f"unknown estimator '{given}'. {did_you_mean(given, known)}")
        for key in {"f", "g"} & options.keys() & known[given].model_fields.keys():
            with blame(*path, key):
                options[key] = None if options[key] is None else self._plugin(options[key])
        return validate(known[given], options, path)

    def design(self, written: object, alpha: float) -> Design:
        options = dict(written) if isinstance(written, Mapping) else {"kind": written}
        kind = options.pop("kind", None)
        if name_of(kind) is None or (isinstance(kind, str) and ":" not in kind):
            return of_kind(written, DESIGNS, alpha=alpha)
        options = {key: _fraction_or(value) for key, value in options.items()}
        plugin, arguments, digest, inputs = self._users(kind, options, "n, p, rng", 3)
        return UserDesign(plugin=plugin, arguments=arguments, digest=digest, inputs=inputs)

    def _plugin(self, given: Any) -> Plugin:
        live = isinstance(given, Frozen) or callable(given)
        key = id(given) if live else str(given)
        if key not in self._plugins:
            folders = [*self.folders, self.home, Path.cwd()]
            self._plugins[key] = (
                given,
                (
                    LivePlugin.of(given)
                    if live
                    else NamedPlugin.find(str(given), folders, self.home / saved.FOLDER)
                ),
            )
        return self._plugins[key][1]

    def _users(
        self, given: object, options: dict[str, Any], takes: str, arguments: int
    ) -> tuple[Plugin, dict[str, Any], str, dict[str, str]]:
        """A function that first `takes` so many arguments, its options, their hash and inputs."""
        plugin, settings = self._plugin(given), _thawed(dict(sorted(options.items())))
        _check_options(plugin, settings, takes, arguments)
        try:
            inventory = Inventory(settings)
        except Exception as error:  # Pickling runs the values' own code.
            raise InputError(f"an option cannot be copied to a worker ({error}).") from error
        beside = [plugin.root] if isinstance(plugin, NamedPlugin) else []
        inputs = survey(inventory.imports)[1] | files.named_files(settings, [Path(), *beside])
        return plugin, settings, inventory.digest, inputs


def _fraction_or(value: object) -> object:
    if isinstance(value, str) and "/" in value:
        with suppress(InputError):
            return parse_number(value)
    return value


def _thawed(value: Any) -> Any:
    if type(value) is dict:
        return {key: _thawed(inner) for key, inner in value.items()}
    if type(value) is list:
        return list(map(_thawed, value))
    return value.thaw() if isinstance(value, Frozen) else value


def _check_options(plugin: Plugin, options: dict[str, Any], takes: str, arguments: int) -> None:
    function = plugin.load()
    try:
        inspect.signature(function).bind(*[None] * arguments, **options)
    except ValueError:
        return  # A compiled function may not tell what it takes.
    except TypeError as error:
        message = f"cannot call '{plugin.target}' with {takes} and these options: {error}."
        raise InputError(message) from None


def describe_options(options: dict[str, Any]) -> dict[str, Any]:
    """As JSON, with no paths."""

    def spell(value: object) -> object:
        if isinstance(value, Plugin):
            return {"target": value.target, "code": value.code}
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json", exclude_none=True)
        return name_of(value) or str(value)

    return json.loads(json.dumps(options, default=spell, skipkeys=True))
