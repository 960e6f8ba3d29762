"""Measuring a clip and judging it."""
