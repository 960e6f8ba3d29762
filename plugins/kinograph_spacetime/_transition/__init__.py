"""Transitions between motions, after Rose et al. (1996). `docs/transitions.md` has the method."""
