"""What earlier releases called things. Programs and pipelines that use those names keep working."""
