"""From one combination of settings to its curves, with the checks that span several keys."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pooledcli.common.numbers import tidy
from pooledcli.common.validation import KeyFault, KeyPath, blame, of_kind, validate
from pooledcli.estimators.algorithm import unsuited
from pooledcli.estimators.amp.damped import MAX_ITERATIONS, WithMemory
from pooledcli.estimators.predictors import PREDICTORS, Se
from pooledcli.experiment.spec.algorithms import build_algorithm, describe_options
from pooledcli.experiment.spec.checked import Curve
from pooledcli.experiment.spec.schema import SeOptions, Settings, fine_grid
from pooledcli.model.designs.registry import DESIGNS
from pooledcli.model.priors.fixed import FixedPrior
from pooledcli.model.priors.shares import make_prior
from pooledcli.model.problem import Model
from pooledcli.model.readouts.registry import READOUTS, read_noise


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
        deltas=_deltas(settings),
        thresholds=tuple(sorted(set(map(tidy, settings.thresholds)))),
        iterations=settings.iterations or model.usual_iterations,
        trials=settings.trials,
        seed=settings.seed,
        trace=settings.trace,
    )
    _check_size(base)
    of_rates = settings.plot in ("tradeoff", "sensitivity")
    if settings.model != "qgt" and (settings.thresholds or of_rates):
        key = "thresholds" if settings.thresholds else "plot"
        raise KeyFault((key,), "FPR and FNR need 'model: qgt'. Set that, or remove this key.")
    if of_rates and not settings.thresholds:
        raise KeyFault(("plot",), "it needs thresholds. Add 'thresholds: [0.1, 0.5, 0.9]'.")
    if settings.precision and not settings.precision.watched(base.thresholds):
        message = "FPR and FNR need 'model: qgt' and thresholds, such as 'thresholds: [0.5]'."
        raise KeyFault(("precision", "metric"), message)

    fine = settings.plot != "tradeoff" and not settings.trace
    curves: dict[tuple[str, float], Curve] = {}
    for index, entry in enumerate(settings.estimators):
        curve = _curve(base, entry, ("estimators", index), folder, fine=fine)
        if curve.estimator:
            curve = replace(curve, precision=settings.precision)
        identity = (curve.label, curve.options.get("proportion_error", 0))
        if curves.setdefault(identity, curve) is not curve:
            message = f"'{curve.label}' is listed twice. Remove one, or give it its own 'label'."
            raise KeyFault(("estimators", index), message)
    return list(curves.values())


def _model(settings: Settings) -> Model:
    given = "pi" in settings.model_fields_set
    with blame("pi" if settings.pi is not None else "L"):
        pi = "uniform" if given and settings.pi is None else settings.pi
        prior = make_prior(settings.model, settings.L, pi)
    if settings.positives is not None:
        if given or settings.model != "qgt":
            raise KeyFault(("positives",), "it takes the place of 'pi', with 'model: qgt'.")
        with blame("positives"):
            prior = FixedPrior.of(settings.positives, settings.p)
    with blame("design"):
        design = of_kind(settings.design, DESIGNS, alpha=settings.alpha)
    with blame("noise"):
        noise = read_noise(settings.noise)
    with blame("readout"):
        readout = of_kind(settings.readout, READOUTS)
    if readout.counts:
        return Model(prior, noise, design)
    if noise.level:
        raise KeyFault(("noise",), f"it is for counts, but the read-out is {readout.kind}.")
    if objection := readout.objection(prior):
        raise KeyFault(("readout",), f"{objection} Set 'model: qgt'.")
    if objection := design.readout_objection(readout):
        raise KeyFault(("design",), objection)
    return Model(prior, readout, design)


def _deltas(settings: Settings) -> tuple[float, ...]:
    if settings.delta and settings.tests:
        raise KeyFault(("tests",), "'delta' is set too. Keep one of the two.")
    deltas = settings.delta or [n / settings.p for n in settings.tests or []]
    if not deltas:
        raise KeyFault(("delta",), "this key is missing. Add it, or 'tests'.")
    return tuple(sorted(set(map(tidy, deltas))))


def _check_size(curve: Curve) -> None:
    if curve.problem(curve.deltas[0]).n < 1:
        message = f"{curve.deltas[0]:g} gives no tests at p = {curve.p}. Raise delta or p."
        raise KeyFault(("delta",), message)
    for problem in map(curve.problem, curve.deltas):
        if objection := curve.model.design.objection(problem.n, problem.p):
            raise KeyFault(("design",), objection)


def _curve(base: Curve, entry: object, path: KeyPath, folder: Path, *, fine: bool) -> Curve:
    options = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise KeyFault(path, "an estimator is a name, or a mapping such as {name: lp, label: LP}.")
    label = str(options.pop("label", name)).strip()
    if not label:
        raise KeyFault((*path, "label"), "it is empty. Give it a text, or remove it.")
    deltas = base.deltas
    if name in PREDICTORS:
        more = validate(SeOptions, {"delta": options.pop("delta", None)}, path).delta
        # A fine grid would take minutes for the predictions that cost a second or more.
        fine &= name != "se-memory" and base.model.design.white
        more = more or (fine_grid(list(deltas)) if fine else [])
        deltas = tuple(sorted({*deltas, *map(tidy, more)}))

    algorithm = build_algorithm(name, options, path, folder)
    if isinstance(algorithm, WithMemory) and base.iterations > MAX_ITERATIONS:
        raise KeyFault(
            path, f"'{name}' keeps all iterates. Set 'iterations' to {MAX_ITERATIONS} or less."
        )
    for delta in base.deltas:
        if objection := unsuited(algorithm, base.problem(delta)):
            raise KeyFault(path, f"'{name}' does not fit: {objection}")
    return replace(base, name=name, label=label, algorithm=algorithm, deltas=deltas)


def describe(settings: Settings, curves: list[Curve]) -> dict[str, Any]:
    """The settings as they were resolved, for run.json."""
    first, model = curves[0], curves[0].model
    readout, counts = model.readout, model.readout.counts
    apart = {"readout", "noise", "design", "estimators", "precision"}
    return {
        "panel": first.panel,
        "swept": first.swept,
        **settings.model_dump(exclude=apart),
        **({"precision": settings.precision.model_dump()} if settings.precision else {}),
        "iterations": first.iterations,
        "L": model.prior.L,
        "pi": model.prior.pi[1] if model.prior.qgt else list(model.prior.pi),
        "readout": {"kind": "count"} if counts else {"kind": readout.kind, **readout.settings},
        "noise": {"kind": counts.kind, "level": counts.level} if counts else None,
        "design": {"kind": model.design.kind, **model.design.settings},
        "estimators": [
            {"name": curve.name, "label": curve.label}
            | describe_options(curve.algorithm.options_used(curve.problem(curve.deltas[0])))
            for curve in curves
        ],
    }
