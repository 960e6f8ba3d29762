"""What people read of a pipeline or a run: descriptions, drawings and a run's own files."""
