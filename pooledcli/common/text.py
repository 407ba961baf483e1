"""Text files in whichever encoding they were saved."""

import codecs
import logging
import math
import re
from pathlib import Path

from pooledcli.common.errors import InputError

log = logging.getLogger("pooledcli")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Rough percentages of the commoner letters, and letters where no word has them.
_LETTER_SHARES = {
    "cp1253": dict.fromkeys("αοιετ", 8)
    | dict.fromkeys("σνηυρπκμλς", 4)
    | dict.fromkeys("ωδγχθφάέίόήύώβ", 1.5),
    "cp1251": dict.fromkeys("оеаинт", 8)
    | dict.fromkeys("срвлкмдпу", 4)
    | dict.fromkeys("яыьгзбчйхжшц", 1.5),
}
_MISPLACED = {"cp1253": r"ς.|[άέίόήύώ].*[άέίόήύώ]", "cp1251": r"^[ъьы]|[аеиоуыэюя][ъьы]"}


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        data = b""
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # A pipe has no size to check beforehand.
        if max(path.stat().st_size, len(data)) > limit:
            raise InputError(
                f"{path}: it is over the limit of {limit >> 20:,} MiB for such a file."
            )
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    return data


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    return decode_text(read_bytes(path, limit), path, encoding)


def decode_text(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, or `encoding`, or as UTF-8, or else by a logged guess."""
    encoding = evident_encoding(data, encoding)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"unknown encoding '{encoding}'. Try utf-8 or cp1252.") from error
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: byte {error.start} is not {encoding}. Save it again."
            ) from error
        encoding = _code_page(data, error.start)
        text = data.decode(encoding, errors="replace")
        if "\0" not in text:
            log.warning("%s is not UTF-8; read as %s. Check any accented letters.", path, encoding)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as text in UTF-8.")
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def evident_encoding(head: bytes, given: str | None) -> str | None:
    """The encoding that the first bytes show, or else the one `given`."""
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    return marked or given or _unmarked_utf16(head)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd) * 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _whole_words_page(sample: bytes) -> str | None:
    """Words with no Latin letter at all are Greek or Cyrillic, if they have a language's vowels.

    Labels are too short and too few for a general detector.
    """
    words = re.findall(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}(?![A-Za-z\x80-\xff])", sample)
    letters = b"".join(words)
    if len(letters) < sum(byte > 127 for byte in sample) / 2:
        return None
    fits = {}
    for page, shares in _LETTER_SHARES.items():
        texts = [word.decode(page, errors="replace") for word in set(words)]
        cased = all(t.isalpha() and (t.isupper() or t[1:].islower()) for t in texts)
        if cased and not any(re.search(_MISPLACED[page], text.lower()) for text in texts):
            text = "".join(texts).lower()
            fits[page] = sum(math.log(shares.get(letter, 0.3)) for letter in text) / len(text)
    best = max(fits, key=fits.__getitem__, default=None)
    return best if best and fits[best] > 0.7 else None


def _code_page(data: bytes, at: int) -> str:
    """Western European, short of evidence against it: a few accents cannot tell pages apart."""
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, at) + 1
    sample = data[start : max(data.find(b"\n", at + 16_384), 0) or len(data)]
    if not any(min(sample[k : k + 3]) > 127 for k in range(len(sample) - 2)):
        return "cp1252"
    if greek_or_cyrillic := _whole_words_page(sample):
        return greek_or_cyrillic
    pages = ["cp1252", "cp1251", "cp1253", "cp1250", "cp932", "gb18030", "cp949", "big5"]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
