"""Shapes whose vertices follow their animation through springs and shape matching (thesis section 4.5)."""
