"""The unit_table plugin."""
