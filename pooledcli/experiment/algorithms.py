"""From an entry of `estimators` to the algorithm that it names."""

import inspect
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.numbers import parse_number
from pooledcli.common.plugins import Plugin
from pooledcli.estimators.plugin import UserEstimator
from pooledcli.estimators.registry import ESTIMATORS
from pooledcli.experiment.document import KeyPath
from pooledcli.experiment.memory import MemoryAmp
from pooledcli.experiment.predictors import PREDICTORS
from pooledcli.experiment.schema import SpecError, blame, validate
from pooledcli.model.algorithm import Algorithm

ALGORITHMS: dict[str, type[Algorithm]] = {**ESTIMATORS, "amp-memory": MemoryAmp, **PREDICTORS}


def build_algorithm(name: str, options: dict[str, Any], path: KeyPath, folder: Path) -> Algorithm:
    for key, value in options.items():
        if isinstance(value, str) and "/" in value:
            with suppress(InputError):
                options[key] = parse_number(value)
    if ":" in name:
        with blame(*path):
            plugin = Plugin.find(name, folder)
        _check_options(plugin, options, path)
        return UserEstimator(plugin=plugin, settings=dict(sorted(options.items())))
    if name not in ALGORITHMS:
        raise SpecError(path, f"unknown estimator '{name}'. {did_you_mean(name, ALGORITHMS)}")
    for key in {"f", "g"} & options.keys() & ALGORITHMS[name].model_fields.keys():
        with blame(*path, key):
            options[key] = Plugin.find(str(options[key]), folder)
    return validate(ALGORITHMS[name], options, path)


def _check_options(plugin: Plugin, options: dict[str, Any], path: KeyPath) -> None:
    try:
        signature = inspect.signature(plugin.load())
        signature.bind(None, **options)
    except ValueError:
        return  # A compiled function may not tell what it takes.
    except TypeError as error:
        message = f"cannot call '{plugin.target}' with the data and these options: {error}."
        raise SpecError(path, message) from None


def describe_options(algorithm: Algorithm) -> dict[str, Any]:
    """As JSON, with no paths."""

    def spell(value: object) -> object:
        return (
            {"target": value.target, "code": value.code}
            if isinstance(value, Plugin)
            else str(value)
        )

    return json.loads(json.dumps(algorithm.options, default=spell))
