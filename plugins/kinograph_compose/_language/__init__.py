"""Motion expressions, after section 4 of Rose et al."""
