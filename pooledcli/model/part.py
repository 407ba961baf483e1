"""What designs and read-outs have in common: their fields say all about them."""

from functools import lru_cache
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pooledcli.common.numbers import parse_number


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return parse_number(value) if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Share = Annotated[Number, Field(ge=1e-6, le=1 - 1e-6)]


class Options(BaseModel):
    """Its fields are keys of a spec, and their annotations are the checks."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Part(Options):
    """A design or a read-out. `kind` is its name in specs and flags."""

    kind: ClassVar[str]

    @property
    def settings(self) -> dict[str, Any]:
        """The fields under their spec keys, but for those that are left open."""
        return self.model_dump(by_alias=True, exclude_none=True)

    @property
    def key(self) -> str:
        """What seeds and the store know it by.

        It holds spec names alone, so renaming a class changes no instance. A field that is added
        later must default to None, or it would.
        """
        return _key(self)

    def __str__(self) -> str:
        """For legends and messages."""
        fields = ", ".join(f"{name} = {value}" for name, value in self.settings.items())
        return f"{self.kind} ({fields})" if fields else self.kind


@lru_cache(maxsize=4096)  # A large sweep asks for the same few again and again.
def _key(part: Part) -> str:
    fields = ", ".join(f"{name}={value!r}" for name, value in part.settings.items())
    return f"{part.kind.capitalize()}({fields})"


def with_options(kind: str, settings: dict[str, Any]) -> str:
    """In one word, as a command takes it."""
    spelt = {name: f"{v:.12g}" if isinstance(v, float) else v for name, v in settings.items()}
    return ",".join([kind, *(f"{name}={value}" for name, value in spelt.items())])
