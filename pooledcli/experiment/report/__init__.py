"""Summaries, plots and the comparison with the paper."""
