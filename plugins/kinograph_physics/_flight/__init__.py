"""Shapiro and Lee's tools, which mend flights by the root alone."""
