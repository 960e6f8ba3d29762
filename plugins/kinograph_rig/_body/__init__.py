"""A body for any skeleton: its parts, masses, shapes and contact points."""
