"""Curves and shapes: B-splines, filters and capsules."""
