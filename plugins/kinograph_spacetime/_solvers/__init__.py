"""The two solvers of spacetime problems."""
