"""The ticks of a log axis, as plain numbers. Matplotlib's own labels for them are maths."""

from matplotlib import ticker


def log_ticks(low: float, high: float) -> ticker.Locator:
    if high < 4 * low:
        return ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 2, 3, 5, 7)
    return ticker.LogLocator(subs=steps)


def tick_label(value: float, _: object = None) -> str:
    return f"{value:,.10g}" if 1 <= value <= 1e6 else f"{value:g}".replace("e-0", "e-")
