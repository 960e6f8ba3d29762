"""Kinodynamics and its inverse, after Rahgoshay. Each name is a node, and a plain function on messages."""
