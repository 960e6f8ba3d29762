"""The compiled step, and the tables that it works on."""
