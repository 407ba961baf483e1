"""How many tests an experiment needs, and with which design."""
