"""A whole run: its passes over the clips, and the executors that share them out."""
