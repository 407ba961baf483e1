"""The keys of a spec, and what each may hold. docs/spec.md describes them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pooledcli.common.errors import InputError, did_you_mean
from pooledcli.common.numbers import MAX_GRID, grid, parse_number, tidy
from pooledcli.experiment.document import KeyPath
from pooledcli.model import designs, noise
from pooledcli.model.band import MAX_BLOCKS
from pooledcli.model.metrics import METRICS

Schema = TypeVar("Schema", bound=BaseModel)
PLOTS = (*METRICS, "tradeoff", "tests")


class SpecError(InputError):
    """A fault at some key. The reader adds the file and the line."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


@contextmanager
def blame(*path: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise SpecError(path, str(error)) from error


def validate(schema: type[Schema], data: object, path: KeyPath = ()) -> Schema:
    """Check `data`, and put the first fault into words that say what to do."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A mistyped key also shows as a missing one; the former is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    where, context = (*path, *fault["loc"]), fault.get("ctx", {})
    if isinstance(inner := context.get("error"), SpecError):
        raise SpecError((*where, *inner.path), str(inner))
    if fault["type"] == "extra_forbidden":
        keys = [field.alias or name for name, field in schema.model_fields.items()]
        message = f"unknown key. {did_you_mean(where[-1], keys + _OTHER_KEYS.get(schema, []))}"
    elif fault["type"] == "missing":
        message = "this key is missing. Add it."
    elif fault["type"] == "value_error":
        message = str(context["error"])
    elif fault["type"] == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"cannot be {fault['input']!r:.60}. {did_you_mean(fault['input'], choices)}"
    else:
        given = "empty" if fault["input"] is None else f"{fault['input']!r:.60}"
        message = f"{fault['msg'].replace('Input should', 'must')}, but it is {given}."
    raise SpecError(where, message)


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return parse_number(value) if isinstance(value, str) else value


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Level = Annotated[Number, Field(ge=0, le=1e6)]
Share = Annotated[Number, Field(ge=1e-6, le=1 - 1e-6)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Range(Section):
    first: Number = Field(alias="from")
    to: Number
    step: Number | None = None
    points: Annotated[Whole, Field(ge=2, le=MAX_GRID)] | None = None


def _grid(value: object) -> object:
    if not isinstance(value, Mapping):
        return _listed(value)
    span = validate(Range, value)
    if span.step is not None and span.points is None:
        return grid(span.first, span.to, span.step)
    if span.points is not None and span.step is None:
        return grid(span.first, span.to, (span.to - span.first) / (span.points - 1))
    raise ValueError("a range needs either 'step' or 'points'.")


Deltas = Annotated[
    list[Annotated[Number, Field(ge=1e-9, le=1e6)]],
    Field(min_length=1, max_length=MAX_GRID + 1),
    BeforeValidator(_grid),
]
Thresholds = Annotated[
    list[Annotated[Number, Field(ge=0, le=1)]], Field(max_length=1001), BeforeValidator(_grid)
]


class NoNoise(Section):
    def build(self) -> noise.Noise:
        return noise.Noise()


class Gaussian(NoNoise):
    sigma: Level

    def build(self) -> noise.Noise:
        return noise.GaussianNoise(self.sigma) if self.sigma else noise.Noise()


class Uniform(NoNoise):
    level: Level = Field(alias="lambda")

    def build(self) -> noise.Noise:
        return noise.UniformNoise(self.level) if self.level else noise.Noise()


class Binned(NoNoise):
    width: Level

    def build(self) -> noise.Noise:
        return noise.BinnedNoise(self.width) if self.width else noise.Noise()


class Bernoulli(Section):
    """Also the base of the other designs, whose fields are passed on to their `design`."""

    design: ClassVar[type[designs.Design]] = designs.Bernoulli

    def build(self, alpha: float) -> designs.Design:
        return self.design(alpha, **dict(self))


class Graded(Bernoulli):
    design = designs.Graded
    low: Share = 0.2
    high: Share = 0.8


class GaussianDesign(Bernoulli):
    design = designs.Gaussian


class Rademacher(Bernoulli):
    design = designs.Rademacher


class Profile(Bernoulli):
    design = designs.Profile
    contrast: Number = Field(0.8, ge=0, le=1)


class Coupled(Bernoulli):
    design = designs.Coupled
    omega: Whole = Field(ge=1, le=MAX_BLOCKS)
    blocks: Whole = Field(ge=1, le=MAX_BLOCKS)


NOISES: dict[str, type[NoNoise]] = {
    "none": NoNoise,
    "gaussian": Gaussian,
    "uniform": Uniform,
    "binned": Binned,
}
DESIGNS = {
    section.design.kind: section
    for section in (Bernoulli, Graded, GaussianDesign, Rademacher, Profile, Coupled)
}
_NOISE_BY_OPTION = {"sigma": "gaussian", "lambda": "uniform", "width": "binned"}


def _of_kind(value: object, kinds: Mapping[str, type[Schema]]) -> Schema:
    """Read `kind`, or `{kind: ..., option: ...}`."""
    options = dict(value) if isinstance(value, Mapping) else {"kind": value}
    kind = options.pop("kind", None)
    if not isinstance(kind, str):
        raise ValueError(f"needs a kind. Choose from: {', '.join(kinds)}.")
    if kind not in kinds:
        raise ValueError(f"unknown kind '{kind}'. {did_you_mean(kind, kinds)}")
    return validate(kinds[kind], options)


def _noise(value: object) -> NoNoise:
    if value in (None, "None"):
        return NoNoise()
    if isinstance(value, Mapping) and "kind" not in value:
        implied = (kind for option, kind in _NOISE_BY_OPTION.items() if option in value)
        value = {"kind": next(implied, None), **value}
    return _of_kind(value, NOISES)


def _shares(value: object) -> object:
    return None if value == "uniform" else _listed(value)


class Settings(Section):
    """The keys that a panel, a sweep or `--set` may change."""

    model: Literal["pooled", "qgt"] = "pooled"
    L: Whole | None = None
    pi: Annotated[list[Number] | None, BeforeValidator(_shares)] = None
    p: Whole = Field(500, ge=1, le=10**9)
    alpha: Share = 0.5
    delta: Deltas
    noise: Annotated[NoNoise, BeforeValidator(_noise)] = NoNoise()
    design: Annotated[Bernoulli, BeforeValidator(lambda v: _of_kind(v, DESIGNS))] = Bernoulli()
    estimators: Annotated[list[Any], Field(min_length=1), BeforeValidator(_listed)] = ["amp", "se"]
    thresholds: Thresholds = []
    iterations: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    trace: bool = False
    trials: Whole = Field(100, ge=1, le=10**8)
    seed: Whole = Field(0, ge=0)
    plot: Literal[PLOTS] = "overlap"  # type: ignore[valid-type]


class SeOptions(Section):
    """`delta` is where to predict, besides the spec's own grid."""

    delta: Deltas | None = None


def fine_grid(deltas: list[float]) -> list[float]:
    """About a hundred round values that span `deltas`."""
    first, last = min(deltas), max(deltas)
    steps = (tidy(digit * 10.0**power) for power in range(-9, 7) for digit in (1, 2, 5))
    return grid(first, last, next(step for step in steps if (last - first) / step < 150))


_OTHER_KEYS: dict[type[BaseModel], list[str]] = {
    Settings: ["name", "title", "version", "sweep", "panels", "estimator"]
}
