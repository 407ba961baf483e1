"""Approximate Message Passing: the recursion in `iteration`, and its variants."""
