"""What can be dragged, for each kind of pipeline. A tool previews by calling nodes, and commits by changing values."""
