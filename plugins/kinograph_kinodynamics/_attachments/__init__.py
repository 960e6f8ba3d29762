"""Passive things that a driven body carries, such as a hat or a tail (thesis section 4.6)."""
