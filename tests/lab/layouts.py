"""Random experiments, written in every layout that the docs list."""

import re
from dataclasses import dataclass
from itertools import product, zip_longest

import numpy as np

SYLLABLES = ["ka", "lo", "mi", "ru", "ven", "tas", "or", "bel", "du", "fi", "zan", "pe"]
POOL_HEADINGS = ["pool", "Pool ID", "pool_no", "Tube", "Gefäß", "Address", "groupe"]
ITEM_HEADINGS = ["sample", "Item", "Sample ID", "patient", "Peptide", "Nummer", "échantillon"]
COUNT_HEADINGS = ["count", "Positives", "Anzahl", "result", "y"]
LAYOUTS = ["matrix", "pairs", "picklist", "lists", "cell", "columns", "unlabelled"]


@dataclass
class Written:
    """`expected` has, for each item, its name and the counts of its pools. Every count differs."""

    design: str
    counts: str
    expected: list[tuple[str, frozenset[float]]]
    items_named: bool


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def names(rng, count, prefixes):
    style = pick(rng, ["prefix", "prefix", "padded", "number", "zero", "word", "well", "barcode"])
    if style in ("prefix", "padded"):
        prefix = pick(rng, prefixes)
        return [f"{prefix}{k:0{3 if style == 'padded' else 1}}" for k in range(1, count + 1)]
    if style in ("number", "zero"):
        return [str(k + (style == "number")) for k in range(count)]
    if style == "well":
        return [f"{'ABCDEFGH'[k // 12]}{k % 12 + 1}" for k in range(count)]
    if style == "barcode":
        return ["".join(rng.choice(list("KLMNQRZ"), 2)) + str(10**4 + 37 * k) for k in range(count)]
    words = ["".join(parts) for parts in product(SYLLABLES, repeat=3)]
    return [word + prefixes[0].lower() for word in rng.choice(words, count, replace=False)]


def extra_column(rng, height):
    return pick(
        rng,
        [
            ("Volume", ["25"] * height),
            ("conc", [f"{value:.2f}" for value in 1.01 + rng.random(height)]),
            ("note", [pick(rng, ["", "ok", "redo"]) for _ in range(height)]),
            ("Datum", ["2025-03-04"] * height),
            ("Bearbeiter", ["jm"] * height),
        ],
    )


def finish(rng, header, rows, *, extras=False, shuffle=True):
    """As text, perhaps with a header, a title, further columns and rows in another order."""
    rows = [rows[k] for k in rng.permutation(len(rows))] if shuffle and rng.random() < 0.4 else rows
    if header and extras:
        for heading, cells in dict(
            extra_column(rng, len(rows)) for _ in range(rng.integers(3))
        ).items():
            at = rng.integers(len(header) + 1) if extras == "anywhere" else 1
            header = [*header[:at], heading, *header[at:]]
            rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells, strict=True)]
    title = [["Lauf vom Montag"], []] if header and rng.random() < 0.2 else []
    mark = pick(rng, ",;\t")
    lines = (
        [f'"{cell}"' if mark in str(cell) else str(cell) for cell in row]
        for row in title + [header] * bool(header) + rows
    )
    return "".join(mark.join(line) + "\n" for line in lines)


def padded(rng, lists):
    width = max(map(len, lists))
    fills = ["", "", "NA"] + ["0"] * all(word != "0" for row in lists for word in row)
    fill = pick(rng, fills)
    return [row + [fill] * (width - len(row)) for row in lists], width


