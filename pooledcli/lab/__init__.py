"""A user's own experiment: plan it, make its sheets, read its files and decode it."""
