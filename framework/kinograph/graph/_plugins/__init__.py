"""Plugins: finding and importing them, and what their nodes declare."""
