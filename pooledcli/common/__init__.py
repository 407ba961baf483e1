"""Errors, array types and file handling that every layer uses."""
