"""The steps of AMP and of its search."""
