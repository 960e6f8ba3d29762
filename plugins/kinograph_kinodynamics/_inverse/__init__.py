"""Inverse kinodynamics: editing what drives a system, so that its kinodynamic states meet targets."""
