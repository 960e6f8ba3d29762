"""Whole-clip repair: the least smooth correction, laid over a clip's own curves, that makes it obey physics."""
