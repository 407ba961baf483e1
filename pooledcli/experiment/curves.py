"""From one combination of settings to its curves, with the checks that span several keys."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pooledcli.common.numbers import tidy
from pooledcli.experiment.algorithms import build_algorithm, describe_options
from pooledcli.experiment.document import KeyPath
from pooledcli.experiment.predictors import PREDICTORS, Se
from pooledcli.experiment.schema import SeOptions, Settings, SpecError, blame, fine_grid, validate
from pooledcli.experiment.spec import Curve
from pooledcli.model.damped import MAX_ITERATIONS, WithMemory
from pooledcli.model.prior import make_prior
from pooledcli.model.problem import Model


def build_curves(
    settings: Settings, panel: str, swept: dict[str, str], folder: Path
) -> list[Curve]:
    """`folder` holds the spec, and perhaps its plug-ins."""
    model = _model(settings)
    base = Curve(
        panel=panel,
        swept=swept,
        name="se",
        label="se",
        algorithm=Se(),
        model=model,
        p=settings.p,
        deltas=tuple(sorted(set(map(tidy, settings.delta)))),
        thresholds=tuple(sorted(set(map(tidy, settings.thresholds)))),
        iterations=settings.iterations or model.usual_iterations,
        trials=settings.trials,
        seed=settings.seed,
        trace=settings.trace,
    )
    _check_size(base)
    if settings.model != "qgt" and (settings.thresholds or settings.plot == "tradeoff"):
        key = "thresholds" if settings.thresholds else "plot"
        raise SpecError((key,), "FPR and FNR need 'model: qgt'. Set that, or remove this key.")
    if settings.plot == "tradeoff" and not settings.thresholds:
        raise SpecError(("plot",), "it needs thresholds. Add 'thresholds: [0.1, 0.5, 0.9]'.")

    fine = settings.plot != "tradeoff" and not settings.trace
    curves: dict[tuple[str, float], Curve] = {}
    for index, entry in enumerate(settings.estimators):
        curve = _curve(base, entry, ("estimators", index), folder, fine=fine)
        identity = (curve.label, curve.options.get("proportion_error", 0))
        if curves.setdefault(identity, curve) is not curve:
            message = f"'{curve.label}' is listed twice. Remove one, or give it its own 'label'."
            raise SpecError(("estimators", index), message)
    return list(curves.values())


def _model(settings: Settings) -> Model:
    given = "pi" in settings.model_fields_set
    with blame("pi" if settings.pi is not None else "L"):
        pi = "uniform" if given and settings.pi is None else settings.pi
        prior = make_prior(settings.model, settings.L, pi)
    with blame("design"):
        return Model(prior, settings.noise.build(), settings.design.build(settings.alpha))


def _check_size(curve: Curve) -> None:
    fewest, design = curve.problem(curve.deltas[0]), curve.model.design
    if fewest.n < 1:
        message = f"{curve.deltas[0]:g} gives no tests at p = {curve.p}. Raise delta or p."
        raise SpecError(("delta",), message)
    if design.band and (fewest.p < design.band.blocks or fewest.n < 2 * design.band.rows):
        raise SpecError(
            ("design",),
            f"this band needs {design.band.blocks} items and {2 * design.band.rows} tests, "
            f"but there are {fewest.p} and {fewest.n}. Take fewer blocks, or raise p.",
        )


def _curve(base: Curve, entry: object, path: KeyPath, folder: Path, *, fine: bool) -> Curve:
    options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise SpecError(path, "an estimator is a name, or a mapping such as {name: lp, label: LP}.")
    label = str(options.pop("label", name)).strip()
    if not label:
        raise SpecError((*path, "label"), "it is empty. Give it a text, or remove it.")
    deltas = base.deltas
    if name in PREDICTORS:
        more = validate(SeOptions, {"delta": options.pop("delta", None)}, path).delta
        # A fine grid would take minutes for the predictions that cost a second or more.
        fine &= name != "se-memory" and base.model.design.band is None
        more = more or (fine_grid(list(deltas)) if fine else [])
        deltas = tuple(sorted({*deltas, *map(tidy, more)}))

    algorithm = build_algorithm(name, options, path, folder)
    if isinstance(algorithm, WithMemory) and base.iterations > MAX_ITERATIONS:
        raise SpecError(
            path, f"'{name}' keeps all iterates. Set 'iterations' to {MAX_ITERATIONS} or less."
        )
    for delta in base.deltas:
        if objection := algorithm.objection(base.problem(delta)):
            raise SpecError(path, f"'{name}' does not fit: {objection}")
    return replace(base, name=name, label=label, algorithm=algorithm, deltas=deltas)


def describe(settings: Settings, curves: list[Curve]) -> dict[str, Any]:
    """The settings as they were resolved, for run.json."""
    first, model = curves[0], curves[0].model
    return {
        "panel": first.panel,
        "swept": first.swept,
        **settings.model_dump(exclude={"noise", "design", "estimators"}),
        "iterations": first.iterations,
        "L": model.prior.L,
        "pi": model.prior.pi[1] if model.prior.qgt else list(model.prior.pi),
        "noise": {"kind": model.noise.kind, "level": model.noise.level},
        "design": {"kind": model.design.kind, **asdict(model.design)},
        "estimators": [
            {"name": c.name, "label": c.label, **describe_options(c.algorithm)} for c in curves
        ],
    }
