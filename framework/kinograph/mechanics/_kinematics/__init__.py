"""Where joints are and how they turn, with no regard to mass."""
