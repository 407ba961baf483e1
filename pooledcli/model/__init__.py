"""An experiment is a prior, a design and a read-out. Every command uses these three."""
