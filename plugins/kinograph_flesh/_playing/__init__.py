"""Scripts, and playing them on a character."""
