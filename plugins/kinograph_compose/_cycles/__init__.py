"""Cyclification: Rose et al., section 3.3, with the cycle found, the feet kept planted and the path followed."""
