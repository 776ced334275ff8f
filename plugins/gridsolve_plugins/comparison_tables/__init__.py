"""The comparison_tables plugin."""
