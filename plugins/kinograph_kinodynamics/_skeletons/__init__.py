"""Skeletons that follow their clip on springs."""
