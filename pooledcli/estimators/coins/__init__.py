"""Decoding coin-weighing designs."""
