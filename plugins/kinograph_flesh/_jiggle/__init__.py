"""Flesh on a skinned character whose skeleton keeps to its clip."""
