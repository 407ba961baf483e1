"""Tempered samplers of the posterior."""