def write(layout, seed):
    rng = np.random.default_rng([LAYOUTS.index(layout), seed])
    n = int(rng.integers(5, 16))
    p = int(rng.integers(n + 2, 60))
    X = np.zeros((n, p), int)
    while not (X.sum(axis=1) > 1).all():
        weights = np.full(p, rng.integers(2, 4)) if rng.random() < 0.5 else rng.integers(1, 5, p)
        X = (rng.random((n, p)).argsort(axis=0) < weights).astype(int)
    pools, items = names(rng, n, ["P", "Pool ", "pool_"]), names(rng, p, ["S", "Sample ", "id-"])
    headings = [pick(rng, POOL_HEADINGS), pick(rng, ITEM_HEADINGS)]
    y = (rng.permutation(n) + 0.5).tolist()

    by_item = rng.random() < 0.5
    owners, others, M = (items, pools, X.T) if by_item else (pools, items, X)
    own, other = headings[::-1] if by_item else headings
    lists = [[others[j] for j in np.flatnonzero(row)] for row in M]
    if rng.random() < 0.3:
        lists = [list(rng.permutation(row)) for row in lists]
    headed, pools_named, items_named, in_order = rng.random() < 0.7, True, True, False

    if layout == "matrix":
        labelled, in_order = rng.random() < 0.8, True
        yes, no = pick(rng, [(1, 0), (1, 0), ("x", ""), ("TRUE", "FALSE")]) if labelled else (1, 0)
        headed = headed or no == ""
        rows = [
            [name] * labelled + [yes if v else no for v in row]
            for name, row in zip(owners, M, strict=True)
        ]
        header = [pick(rng, [own, ""])] * labelled + others if headed else []
        if labelled and headed and yes == 1 and rng.random() < 0.3:
            rows = [[*row, sum(row[1:])] for row in [*rows, ["Total", *M.sum(axis=0)]]]
            header = [*header, "Total"]
        design = finish(rng, header, rows, shuffle=False)
        pools_named, items_named = (headed, labelled) if by_item else (labelled, headed)
    elif layout == "pairs":
        rows = [[name, partner] for name, row in zip(owners, lists, strict=True) for partner in row]
        design = finish(rng, [own, other] * headed, rows, extras="anywhere")
    elif layout == "picklist":
        plates = rng.integers(1, 3)
        sources = [
            (f"Src{1 + k % plates}", f"{'ABCDEFGH'[k // plates // 12]}{k // plates % 12 + 1}")
            for k in range(p)
        ]
        pools = [f"{'AB'[k // 12]}{k % 12 + 1}" for k in range(n)]
        items = [":".join(source[2 - plates :]) for source in sources]
        header = ["Source Plate Name", "Source Well", "Destination Plate Name", "Destination Well"]
        rows = [[*sources[j], "Dest", pools[i]] for j, i in np.argwhere(X.T)]
        design = finish(rng, header, rows, extras="anywhere")
    elif layout == "lists":
        cells, width = padded(rng, lists)
        rows = [[name, *row] for name, row in zip(owners, cells, strict=True)]
        header = [own, *(f"{other} {k}" for k in range(1, width + 1))] * headed
        design = finish(rng, header, rows, extras="second")
    elif layout == "cell":
        joined = pick(rng, [", ".join, "|".join, lambda row: str([str(word) for word in row])])
        step = pick(rng, [1, -1])
        rows = [[name, joined(row)][::step] for name, row in zip(owners, lists, strict=True)]
        design = finish(rng, [own, other][::step] * headed, rows, extras="anywhere")
    elif layout == "columns":
        rows = [list(row) for row in zip_longest(*lists, fillvalue="")]
        design = finish(rng, owners, rows, shuffle=False)
    else:
        if by_item:
            items_named = False
        else:
            pools_named, in_order = False, True
        design = finish(rng, [], padded(rng, lists)[0], shuffle=False)

    numbered = all(re.fullmatch(r"(P|Pool |pool_)?\d+", name) for name in pools)
    if not pools_named:
        pools = [f"P{k}" for k in range(1, n + 1)]
    style = pick(
        rng,
        ["labelled"] * 3
        + ["across"]
        + ["bare", "row", "pandas"]
        * (in_order or (numbered and layout in ("pairs", "unlabelled"))),
    )
    rows = [[name, count] for name, count in zip(pools, y, strict=True)]
    header = [pick(rng, POOL_HEADINGS), pick(rng, COUNT_HEADINGS)] * (rng.random() < 0.8)
    if style == "labelled":
        counts = finish(rng, header, rows)
        mark = re.findall("[,;\t]", counts)[-1]
        counts += f"Total{mark}{sum(y)}\n" * (rng.random() < 0.15)
    elif style == "across":
        counts = finish(
            rng,
            [],
            [list(line) for line in zip(*[header] * bool(header), *rows, strict=True)],
            shuffle=False,
        )
    else:
        lines = {
            "bare": [[count] for count in y],
            "row": [y],
            "pandas": [[0]] + [[count] for count in y],
        }
        counts = finish(rng, [], lines[style], shuffle=False)
    expected = [(name, frozenset(np.array(y)[X[:, j] > 0])) for j, name in enumerate(items)]
    return Written(design, counts, expected, items_named)
