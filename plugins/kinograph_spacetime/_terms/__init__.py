"""The constraints and objectives of a synthesis, as nodes."""
