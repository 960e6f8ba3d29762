"""Editing a motion as a whole."""
