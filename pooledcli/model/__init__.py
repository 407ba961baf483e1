"""Priors, noise, designs, instances and metrics."""
