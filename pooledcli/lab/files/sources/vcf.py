"""The allele depths of a VCF file: each sample is a pool, and each variant a target."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pooledcli.common.errors import InputError
from pooledcli.lab.files.table import Place, Table, tabulate

MARK = "##fileformat=VCF"


def read_vcf(path: Path, text: str) -> Table:
    import vcfpy

    lines = [line.rstrip("\t ") for line in text.strip().split("\n") if line.strip()]
    rows, places = [["target", "pool", "reads", "depth"]], [Place(path, 1, 1)]
    line = sum(line.startswith("#") for line in lines)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern fields that the header does not declare.
            reader = vcfpy.Reader.from_stream(io.StringIO("\n".join(lines) + "\n"))
            for record in reader:
                line += 1
                for column, row in _rows(record):
                    rows.append(row)
                    places.append(Place(path, line, column))
    except Exception as error:  # A damaged file raises many kinds.
        raise InputError(
            f"{path}, line {line + 1}: cannot read it as VCF ({error!s:.100}). Write it again."
        ) from error
    if not any(row[3] != "NA" for row in rows[1:]):
        raise InputError(
            f"{path}: no sample has allele depths. Call the variants so that FORMAT has AD."
        )
    _refuse_repeats(rows, places)
    table = tabulate(path, enumerate(rows, 1))
    return replace(table, row_places=places, readout="reads", origin="VCF")


def _rows(record: Any) -> Iterator[tuple[int, list[str]]]:
    """With the column of each. An allele such as <NON_REF> is no variant."""
    for allele, variant in enumerate(record.ALT, 1):
        spelt = variant.serialize()
        if spelt in ("*", "<*>", "<NON_REF>"):
            continue
        name = f"{record.CHROM}:{record.POS}:{record.REF}>{spelt}"
        for column, call in enumerate(record.calls, 10):
            depths = _depths(call.data)
            if depths and len(depths) != len(record.ALT) + 1:
                raise ValueError(f"{call.sample} has no depth for each allele")
            counts = [str(depths[allele]), str(sum(depths))] if sum(depths) else ["NA", "NA"]
            yield column, [name, call.sample, *counts]


def _depths(data: dict[str, Any]) -> list[int]:
    """The reference's first. FreeBayes and VarScan have fields of their own for them."""
    fields = next(
        (pair for pair in (("RO", "AO"), ("RD", "AD")) if data.keys() >= set(pair)), ("AD",)
    )
    listed = (data.get(field) for field in fields)
    words = ",".join(",".join(map(str, v)) if isinstance(v, list) else str(v) for v in listed)
    parts = words.split(",")
    return [] if {"None", ".", ""} & set(parts) else list(map(int, parts))


def _refuse_repeats(rows: list[list[str]], places: list[Place]) -> None:
    """Their reads would be added up, as those of replicates are."""
    seen = set()
    for (target, pool, *_), place in zip(rows, places, strict=True):
        if (target, pool) in seen:
            raise InputError(f"{place}: {pool} has the variant {target} twice. Remove one.")
        seen.add((target, pool))
