"""Products with a coin-weighing design, and its decoders."""
