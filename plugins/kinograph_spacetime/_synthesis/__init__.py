"""Synthesis, after Fang and Pollard: from phases to a solved motion."""
