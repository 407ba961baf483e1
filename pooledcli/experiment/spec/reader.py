"""Reading a spec: find it, expand its panels and sweeps, and place each fault in the file."""

import json
import logging
import math
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.validation import KeyFault, KeyPath, validate
from pooledcli.experiment.spec import document
from pooledcli.experiment.spec.checked import Curve, Panel, Spec
from pooledcli.experiment.spec.curves import build_curves, describe
from pooledcli.experiment.spec.document import Document
from pooledcli.experiment.spec.schema import Settings
from pooledcli.model.designs.base import LEAST_MIXING

log = logging.getLogger("pooledcli")

SPEC_VERSION = 1
MAX_PANELS = 36
MAX_POINTS = 100_000
MAX_COMBINATIONS = 2_000

_WHOLE_SPEC_KEYS = ("name", "title", "version", "panels")
_NOT_SWEPT = (
    *("delta", "tests", "estimator", "estimators", "thresholds"),
    *("trials", "precision", "plot", "trace"),
)


def bundled() -> dict[str, Path]:
    """The specs that ship with the package, by name."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate(spec: str | Path) -> Path:
    path = Path(spec)
    if path.exists() and not path.is_dir():
        return path
    if str(spec) in bundled():
        return bundled()[str(spec)]
    hint = did_you_mean(path.stem, bundled())
    raise InputError(f"{spec}: no such file, and no bundled spec of that name. {hint}")


def read_spec(
    spec: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Spec:
    """`overrides` maps dotted keys to values. They win over the spec, its panels and its sweep."""
    if isinstance(spec, Mapping):
        source, path = Document("spec", deepcopy(dict(spec))), Path("experiment")
    else:
        path = locate(spec)
        source = document.load(path)
    changes = {document.canonical_key(key): value for key, value in (overrides or {}).items()}
    reader = _Reader(source, changes)
    try:
        checked = reader.read(path.stem, path.parent)
    except KeyFault as error:
        raise InputError(f"{reader.place(error.path)}: {error}") from None
    _warn_if_sparse(checked)
    return checked


def _warn_if_sparse(spec: Spec) -> None:
    for curve in spec.curves:
        fewest = curve.problem(curve.deltas[0])
        entries = curve.model.readout.counts and curve.model.design.independent
        if curve.estimator and entries and entries.mixing(fewest.n, fewest.p) < LEAST_MIXING:
            log.warning(
                "%s: at n = %d and p = %d the design is too sparse or small for the theory, so AMP "
                "may not follow SE. Raise p or delta, or bring alpha nearer to 0.5.",
                *(spec.name, fewest.n, fewest.p),
            )
            return


class _Reader:
    def __init__(self, source: Document, overrides: dict[str, Any]) -> None:
        self.source, self.overrides = source, overrides
        self.panel: KeyPath = ()  # The panel being read, to place faults in.

    def read(self, stem: str, folder: Path) -> Spec:
        if not isinstance(self.source.data, dict):
            raise KeyFault((), "a spec is a list of 'key: value' lines, such as 'delta: 0.3'.")
        top, changes = dict(self.source.data), {}
        for key, value in self.overrides.items():
            if key.split(".")[0] in (*_WHOLE_SPEC_KEYS, "sweep"):
                assign(top, key, value)
            else:
                changes[key] = value
        if (version := top.pop("version", SPEC_VERSION)) != SPEC_VERSION:
            message = f"this release reads version {SPEC_VERSION}, not {version}. Upgrade pooled."
            raise KeyFault(("version",), message)
        name, title = _folder_name(top.pop("name", stem)), _text(top.pop("title", ""), "title")
        listed = _mapping(top.pop("panels", None), "panels")
        if len(listed) > MAX_PANELS:
            raise KeyFault(("panels",), f"there are over {MAX_PANELS}. Split the spec.")

        panels: dict[str, Panel] = {}
        curves: list[Curve] = []
        resolved = []
        for panel, own in (listed or {"a": None}).items():
            self.panel = ()
            own = _mapping(own, "panels", panel)
            self.panel = ("panels", panel) if listed else ()
            heading = _text(own.pop("title", ""), "title")
            for settings, swept in _combinations(top, own, changes):
                group = build_curves(settings, str(panel), swept, folder)
                curves += group
                resolved.append(describe(settings, group))
                panels[str(panel)] = Panel(
                    heading, settings.plot, "tests" if settings.tests else "delta"
                )
                if sum(len(curve.deltas) for curve in curves) > MAX_POINTS:
                    raise KeyFault((), f"it has over {MAX_POINTS:,} points. Split the spec.")
        return Spec(name, title, panels, tuple(curves), resolved)

    def place(self, path: KeyPath) -> str:
        """The file, the line and the key of a fault, wherever that key got its value."""
        source, lines = self.source, self.source.lines
        if not path:
            return source.source
        key = ".".join(str(part) for part in path if not isinstance(part, int))
        if any(f"{key}.".startswith(f"{name}.") for name in self.overrides):
            return f"{source.source}, '{key}' as overridden"
        names = [path[0], "estimator"] if path[0] == "estimators" else [path[0]]
        homes = [(*home, "sweep", key) for home in (self.panel, ())]
        found = [home for home in homes if home in lines] + [
            (*home, name, *path[1:])
            for home in (self.panel, ())
            for name in names
            if (*home, name) in lines
        ]
        line = f", line {source.line(found[0])}" if found else ""
        panel = f", panel {self.panel[1]}" if self.panel else ""
        return f"{source.source}{line}{panel}, '{key}'"


def _combinations(
    top: dict[str, Any], panel: dict[str, Any], overrides: dict[str, Any]
) -> Iterator[tuple[Settings, dict[str, str]]]:
    """The settings of one panel, for each combination of the swept values."""
    for key in _WHOLE_SPEC_KEYS:
        if key in panel:
            raise KeyFault((key,), "this key is for the whole spec. Move it to the top level.")
    if "sweep" in panel:
        sweep = _mapping(panel["sweep"], "sweep")
    else:  # A panel's own value of a key replaces the spec's sweep over it.
        sweep = _without(_mapping(top.get("sweep"), "sweep"), panel)
    sweep = _without(sweep, overrides)
    for key, values in sweep.items():
        if key in _NOT_SWEPT or str(key).startswith("precision."):
            raise KeyFault(("sweep", key), "this key cannot be swept. Set it outside the sweep.")
        if not isinstance(values, list) or not values:
            raise KeyFault(("sweep", key), "list the values to sweep, such as [0.1, 0.3].")
        if len(set(map(_spell, values))) < len(values):
            raise KeyFault(("sweep", key), "a value is listed twice. Remove one.")
    if math.prod(map(len, sweep.values())) > MAX_COMBINATIONS:
        raise KeyFault(("sweep",), f"it has over {MAX_COMBINATIONS:,} combinations. Split it.")

    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        data: dict[str, Any] = {}
        for layer in (top, panel, swept, overrides):
            if "estimator" in layer and "estimators" in layer:
                raise KeyFault(("estimator",), "'estimators' is set too. Keep one of the two.")
            if layer.keys() & {"delta", "tests"}:  # Either replaces both of an earlier layer.
                data = _without(data, dict.fromkeys(("delta", "tests")))
            for key in sorted(
                layer.keys() - {"sweep"}, key=lambda key: ("." in str(key), str(key))
            ):
                assign(data, "estimators" if key == "estimator" else str(key), layer[key])
        yield validate(Settings, data), {key: _spell(value) for key, value in swept.items()}


def _without(sweep: dict[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values for key, values in sweep.items() if key not in fixed}


def assign(data: dict[str, Any], key: str, value: object) -> None:
    """Set a dotted key, such as `noise.sigma`, or `amp.centring` for an estimator's option."""
    head, dot, rest = key.partition(".")
    if not dot:
        data[key] = deepcopy(value)
    elif head == "sweep":
        data[head] = _mapping(data.get(head), head) | {rest: value}
    elif entries := _estimators_called(head, data):
        for entry in entries:
            entry[rest] = value
    else:
        inner = data.get(head)
        if not isinstance(inner, dict):
            inner = {"kind": inner} if isinstance(inner, str) and inner != "none" else {}
        data[head] = inner = dict(inner)
        assign(inner, rest, value)


