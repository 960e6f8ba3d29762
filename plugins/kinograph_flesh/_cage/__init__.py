"""From a surface to the coarse tetrahedra that enclose it."""
