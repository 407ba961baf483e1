"""The two ways that work can end early."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class RunError(RuntimeError):
    """Good input, but the work could not be done."""


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Suggest the choice that is closest to a mistyped word, or else list them all."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(word).lower(), known, n=1):
        return f"Did you mean '{known[close[0]]}'?"
    return f"Choose from: {', '.join(known.values())}." if known else "Remove it."
