"""State evolution: what AMP achieves as the number of items grows."""
