"""From an entry of `estimators` to the algorithm that it names."""

import inspect
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.numbers import parse_number
from pooledcli.common.plugins import Plugin
from pooledcli.common.validation import KeyFault, KeyPath, blame, validate
from pooledcli.decoding.estimator import Decode
from pooledcli.estimators.algorithm import Algorithm
from pooledcli.estimators.plugin import UserEstimator
from pooledcli.estimators.predictors import PREDICTORS
from pooledcli.estimators.registry import ESTIMATORS

_OTHERS: dict[str, type[Algorithm]] = {"decode": Decode, **PREDICTORS}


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
    known = {**ESTIMATORS, **_OTHERS}
    if name not in known:
        raise KeyFault(path, f"unknown estimator '{name}'. {did_you_mean(name, known)}")
    for key in {"f", "g"} & options.keys() & known[name].model_fields.keys():
        with blame(*path, key):
            options[key] = Plugin.find(str(options[key]), folder)
    return validate(known[name], options, path)


def _check_options(plugin: Plugin, options: dict[str, Any], path: KeyPath) -> None:
    try:
        signature = inspect.signature(plugin.load())
        signature.bind(None, **options)
    except ValueError:
        return  # A compiled function may not tell what it takes.
    except TypeError as error:
        message = f"cannot call '{plugin.target}' with the data and these options: {error}."
        raise KeyFault(path, message) from None


def describe_options(options: dict[str, Any]) -> dict[str, Any]:
    """As JSON, with no paths."""

    def spell(value: object) -> object:
        return (
            {"target": value.target, "code": value.code}
            if isinstance(value, Plugin)
            else str(value)
        )

    return json.loads(json.dumps(options, default=spell))
