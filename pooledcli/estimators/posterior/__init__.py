"""Sampling the posterior of small and sparse designs, under any read-out."""
