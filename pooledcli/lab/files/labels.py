"""Labels of pools and items: when two are the same, and what they say about themselves."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from pooledcli.common.errors import InputError

_NUMBERED = re.compile(r"(\D*?)[ _#.-]*(\d{1,15})(\.0+)?")
_KINDS = {
    "pools": re.compile(r"pool|test|tube|mix"),
    "items": re.compile(r"item|sample|specimen|patient|individual|subject|probe|clone"),
}
_ASIDE = re.compile(
    r"(pool[ _]?)?size|total|n|(n|no\.?|num|number)[ _]?(of )?(samples|items|pools)|well|plate|date"
    r"|vol(ume)?\b.*|(note|comment|remark)s?"
)


def key(label: str) -> str:
    """Letter case and stray spaces make no difference."""
    return " ".join(unicodedata.normalize("NFC", label).casefold().split())


def numbering(labels: Sequence[str]) -> tuple[str, list[int]] | None:
    """The shared prefix and the numbers of labels such as P1, P2, if the numbers are distinct."""
    parts = [match for label in labels if (match := _NUMBERED.fullmatch(key(label)))]
    numbers = [int(part[2]) for part in parts]
    if len({part[1] for part in parts}) != 1 or len(set(numbers)) < len(labels):
        return None
    return parts[0][1], numbers


def mostly_numbered(labels: Sequence[str]) -> bool:
    prefixes = Counter(part[1] for label in labels if (part := _NUMBERED.fullmatch(key(label))))
    return max(prefixes.values(), default=0) > 0.7 * len(labels)


def natural(label: str) -> tuple[tuple[int, str], ...]:
    """A key that puts S2 before S10, and takes A01 for A1."""
    parts = re.split(r"(\d+)", key(label))
    return tuple(
        (len(s.lstrip("0")), s.lstrip("0")) if k % 2 else (0, s) for k, s in enumerate(parts)
    )


def kind(heading: str) -> str | None:
    """Whether a heading such as "Pool ID" stands over pools or over items."""
    text = key(heading)
    found = [name for name, pattern in _KINDS.items() if pattern.search(text)]
    return found[0] if len(found) == 1 and len(text) < 30 and not re.search(r"\d", text) else None


def kinds(header: Sequence[str]) -> list[str | None]:
    """The same for a whole header. Beside a column of pools, a tube or a test is none."""
    found = [kind(re.sub(r"\d", "", word)) for word in header]
    plain = [name == "pools" and "pool" in key(w) for name, w in zip(found, header, strict=True)]
    return [
        None if name == "pools" and any(plain) and not sure else name
        for name, sure in zip(found, plain, strict=True)
    ]


def is_aside(heading: str) -> bool:
    """Whether this heads a column that holds neither members nor counts."""
    return bool(_ASIDE.fullmatch(key(heading)))


def check_labels(labels: Sequence[str], place: Callable[[int], str]) -> None:
    seen: dict[str, int] = {}
    for k, label in enumerate(labels):
        if not label:
            raise InputError(f"{place(k)}: the label is blank. Fill it in.")
        if (first := seen.setdefault(key(label), k)) < k:
            earlier = place(first).rpartition(", row")[2]
            raise InputError(
                f"{place(k)}: the label '{label}' is a duplicate of that in row{earlier}. "
                "Rename or remove one."
            )
