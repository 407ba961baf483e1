"""Drawn designs as operators, so that an algorithm need not know how one is stored."""
