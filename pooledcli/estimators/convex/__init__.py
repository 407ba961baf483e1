"""The convex programs, stated in cvxpy, and the structured solvers for them."""
