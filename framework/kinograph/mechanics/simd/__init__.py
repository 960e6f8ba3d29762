"""The tools for writing a kernel, which works on eight samples at once. Importing any of them imports Numba."""