def _estimators_called(name: str, data: dict[str, Any]) -> list[dict[str, Any]]:
    """The entries with that name or label, turned into mappings that can take options."""
    listed = data.get("estimators", Settings.model_fields["estimators"].default)
    listed = listed if isinstance(listed, list) else [listed]
    entries = [dict(entry) if isinstance(entry, dict) else {"name": entry} for entry in listed]
    chosen = [entry for entry in entries if name in (entry.get("name"), entry.get("label"))]
    if chosen and name not in Settings.model_fields:
        data["estimators"] = entries
        return chosen
    return []


def _mapping(value: object, *path: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise KeyFault(path, "must be a mapping, with one 'key: value' for each entry.")
    return dict(value or {})


def _text(value: object, key: str) -> str:
    if isinstance(value, list | dict):
        raise KeyFault((key,), "must be a text. Put it in quotes.")
    return str(value)


def _folder_name(value: object) -> str:
    name = _text(value, "name")
    if (
        not name.strip(". ")
        or len(name.encode()) > 200
        or re.search(r'[\x00-\x1f/\\:*?"<>|]', name)
    ):
        raise KeyFault(("name",), f"'{name:.60}' cannot name a folder. Use letters, digits and -.")
    return name


def _spell(value: object) -> str:
    """A swept value as short text."""
    if isinstance(value, dict):
        return " ".join(_spell(v) if k == "kind" else f"{k}={_spell(v)}" for k, v in value.items())
    if isinstance(value, list):
        return " ".join(map(_spell, value))
    return value if isinstance(value, str) else json.dumps(value, default=str)
