"""Putting a motion on another skeleton."""
