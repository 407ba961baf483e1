"""Compiled loops on plain arrays. Numba loads when the first of them is called."""
