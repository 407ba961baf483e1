"""Designs and counts as people save them, and the files that we write back."""
