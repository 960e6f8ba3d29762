"""The plots and timelines of each kind of report."""
