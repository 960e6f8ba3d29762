"""Pipeline files: reading them, their arguments, clips and includes."""
