"""Whole characters from TOML files, and the 44-DOF human."""
