"""From a design and its counts to calls and a verdict."""
