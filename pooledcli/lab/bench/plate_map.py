"""A printable map of a pick list's plates, one a page."""

from pathlib import Path
from string import ascii_uppercase
from textwrap import wrap

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from pooledcli.common.figures import style
from pooledcli.common.output import replacing
from pooledcli.lab.bench.picklist import SHAPES, PickList, Well

_A4 = (11.69, 8.27)


def draw_plates(picks: PickList, path: Path, pool_wells: int, item_wells: int) -> None:
    """The pools' plates come first. A plate is drawn with 384 wells if its samples need them."""
    sizes = picks.sheet.matrix.pool_sizes.tolist()
    pools = [f"{size} items\n{size * picks.volume / 1000:g} µL" for size in sizes]
    items = ["\n".join(wrap(name, 9, max_lines=3, placeholder="…")) for name in picks.sheet.items]
    sides = ((picks.destinations, pools, pool_wells), (picks.sources, items, item_wells))
    with style(), replacing(path) as scratch, PdfPages(scratch) as pages:
        for wells, texts, size in sides:
            plates: dict[str, dict[Well, str]] = {}
            for well, text in zip(wells, texts, strict=True):
                plates.setdefault(well.plate, {})[well] = text
            for name, filled in plates.items():
                pages.savefig(_page(name, filled, size))


def _page(title: str, filled: dict[Well, str], size: int) -> Figure:
    fits = all(w.row < SHAPES[size][0] and w.column < SHAPES[size][1] for w in filled)
    height, width = SHAPES[size if fits else 384]
    page = Figure(figsize=_A4)
    axes = page.add_axes((0.05, 0.04, 0.92, 0.86), aspect="equal")
    axes.set_title(title, fontsize=14, pad=28)
    axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
    axes.set_xticks(range(width), [str(c + 1) for c in range(width)])
    axes.set_yticks(range(height), list(ascii_uppercase[:height]))
    axes.tick_params(top=False, bottom=False, left=False, labeltop=True, labelbottom=False)
    axes.grid(visible=False)
    axes.vlines(
        [c - 0.5 for c in range(width + 1)],
        -0.5,
        height - 0.5,
        "black",
        linewidth=0.6,
        clip_on=False,
    )
    axes.hlines(
        [r - 0.5 for r in range(height + 1)],
        -0.5,
        width - 0.5,
        "black",
        linewidth=0.6,
        clip_on=False,
    )
    for well, text in filled.items():
        axes.text(well.column, well.row, text, ha="center", va="center", fontsize=120 / width)
    return page
