"""Products with a design of bits."""
