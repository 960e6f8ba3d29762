"""A soft body on a skeleton, from a character file."""
