"""Plans: a checked pipeline as plain data, with the keys of its code."""
