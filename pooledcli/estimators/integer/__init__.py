"""Exact readings as an integer program."""
