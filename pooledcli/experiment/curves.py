"""From one combination of settings to its curves, with the checks that span several keys."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.numbers import parse_number, tidy
from pooledcli.estimators.base import Estimator
from pooledcli.estimators.registry import ESTIMATORS
from pooledcli.experiment.document import KeyPath
from pooledcli.experiment.schema import SeOptions, Settings, SpecError, fine_grid, validate
from pooledcli.experiment.spec import Curve
from pooledcli.model.prior import make_prior
from pooledcli.model.problem import Model


@contextmanager
def _blame(*path: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SpecError(path, str(error)) from error


def build_curves(settings: Settings, panel: str, swept: dict[str, str]) -> list[Curve]:
    base = Curve(
        panel=panel,
        swept=swept,
        name="se",
        label="se",
        estimator=None,
        model=_model(settings),
        p=settings.p,
        deltas=tuple(sorted(set(map(tidy, settings.delta)))),
        thresholds=tuple(sorted(set(map(tidy, settings.thresholds)))),
        iterations=settings.iterations,
        trials=settings.trials,
        seed=settings.seed,
    )
    if base.problem(base.deltas[0]).n < 1:
        message = f"{base.deltas[0]:g} gives no tests at p = {base.p}. Raise delta or p."
        raise SpecError(("delta",), message)
    if settings.model != "qgt" and (settings.thresholds or settings.plot == "tradeoff"):
        key = "thresholds" if settings.thresholds else "plot"
        raise SpecError((key,), "FPR and FNR need 'model: qgt'. Set that, or remove this key.")
    if settings.plot == "tradeoff" and not settings.thresholds:
        raise SpecError(("plot",), "it needs thresholds. Add 'thresholds: [0.1, 0.5, 0.9]'.")

    curves: dict[tuple[str, float], Curve] = {}
    for index, entry in enumerate(settings.estimators):
        curve = _curve(base, entry, ("estimators", index), fine=settings.plot != "tradeoff")
        identity = (curve.label, curve.options.get("proportion_error", 0))
        if curves.setdefault(identity, curve) is not curve:
            message = f"'{curve.label}' is listed twice. Remove one, or give it its own 'label'."
            raise SpecError(("estimators", index), message)
    return list(curves.values())


def _model(settings: Settings) -> Model:
    given = "pi" in settings.model_fields_set
    with _blame("pi" if settings.pi is not None else "L"):
        pi = "uniform" if given and settings.pi is None else settings.pi
        prior = make_prior(settings.model, settings.L, pi)
    with _blame("design"):
        return Model(prior, settings.noise.build(), settings.design.build(settings.alpha))


def _curve(base: Curve, entry: object, path: KeyPath, *, fine: bool) -> Curve:
    options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise SpecError(path, "an estimator is a name, or a mapping such as {name: lp, label: LP}.")
    label = str(options.pop("label", name)).strip()
    if not label:
        raise SpecError((*path, "label"), "it is empty. Give it a text, or remove it.")
    if name == "se":
        more = validate(SeOptions, options, path).delta
        more = more or (fine_grid(list(base.deltas)) if fine else [])
        return replace(base, label=label, deltas=tuple(sorted({*base.deltas, *map(tidy, more)})))

    estimator = _estimator(name, options, path)
    for delta in base.deltas:
        if objection := estimator.objection(base.problem(delta)):
            raise SpecError(path, f"'{name}' does not fit: {objection}")
    return replace(base, name=name, label=label, estimator=estimator)


def _estimator(name: str, options: dict[str, Any], path: KeyPath) -> Estimator:
    if name not in ESTIMATORS:
        raise SpecError(
            path, f"unknown estimator '{name}'. {did_you_mean(name, [*ESTIMATORS, 'se'])}"
        )
    for key, value in options.items():
        if isinstance(value, str) and "/" in value:
            with _blame(*path, key):
                options[key] = parse_number(value)
    return validate(ESTIMATORS[name], options, path)


def describe(settings: Settings, curves: list[Curve]) -> dict[str, Any]:
    """The settings as they were resolved, for run.json."""
    first, model = curves[0], curves[0].model
    return {
        "panel": first.panel,
        "swept": first.swept,
        **settings.model_dump(exclude={"noise", "design", "estimators"}),
        "L": model.prior.L,
        "pi": model.prior.pi[1] if model.prior.qgt else list(model.prior.pi),
        "noise": {"kind": model.noise.kind, "level": model.noise.level},
        "design": {"kind": model.design.kind, **asdict(model.design)},
        "estimators": [{"name": c.name, "label": c.label, **c.options} for c in curves],
    }
