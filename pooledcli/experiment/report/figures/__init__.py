"""One file for each kind of figure. Each builds a `chart.Sheet`, which `drawing` then writes."""
