"""Choosing the tests of a next round, and playing rounds to their end."""
