"""Building a Scene: what to draw, whoever draws it."""
