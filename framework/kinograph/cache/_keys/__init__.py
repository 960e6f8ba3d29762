"""What a result depends on: its settings, inputs, code and libraries."""
