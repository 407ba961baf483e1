"""The inner loops of the convex programs and of IHT."""
