"""Fitting the 44-DOF human to markers."""
