"""Text files in whichever encoding they were saved."""

import codecs
import logging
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


def _code_page(data: bytes, at: int) -> str:
    """Western European, short of evidence against it: a few accents cannot tell pages apart."""
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, at) + 1
    sample = data[start : max(data.find(b"\n", at + 16_384), 0) or len(data)]
    if not any(min(sample[k : k + 3]) > 127 for k in range(len(sample) - 2)):
        return "cp1252"
    pages = ["cp1252", "cp1251", "cp1253", "cp1250", "cp932", "gb18030", "cp949", "big5"]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
