import io
import json
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite

from pooledcli import InputError
from pooledcli.lab.files.options import Options
from pooledcli.lab.files.reading import read_experiment
from pooledcli.lab.files.sources import delimited
from tests.helpers import DATA, read_csv

FORMS = DATA / "forms"
X = np.loadtxt(FORMS / "design_bare_tabs.txt", dtype=int)
Y = np.loadtxt(FORMS / "counts_bare.txt", dtype=int)
POOLS, ITEMS = [f"P{k}" for k in range(1, 9)], [f"S{k:02}" for k in range(1, 13)]
MATRIX = [["pool", *ITEMS]] + [[pool, *row] for pool, row in zip(POOLS, X.tolist(), strict=True)]
PAIRS = [[POOLS[i], ITEMS[j]] for i, j in np.argwhere(X)]
COUNTS = [["pool", "count"]] + [[pool, int(y)] for pool, y in zip(POOLS, Y, strict=True)]
MEMBERS = [[ITEMS[j] for j in np.flatnonzero(row)] for row in X]


def text(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def listed(header, cells):
    return text([header] + [[p, *cells(m)] for p, m in zip(POOLS, MEMBERS, strict=True)])


def word(item):
    return chr(ord("A") + int(item[1:])) + "nn"


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def changed(rows, row, column, value):
    rows = [list(cells) for cells in rows]
    rows[row][column] = value
    return rows


def write(folder, design=None, counts=None):
    paths = folder / "design.dat", folder / "counts.dat"
    for path, content in zip(paths, (design or text(MATRIX), counts or text(COUNTS)), strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return paths


def read(folder, design=None, counts=None, **options):
    data = read_experiment(*write(folder, design, counts), Options(**options))
    headings, values = data.headings, data.values()
    return SimpleNamespace(
        sheet=data.sheet,
        readings=values.readings,
        headings=headings,
        place=values.place,
        account=data.account,
    )


@pytest.mark.parametrize("counts", sorted(FORMS.glob("counts*")), ids=lambda path: path.name)
@pytest.mark.parametrize("design", sorted(FORMS.glob("design*")), ids=lambda path: path.name)
def test_every_form_decodes(pooled, design, counts):
    found = json.loads(pooled("decode --json", design, counts).out)
    assert found["verdict"] == "unique"
    assert [k for k, item in enumerate(found["items"], 1) if item["call"] in (1, "carrier")] == [
        2,
        7,
        11,
    ]


DESIGNS = {
    "utf-16": text(MATRIX, "\t").encode("utf-16"),
    "spaces": text(MATRIX, "   "),
    "decimal commas": text([[f"{x},0" for x in row] for row in X], ";"),
    "decimal commas and spaces": text([[f"{x},0" for x in row] for row in X], " "),
    "declared delimiter": "sep=|\n" + text(MATRIX, "|"),
    "padded title": "Run 7" + "," * 12 + "\n" + "," * 12 + "\n" + text(MATRIX),
    "title with a number": "Run,1\n" + text(MATRIX),
    "title over a bare matrix": "Run 7\n" + text(X),
    "margin": text([["", *row, ""] for row in MATRIX]),
    "no corner": text([ITEMS, *MATRIX[1:]]),
    "pandas": text([["", *range(12)]] + [[k, *row] for k, row in enumerate(X)]),
    "numbered": text([["", *range(1, 13)]] + [[k, *row] for k, row in enumerate(X, 1)]),
    "header only": text([ITEMS, *X]),
    "labels last": text([[*row[1:], row[0]] for row in MATRIX]),
    "remarks": text(
        [[row[0], "plate A", *row[1:], "ok" * (k % 2)] for k, row in enumerate(MATRIX)]
    ).replace("S12,\n", "S12,note\n"),
    "fenced": "```\n" + text(PAIRS) + "```\n",
    "labels only": text(MATRIX[1:]),
    "commented header": "# " + text([POOLS, *X.T]),
    "crosses": text([MATRIX[0]] + [[r[0], *("x" * v for v in r[1:])] for r in MATRIX[1:]]),
    "ones and blanks": text([["1" * v for v in row] for row in X]),
    "booleans": text(X.astype(bool)),
    "json": json.dumps(X.tolist()),
    "numpy print": np.array2string(X * 1.0, max_line_width=20),
    "bare pairs": text(PAIRS),
    "pairs, item first": text([["Sample ID", "Pool"]] + [pair[::-1] for pair in PAIRS[::-1]]),
    "pairs in mixed case": text([[f" {p.lower() if s > 'S05' else p} ", s] for p, s in PAIRS]),
    "pairs, foreign header": text([["Gefäß", "Nummer"], *PAIRS], ";"),
    "numbered pairs": text([["pool", "item"], *(np.argwhere(X) + 1)]),
    "pairs with volumes": text([["pool", "item", "µl"]] + [[*pair, 5] for pair in PAIRS]),
    "triples": text([[POOLS[i], ITEMS[j], x] for (i, j), x in np.ndenumerate(X)]),
    "lists": text([[pool, *row] for pool, row in zip(POOLS, MEMBERS, strict=True)]),
    "lists in a cell": text(
        [["pool", "items"]] + [[p, " ".join(m)] for p, m in zip(POOLS, MEMBERS, strict=True)]
    ),
    "lists with a colon": text(
        [[f"{p}: {m[0]}", *m[1:]] for p, m in zip(POOLS, MEMBERS, strict=True)], ", "
    ),
    "lists with a wide header": text(
        [["sample", *(f"pool {k}" for k in range(1, 7))]]
        + [[item, *(np.flatnonzero(column) + 1)] for item, column in zip(ITEMS, X.T, strict=True)]
    ),
    "an index before the labels": text([[k - 1 if k else "", *r] for k, r in enumerate(MATRIX)]),
    "numpy repr": repr(X.astype(np.uint8)),
    "printed booleans": str(X.astype(bool)),
    "pairs from R": text([["pool", "item"]] + [[k, *p] for k, p in enumerate(PAIRS, 1)], " "),
    "pairs of tubes": text([["Tube", "Pool"]] + [pair[::-1] for pair in PAIRS]),
    "pairs with controls": text(
        [["pool", "item", "control"]] + [[*pair, int(pair[1] == "S01")] for pair in PAIRS]
    ),
    "pairs with spaces in names": text([[p, f"24 1{s[1:]}"] for p, s in PAIRS]),
    "lists of names in a cell": listed(
        ["pool", "items"], lambda m: [f'"{", ".join(map(word, m))}"']
    ),
    "lists of words in a cell": listed(["pool", "items"], lambda m: [" ".join(map(word, m))]),
    "python lists in a cell": listed(["pool", "items"], lambda m: [f'"{m}"']),
    "lists with sizes": listed(["pool", "size", "samples"], lambda m: [len(m), ";".join(m)]),
    "lists with wells": listed(["pool", "well", "s1", "s2"], lambda m: [f"H{len(m)}", *m]),
    "lists padded with NA": listed(["pool", "items"], lambda m: (m + ["NA"] * 9)[:9]),
    "lists padded with 0": listed(["pool", "items"], lambda m: (m + [0] * 9)[:9]),
    "lists under repeated headings": text(
        [["sample", "pool", *(f"pool.{k}" for k in range(1, 6))]]
        + [[item, *(np.flatnonzero(column) + 1)] for item, column in zip(ITEMS, X.T, strict=True)]
    ),
    "xlsx": workbook(notes=[["hello"]], Design=[["Run 7"], [], *MATRIX]),
    "npy": saved(np.save, X.T.astype(bool)),
    "npz": saved(np.savez, design=X, counts=Y),
    "sparse npz": saved(sparse.save_npz, sparse.csc_array(X)),
    "matrix market": saved(mmwrite, sparse.coo_array(X)),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_designs_as_people_save_them(tmp_path, name):
    data = read(
        tmp_path,
        DESIGNS[name],
        text([COUNTS[0], *COUNTS[:0:-1]]) if name != "pandas" else text(Y[:, None]),
    )
    assert data.sheet.matrix.unpack().tolist() == X.tolist()
    assert data.readings[:, 0].tolist() == Y.tolist()


COUNT_FILES = {
    "no header": text(COUNTS[1:]),
    "header over one column": text([["count"], *Y[:, None]]),
    "titles": "Run,7\nsecond title\n\n" + text(COUNTS),
    "other spelling": text([[f" pool {k}", y] for k, y in enumerate(Y, 1)][::-1]),
    "numbered": text(list(enumerate(Y, 1))[::-1]),
    "pandas": text([["", *COUNTS[0]]] + [[k, *row] for k, row in enumerate(COUNTS[1:])]),
    "no corner": text([["count"], *COUNTS[1:]]),
    "labels last": text([row[::-1] for row in COUNTS]),
    "notes": text([[*row, "fine"] for row in COUNTS]),
    "from R": text([COUNTS[0]] + [[k, *row] for k, row in enumerate(COUNTS[:0:-1], 1)], " "),
    "wells": text([["well", *COUNTS[0]]] + [[f"H{9 - k}", k, y] for k, y in enumerate(Y, 1)]),
    "sizes": text([["pool", "size", "positives"], *zip(POOLS, X.sum(1), Y, strict=True)]),
    "one row": text([Y]),
    "across": text(zip(*COUNTS, strict=True)),
    "decimal commas": text([[p, f"{y},00"] for p, y in COUNTS[1:]], ";"),
    "quoted decimal commas": text([[p, f'"{y},0"'] for p, y in COUNTS[1:]]),
    "spaces and decimal commas": text([COUNTS[0]] + [[p, f"{y},0"] for p, y in COUNTS[1:]], " "),
    "json": json.dumps(Y.tolist()),
    "xlsx": workbook(design=MATRIX, counts=COUNTS),
    "npy": saved(np.save, Y),
    "npz": saved(np.savez, X=X, y=Y),
}


@pytest.mark.parametrize("name", COUNT_FILES)
def test_counts_as_people_save_them(tmp_path, name):
    assert read(tmp_path, counts=COUNT_FILES[name]).readings.tolist() == Y[:, None].tolist()


@pytest.mark.parametrize("row", [1, 4, 8])
@pytest.mark.parametrize("blank", ["", "NA", None])
def test_a_blank_count_is_a_missing_test(pooled, tmp_path, row, blank):
    rows = COUNTS[:row] + COUNTS[row + 1 :] if blank is None else changed(COUNTS, row, 1, blank)
    outcome = pooled("decode", *write(tmp_path, counts=text(rows)))
    assert outcome.status == 0
    assert f"missing result: P{row}" in outcome.err


def test_a_blank_line_among_bare_counts_is_missing_only_if_a_count_is(tmp_path):
    assert np.isnan(read(tmp_path, counts="0\n1\n\n0\n1\n3\n1\n2\n").readings[2, 0])
    assert read(tmp_path, counts="0\n1\n\n0\n0\n1\n3\n1\n2\n").readings[:, 0].tolist() == Y.tolist()


@pytest.mark.parametrize(
    ("design", "counts", "words"),
    [
        (text(changed(MATRIX, 3, 5, 2)), None, ["design.dat, row 4, column 6", "'2'"]),
        (text(changed(X.tolist(), 0, 0, 2)), None, ["design.dat, row 1, column 1", "'2'"]),
        (text(changed(MATRIX, 3, 5, "")), None, ["row 4, column 6", "blank"]),
        (text(changed(MATRIX, 3, 0, "p1 ")), None, ["row 4, column 1", "duplicate"]),
        (text(changed(MATRIX, 0, 3, "S01")), None, ["row 1, column 4", "duplicate"]),
        (text([*MATRIX[:3], MATRIX[3][:-2], *MATRIX[4:]]), None, ["row 4, column 12"]),
        (text([*PAIRS, PAIRS[0]]), None, ["column 2", "duplicate"]),
        (text(X[:, :8]), None, ["design.dat", "--rows"]),
        (saved(np.save, 2 * X), None, ["row 1, column 3"]),
        (saved(np.save, np.array([{}])), None, ["design.dat", "cannot read"]),
        (b"PK\3\4 broken", None, ["design.dat", "cannot read"]),
        (
            "%%MatrixMarket matrix coordinate pattern general\n999999 99999999 1\n1 1\n",
            None,
            ["limit"],
        ),
        (workbook(a=MATRIX, b=MATRIX), None, ["--design-sheet"]),
        ("\n\n", None, ["empty"]),
        (None, text(changed(COUNTS, 3, 1, 4)), ["counts.dat, row 4, column 2", "--noise-sd"]),
        (None, text(changed(COUNTS, 3, 1, -1)), ["row 4, column 2", "below zero"]),
        (None, text(changed(COUNTS, 1, 1, "O")), ["row 2, column 2", "not a count"]),
        (None, text(changed(COUNTS, 3, 0, "Q3")), ["row 4, column 1", "unknown", "P3"]),
        (text(X), text(changed(COUNTS[::-1][:-1], 3, 0, "Q3")), ["counts.dat"]),
        (None, text(changed(COUNTS, 3, 0, "P1")), ["row 4, column 1", "duplicate"]),
        (None, text(Y[:7, None]), ["7 counts", "8 pools"]),
        (None, text([[pool, ""] for pool in POOLS]), ["no results"]),
        (
            None,
            text([[p, y, s] for p, y, s in zip(POOLS, Y, X.sum(1), strict=True)]),
            ["--columns"],
        ),
        (None, text([["pool", "rep1", "rep2"], *zip(POOLS, Y, Y, strict=True)]), ["replicates"]),
        (None, text(zip(POOLS, 31.5 - Y, strict=True)), ["Ct values"]),
        (text(changed(MATRIX, 0, 0, "Sample")), text(enumerate(Y, 1)), ["--rows"]),
        (text(changed(MATRIX, 0, 0, "Sample")), text(Y[:, None]), ["headings", "--rows pools"]),
        (DESIGNS["pandas"], text(enumerate(Y, 1)), ["from 0", "from 1"]),
        (text([[*pair, k % 2] for k, pair in enumerate(PAIRS)]), None, ["cannot tell"]),
        (text(COUNTS), text(MATRIX), ["Error"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_bad_files_are_refused_by_place(pooled, tmp_path, design, counts, words):
    outcome = pooled("decode", *write(tmp_path, design, counts))
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err


def test_categories_from_r_keep_their_names(tmp_path):
    rows = [["aa", "bb"], *zip(range(1, 9), Y, X.sum(1) - Y, strict=True)]
    data = read(tmp_path, counts=text(rows, " "))
    assert (data.headings, data.readings[:, 0].tolist()) == (["aa", "bb"], Y.tolist())


def test_wells_match_with_or_without_zeros(tmp_path):
    wells = [(row, k) for row in "AB" for k in range(1, 5)]
    design = [MATRIX[0]] + [[f"{r}0{k}", *x] for (r, k), x in zip(wells, X, strict=True)]
    counts = [[f"{r}{k}", y] for (r, k), y in zip(wells, Y, strict=True)]
    assert read(tmp_path, text(design), text(counts[::-1])).readings[:, 0].tolist() == Y.tolist()


def test_a_flag_settles_a_square_matrix(tmp_path):
    assert (
        read(tmp_path, text(X[:, :8]), rows="items").sheet.matrix.unpack().tolist()
        == X[:, :8].T.tolist()
    )


def test_a_mark_that_may_part_thousands_needs_a_flag(tmp_path):
    design, counts = saved(np.save, np.ones((2, 3000))), "pool;count\nP1;1.234\nP2;987\n"
    with pytest.raises(InputError, match="`decimal`"):
        read(tmp_path, design, counts)
    assert read(tmp_path, design, counts, decimal=",").readings[0, 0] == 1234
    assert read(tmp_path, design, counts, decimal=".").readings[0, 0] == 1.234


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_large_file_is_streamed_to_the_same_result(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(delimited, "_STREAMED", 10)
    data = read(tmp_path, text(MATRIX).replace("\n", "\r\n").encode(encoding))
    assert (data.sheet.matrix.unpack().tolist(), data.sheet.items) == (X.tolist(), ITEMS)


def test_names_stay_text(pooled, tmp_path):
    names = ["007", "=A1", "7", "-x", "@b", "1e3", "a,b", "Ünï", "'q", "[i]", "1.50", "NA"]
    files = write(tmp_path, text([["pool", *names], *MATRIX[1:]], "\t"))
    assert [
        item["item"] for item in json.loads(pooled("decode --json", *files).out)["items"]
    ] == names
    pooled("decode --out calls.csv", *files)
    assert [row["item"] for row in read_csv("calls.csv")] == [
        "'" * (n[0] in "=-@") + n for n in names
    ]
    pooled("decode --out calls.xlsx", *files)
    cells = openpyxl.load_workbook("calls.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]


def test_inputs_are_never_overwritten(pooled, tmp_path):
    design, counts = write(tmp_path)
    (tmp_path / "link").symlink_to(counts)
    assert [pooled("decode", design, counts, "--out", out).status for out in (design, "link")] == [
        2,
        2,
    ]
    assert (design.read_text(), counts.read_text()) == (text(MATRIX), text(COUNTS))


CELLS = st.sampled_from(
    ["0", "1", "1", "2", "", "P1", "P2", "S1", "pool", "item", "1,5", '"', "[", "x", "# a"]
)
TABLES = st.builds(
    text, st.lists(st.lists(CELLS, max_size=6), max_size=7), st.sampled_from(",;\t ")
)


@settings(max_examples=250)
@given(design=TABLES | st.none(), counts=TABLES | st.none())
def test_any_table_is_read_or_refused(tmp_path, design, counts):
    try:
        data = read(tmp_path, design, counts)
    except InputError as error:
        assert ".dat" in str(error)
    else:
        assert len(data.readings) == len(data.sheet.matrix.unpack()) == len(data.sheet.pools)
        assert data.sheet.matrix.unpack().max() <= 1
